/**
 * The rows of a table that belong in an index.
 *
 * Old snapshots will use the index too, so it covers deleted rows that they may still see. The exception is a HOT chain,
 * whose versions share one entry though they may differ in the new key. It is indexed by its newest version, and older
 * snapshots are kept from the index.
 */
import { type Snapshot, type Transaction, retrying } from '@quintet/concurrency';
import { PageFlag, type Tid, hasPageFlag, itemBytes, itemPosition, lineCount, makeTid } from '@quintet/format';
import type { Task } from '@quintet/runtime';
import type { Row } from '@quintet/types';
import type { Heap } from '../heap/heap.ts';
import { NO_LINE, chainNext, chainStart, visibleInChain } from '../heap/hot-chain.ts';
import { Fate, existsFor, fateOf } from '../heap/visibility.ts';
import { hasExternal } from '../tuples/stored-varlena.ts';
import { type Tuple, tupleOver } from '../tuples/tuple-layout.ts';

export interface BuildSource {
  /** The table's columns that `keysOf` reads. */
  readonly columns: readonly number[];
  /** The index's columns, or undefined for a row that a partial index leaves out. */
  keysOf(row: Row): Row | undefined;
  /** To be used instead, where working out a key may have to wait. */
  readonly waitingKeysOf?: ((row: Row) => Task<Row | undefined>) | undefined;
  readonly memoryBytes: number;
  /** Take just the rows that this sees, which is safe while others write. */
  readonly snapshot?: Snapshot;
}

interface Version {
  readonly root: Tid;
  readonly exists: boolean;
  /** A copy of the tuple if it has values out of line, since readers may prune the page while those are fetched. */
  readonly contents: Row | Tuple;
}

export interface RowCounts {
  heapTuples: number;
  skippedVersions: boolean;
}

/** Gives the keys of each row that belongs in the index, with the TID that its entry must have. */
export function* visitRows(
  heap: Heap,
  transaction: Transaction,
  source: BuildSource,
  visit: (keys: Row, root: Tid, exists: boolean) => Task<void> | undefined,
  counts: RowCounts = { heapTuples: 0, skippedVersions: false },
  [firstBlock, endBlock]: readonly [number, number] = [0, Infinity],
): Task<void> {
  const { slice } = transaction.backend;
  for (let block = firstBlock, blocks = Math.min(endBlock, yield* heap.blocks()); block < blocks; block++) {
    for (const { root, exists, contents } of yield* retrying(() =>
      versionsOn(heap, block, transaction, source, counts),
    )) {
      const row = Array.isArray(contents) ? contents : yield* heap.readToasted(contents, 0, source.columns);
      const keys = source.waitingKeysOf ? yield* source.waitingKeysOf(row) : source.keysOf(row);
      if (exists) counts.heapTuples++;
      const work = keys && visit(keys, root, exists);
      if (work) yield* work;
    }
    if (slice.expired) yield* slice.pause();
  }
}

/** Without a snapshot, it takes unfinished changes too. May stall. */
function versionsOn(
  heap: Heap,
  block: number,
  transaction: Transaction,
  { columns, snapshot }: BuildSource,
  report: RowCounts,
): Version[] {
  const { manager } = transaction;
  const { horizon } = manager;
  const { main, cache } = heap.file;
  const page = main.page(block, cache.readAhead);
  if (block % cache.readAhead === 0) main.prefetch(block + cache.readAhead, cache.readAhead);
  const read = heap.layout.reader(columns);
  const versions: Version[] = [];
  const allVisible = hasPageFlag(page, PageFlag.allVisible);
  for (let root = 1, count = lineCount(page); root <= count; root++) {
    const first = chainStart(page, root);
    const isSettled = allVisible || snapshot !== undefined;
    let newest = allVisible ? first : snapshot ? visibleInChain(snapshot, page, root) : NO_LINE;
    for (let line = first; !isSettled && line !== NO_LINE; line = chainNext(manager, page, line)) {
      if (fateOf(manager, page, itemPosition(page, line), horizon) === Fate.dead) continue;
      if (newest !== NO_LINE) report.skippedVersions = true;
      newest = line;
    }
    if (newest === NO_LINE) continue;
    const tuple = itemPosition(page, newest);
    versions.push({
      root: makeTid(block, root),
      exists: isSettled || existsFor(transaction, page, tuple) !== false,
      contents: hasExternal(page, tuple)
        ? tupleOver(Buffer.from(itemBytes(page, newest)))
        : read(page.bytes, page.view, tuple),
    });
  }
  return versions;
}
