import fc from 'fast-check';
import { expect, test } from 'vitest';
import { PAGE_SIZE, pageOver } from '../page/page.ts';
import { FSM_SLOTS_PER_PAGE, findFsmSlot, fsmBlock, setFsmCategory } from './fsm-page.ts';

test('a search of the free space map finds the first slot that is good enough', () => {
  const changes = fc.array(fc.tuple(fc.nat(FSM_SLOTS_PER_PAGE - 1), fc.nat(255)));
  const property = fc.property(changes, fc.integer({ min: 1, max: 255 }), (changes, wanted) => {
    const page = pageOver(Buffer.alloc(PAGE_SIZE));
    const slots = new Uint8Array(FSM_SLOTS_PER_PAGE);
    for (const [slot, category] of changes) setFsmCategory(page, slot, (slots[slot] = category));
    expect(findFsmSlot(page, wanted) ?? -1).toBe(slots.findIndex((category) => category >= wanted));
  });
  fc.assert(property, { seed: 1 });
});

test('the pages of the map are stored depth first', () => {
  expect([fsmBlock(2, 0), fsmBlock(1, 0), fsmBlock(0, 0), fsmBlock(0, 1)]).toEqual([0, 1, 2, 3]);
  expect(fsmBlock(1, 1)).toBe(FSM_SLOTS_PER_PAGE + 2);
});
