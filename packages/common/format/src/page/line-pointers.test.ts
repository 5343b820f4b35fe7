import fc from 'fast-check';
import { expect, test } from 'vitest';
import { deleteItems, freeSpace, insertItem, itemBytes, lineCount } from './line-pointers.ts';
import { initPage, maxAlign } from './page-header.ts';
import { PAGE_SIZE, pageOver } from './page.ts';

test('a slotted page behaves as a list, and loses no space', () => {
  const step = fc.tuple(fc.nat(), fc.option(fc.uint8Array({ minLength: 1, maxLength: 400, size: 'max' }), { freq: 4 }));
  const property = fc.property(fc.array(step, { maxLength: 120, size: 'max' }), (steps) => {
    const page = pageOver(Buffer.alloc(PAGE_SIZE));
    initPage(page);
    const empty = freeSpace(page);
    const items: Buffer[] = [];
    for (const [place, item] of steps) {
      const index = place % (items.length + 1);
      if (item && freeSpace(page) >= maxAlign(item.length)) {
        insertItem(page, index + 1, item);
        items.splice(index, 0, Buffer.from(item));
      } else if (index < items.length) {
        deleteItems(page, [index + 1]);
        items.splice(index, 1);
      }
    }
    expect(lineCount(page)).toBe(items.length);
    expect(items.every((item, index) => item.equals(itemBytes(page, index + 1)))).toBe(true);
    expect(freeSpace(page)).toBe(
      Math.max(
        0,
        items.reduce((free, { length }) => free - maxAlign(length) - 4, empty),
      ),
    );
  });
  fc.assert(property, { seed: 1, numRuns: 40 });
});
