import { MemoryFileSystem, TaskRunner, systemClock } from '@quintet/runtime';
import { type Row, int4Type, textType } from '@quintet/types';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { RowSorter } from './row-sorter.ts';
import { type RowSource, SpillFile } from './spill-file.ts';

const types = [int4Type, textType];
const text = fc.oneof(fc.string({ unit: 'grapheme' }), fc.constant(null), fc.constant('long'.repeat(9000)));
const anyRows = fc.array(fc.tuple(fc.integer({ min: 0, max: 20 }), text), { maxLength: 150, size: 'max' });

function readAll(source: RowSource): Row[] {
  const rows = [];
  for (let row = source.next(); row; row = source.next()) rows.push(row);
  return rows;
}

test('a sort is stable, in any memory and with any limit', async () => {
  const compare = (a: Row, b: Row) => (a[0] as number) - (b[0] as number);
  const memory = fc.constantFrom(100, 50_000, 1e9);
  const property = fc.asyncProperty(anyRows, memory, fc.option(fc.nat(40)), async (rows, memoryBytes, limit) => {
    const sorter = new RowSorter({
      files: new MemoryFileSystem(),
      types,
      compare,
      memoryBytes,
      limit: limit ?? undefined,
    });
    for (const row of rows) sorter.add(row);
    const runner = new TaskRunner(systemClock);
    await runner.run(sorter.finish(runner));
    expect(readAll(sorter)).toEqual(rows.toSorted(compare).slice(0, limit ?? undefined));
  });
  await fc.assert(property, { seed: 1, numRuns: 40 });
});

test.each([64 * 1024, 5 * 2 ** 20, 1e9])(
  'many runs are merged in order, with %d bytes of memory',
  async (memoryBytes) => {
    const compare = (a: Row, b: Row) => (a[0] as number) - (b[0] as number);
    // Shuffled, then in order, then falling.
    const keyOf = (n: number) => (n < 60_000 ? (n * 7919) % 1000 : n < 90_000 ? n >> 4 : -n);
    const rows = Array.from({ length: 120_000 }, (_, n): Row => [keyOf(n), `row ${n}`]);
    const sorter = new RowSorter({ files: new MemoryFileSystem(), types, compare, memoryBytes });
    for (const row of rows) sorter.add(row);
    const runner = new TaskRunner(systemClock);
    await runner.run(sorter.finish(runner));
    expect(readAll(sorter).join()).toBe(rows.toSorted(compare).join());
    expect(sorter.method).toBe(memoryBytes < 1e9 ? 'external merge' : 'quicksort');
  },
);

test('a spill file gives its rows back as often as they are asked for', () => {
  const property = fc.property(anyRows, (rows) => {
    const file = new SpillFile(new MemoryFileSystem(), types);
    for (const row of rows) file.append(row);
    expect([readAll(file.reader()), readAll(file.reader())]).toEqual([rows, rows]);
  });
  fc.assert(property, { seed: 1, numRuns: 20 });
});

test('rows of no columns are counted', () => {
  const file = new SpillFile(new MemoryFileSystem(), []);
  for (let count = 0; count < 3; count++) file.append([]);
  expect(readAll(file.reader())).toEqual([[], [], []]);
});
