import type { Transaction } from '@quintet/concurrency';
import type { Task } from '@quintet/runtime';
import { type Row, int4Type } from '@quintet/types';
import { describe, expect, test } from 'vitest';
import type { Heap } from '../heap/heap.ts';
import { uniteTids } from '../scans/tid-sets.ts';
import { TestStorage, drain, testNode } from '../testing/index.ts';
import { allOf, anyOf, type GinClass, hasKey } from './gin/key-query.ts';
import type { GistClass } from './gist/gist-keys.ts';
import type { HashClass } from './hash/hash-index.ts';
import type { IndexFile } from './index-file.ts';
import type { KeyClass } from './index-method.ts';
import { INDEX_METHODS } from './methods.ts';
import { hashOfText, uint16At, uint16Bytes } from './pages/byte-strings.ts';
import type { SpGistClass } from './spgist/spgist-index.ts';

/** Keys are numbers below this, and a search is for a run of them. */
const KEYS = 4096;
/** Long entries make deep trees out of few rows. */
const PADDING = '.'.repeat(450);

type Span = readonly [low: number, high: number];

const noStrategy = { strategy: () => undefined };
const numbersIn = ([low, high]: Span): number[] => Array.from({ length: high - low + 1 }, (_, index) => low + index);
const overlapping = (wanted: Span) => [(key: Span) => key[0] <= wanted[1] && key[1] >= wanted[0]];

const spans: GistClass<Span> = {
  ...noStrategy,
  summarize: (value) => [value as number, value as number],
  unite: (all) => [Math.min(...all.map(([low]) => low)), Math.max(...all.map(([, high]) => high))],
  encode: (span) => span.map(uint16Bytes).join('') + PADDING,
  decode: (bytes) => [uint16At(bytes, 0), uint16At(bytes, 2)],
  penalty: ([low, high], added) => Math.max(0, low - added[0]) + Math.max(0, added[1] - high),
  splitOrder: () => (a, b) => a[0] - b[0],
  rank: ([low]) => uint16Bytes(low),
};
const codes: HashClass = { ...noStrategy, codeOf: (value) => hashOfText(String(value)) };
/** A number has a rare key and a common one. */
const keysOf = (value: number): string[] => [uint16Bytes(value) + PADDING, `parity ${value % 2}`];
const keys: GinClass = { ...noStrategy, keysOf: (value) => keysOf(value as number) };
const paths: SpGistClass<Span> = {
  ...noStrategy,
  pathOf: (value) => uint16Bytes(value as number) + PADDING,
  summarizeCell(path, bits) {
    const open = 0xffff >> Math.min(bits, 16);
    return [uint16At(path, 0) & ~open, uint16At(path, 0) | open];
  },
};

const CASES: Record<string, { keyClass: KeyClass; probes(span: Span): unknown[]; rows: number }> = {
  hash: { keyClass: codes, probes: (span) => numbersIn(span).map(codes.codeOf), rows: 5000 },
  gin: {
    keyClass: keys,
    probes: (span) => [{ query: anyOf(numbersIn(span).map((each) => allOf(keysOf(each).map(hasKey)))), exact: true }],
    rows: 900,
  },
  gist: { keyClass: spans, probes: overlapping, rows: 900 },
  spgist: { keyClass: paths, probes: overlapping, rows: 900 },
  brin: { keyClass: spans, probes: overlapping, rows: 1600 },
};

const columns = [{ type: int4Type }];
const source = { columns: [0], keysOf: (row: unknown[]) => row as number[], memoryBytes: 64 * 1024 };

function open({ storage }: TestStorage, name: string): { heap: Heap; index: IndexFile } {
  const method = INDEX_METHODS.find((each) => each.name === name)!;
  const options = { pages_per_range: '1' };
  const shape = { columns, keyCount: 1, classes: [CASES[name]!.keyClass], unique: false, options };
  return {
    heap: storage.heap({ name: 't', node: testNode(1), temporary: false, columns, indexedColumns: [0] }),
    index: storage.index(method, { name, node: testNode(2), temporary: false, ...shape }),
  };
}

/** Returns how many rows there are in the span. */
function* compare(transaction: Transaction, heap: Heap, index: IndexFile, span: Span): Task<number> {
  const snapshot = transaction.takeSnapshot();
  const conditions = [{ column: 0, probes: CASES[index.descriptor.name]!.probes(span) }];
  const cursor = index.search({ transaction, heap, conditions });
  const candidates: number[] = [];
  let exact = true;
  for (let found; (found = yield* cursor.next()); exact &&= found.exact) candidates.push(...found.tids);
  const scan = heap.scanTids(snapshot, [0], { fromIndex: true });
  scan.restart(uniteTids([candidates]));
  const matches = ({ row: [key] }: { row: unknown[] }): boolean =>
    (key as number) >= span[0] && (key as number) <= span[1];
  const named = yield* drain(scan, heap.layout);
  // A TID can come twice if VACUUM frees it meanwhile and a new row takes it, but then the snapshot sees neither row.
  const visible = new Set(named.map(({ tid }) => tid));
  const once = index.descriptor.name === 'brin' ? candidates : candidates.filter((tid) => visible.has(tid));
  expect(new Set(once).size).toBe(once.length);
  const wanted = (yield* drain(heap.scan(snapshot), heap.layout)).filter(matches);
  // These classes lose nothing, so only BRIN has reason to name a wrong row.
  const found = exact || index.descriptor.name !== 'brin' ? named : named.filter(matches);
  expect(found.map(({ tid }) => tid)).toEqual(wanted.map(({ tid }) => tid));
  return wanted.length;
}

describe.each(Object.keys(CASES))('%s', (name) => {
  const { rows } = CASES[name]!;
  const seeds = Array.from({ length: process.env.QUINTET_SOAK ? 30 : 1 }, (_, seed) => seed + 1);

  test.each(seeds)(
    'finds what a scan finds, beside writers and VACUUM, and wherever the log ends (seed %i)',
    async (seed) => {
      const test = await TestStorage.open({ seed, cachePages: 16 });
      const pick = (limit: number): number => Math.floor(test.random() * limit);
      const span = (width: number): Span => {
        const low = pick(4) === 0 ? 0 : pick(KEYS - width);
        return [low, low + pick(width)];
      };
      let clock = 0;
      // Some keys rise as time does, some repeat all the time, and the rest are anywhere.
      const draw = (): number =>
        name === 'brin' || pick(3) === 0 ? (clock++ >> 1) % KEYS : pick(3) === 0 ? pick(3) : pick(KEYS);
      const { heap, index } = open(test, name);
      await test.transact(function* (transaction) {
        yield* heap.create(transaction);
        yield* heap.insertMany(
          transaction,
          Array.from({ length: seed % 3 ? rows / 4 : 0 }, () => [draw()]),
        );
        yield* index.build(transaction, heap, source);
      });
      const built = test.cluster.log.length;
      const builtBlocks = index.knownBlocks!;

      let writing = true;
      let found = 0;
      const write = async (): Promise<void> => {
        for (let batch = 0; batch < 10; batch++) {
          await test.transact(function* (transaction) {
            for (let count = 0; count < rows / 20; count++) {
              const row = [draw()];
              yield* index.insert(transaction, heap, row, yield* heap.insert(transaction, row));
            }
          });
          if (batch % 3 === 1) await read();
        }
      };
      const clean = async (): Promise<void> => {
        do {
          const [low, high] = span(KEYS / 3);
          await test.transact(function* (transaction) {
            const snapshot = transaction.takeSnapshot();
            for (const { row, tid } of yield* drain(heap.scan(snapshot), heap.layout)) {
              if ((row[0] as number) >= low && (row[0] as number) <= high) yield* heap.delete(snapshot, tid);
            }
          });
          await test.vacuum(heap, [index], { truncate: undefined });
          if (index.absorb) await test.transact((transaction) => index.absorb!(transaction, heap, source));
          for (let turn = 0; turn < 12; turn++) await test.transactions.clock.nextTurn();
        } while (writing);
      };
      const read = async (): Promise<void> => {
        const matches = await test.transact((transaction) => compare(transaction, heap, index, span(200)));
        found += matches;
      };
      const keepReading = async (): Promise<void> => {
        while (writing) await Promise.all([read(), test.transactions.clock.nextTurn()]);
      };
      await Promise.all([
        Promise.all([write(), write(), write()]).finally(() => (writing = false)),
        clean(),
        keepReading(),
      ]);
      expect(found).toBeGreaterThan(0);
      if (name !== 'brin') expect(index.knownBlocks).toBeGreaterThan(builtBlocks + 4);
      await test.checkReplay(heap, index);

      for (let crash = 0; crash < 3; crash++) {
        const after = await test.restart(built + pick(test.cluster.log.length - built));
        const again = open(after, name);
        await after.transact(function* (transaction) {
          for (let count = 0; count < 20; count++) {
            const row = [draw()];
            yield* again.index.insert(transaction, again.heap, row, yield* again.heap.insert(transaction, row));
          }
        });
        if (crash === 0) await after.vacuum(again.heap, [again.index]);
        await after.transact((transaction) => compare(transaction, again.heap, again.index, [0, KEYS]));
      }
    },
  );

  if (name === 'brin') return;
  test('reuses the pages that VACUUM empties', async () => {
    const test = await TestStorage.open({ cachePages: 512 });
    const { heap, index } = open(test, name);
    await test.transact(function* (transaction) {
      yield* heap.create(transaction);
      yield* index.create(transaction);
    });
    const sizes = [];
    for (let round = 0; round < 4; round++) {
      await test.transact(function* (transaction) {
        for (let count = 0; count < rows / 3; count++) {
          const row = [name === 'hash' ? 7 : round * (rows / 3) + count];
          yield* index.insert(transaction, heap, row, yield* heap.insert(transaction, row));
        }
      });
      await test.transact(function* (transaction) {
        const snapshot = transaction.takeSnapshot();
        for (const { tid } of yield* drain(heap.scan(snapshot), heap.layout)) yield* heap.delete(snapshot, tid);
      });
      await test.vacuum(heap, [index]);
      await test.transact((transaction) => heap.insert(transaction, [0]));
      sizes.push(index.knownBlocks!);
    }
    expect(sizes[3]).toBeLessThan(sizes[0]! * 1.8);
  });
});

test('a BRIN summary covers a row that is written while it is being made', async () => {
  const test = await TestStorage.open();
  const { heap, index } = open(test, 'brin');
  await test.transact(function* (transaction) {
    yield* heap.create(transaction);
    yield* index.create(transaction);
    yield* heap.insertMany(
      transaction,
      Array.from({ length: 300 }, () => [1]),
    );
    let isWritten = false;
    function* waitingKeysOf(row: Row): Task<Row> {
      if (!isWritten) yield* index.insert(transaction, heap, [4000], yield* heap.insert(transaction, [4000]));
      isWritten = true;
      return row;
    }
    expect(yield* index.absorb!(transaction, heap, { ...source, waitingKeysOf })).toBe(1);
  });
  expect(await test.transact((transaction) => compare(transaction, heap, index, [4000, 4000]))).toBe(1);
});
