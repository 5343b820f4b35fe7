/**
 * Building an index over a table that has rows: scan, sort, write.
 *
 * Old snapshots will use the index too, so it covers deleted rows that they may still see. The exception is a HOT chain,
 * whose versions share one entry though they may differ in the new key. It is indexed by its newest version, and older
 * snapshots are kept from the index.
 */
import { type Snapshot, type Transaction, retrying } from '@quintet/concurrency';
import { type Tid, itemBytes, itemPosition, lineCount, makeTid } from '@quintet/format';
import type { Task } from '@quintet/runtime';
import { type Row, boolType, float8Type } from '@quintet/types';
import type { Heap } from '../heap/heap.ts';
import { NO_LINE, chainNext, chainStart, visibleInChain } from '../heap/hot-chain.ts';
import { Fate, existsFor, fateOf } from '../heap/visibility.ts';
import { RowSorter } from '../spill/row-sorter.ts';
import { hasExternal } from '../tuples/stored-varlena.ts';
import { type Tuple, tupleOver } from '../tuples/tuple-layout.ts';
import type { BTree } from './btree.ts';
import { makeEntry } from './entries.ts';
import { PageBuilder } from './page-builder.ts';

export interface BuildSource {
  /** The table's columns that `keysOf` reads. */
  readonly columns: readonly number[];
  /** The index's columns, or undefined for a row that a partial index leaves out. */
  keysOf(row: Row): Row | undefined;
  readonly memoryBytes: number;
  /** Take just the rows that this sees, which is safe while others write. */
  readonly snapshot?: Snapshot;
}

export interface BuildReport {
  heapTuples: number;
  indexTuples: number;
  blocks: number;
  /** A key that two rows of a unique index share. The index is then unfinished, and the transaction must abort. */
  duplicate: Row | undefined;
  /** Whether some old snapshot might not find through the index a version that it can see. */
  skippedVersions: boolean;
}

interface Version {
  readonly root: Tid;
  readonly exists: boolean;
  /** A copy of the tuple if it has values out of line, since readers may prune the page while those are fetched. */
  readonly contents: Row | Tuple;
}

const ENTRIES_BETWEEN_PAUSES = 512;

export function* buildIndex(tree: BTree, transaction: Transaction, heap: Heap, source: BuildSource): Task<BuildReport> {
  const { slice } = transaction.backend;
  const report: BuildReport = {
    heapTuples: 0,
    indexTuples: 0,
    blocks: 0,
    duplicate: undefined,
    skippedVersions: false,
  };
  // What is sorted is the index's columns, then the TID, then whether the row exists.
  const tidColumn = tree.layout.disks.length;
  const sorter = new RowSorter({
    files: tree.file.cache.files,
    types: [...tree.descriptor.columns.map(({ type }) => type), float8Type, boolType],
    memoryBytes: source.memoryBytes,
    compare(a, b) {
      for (let column = 0; column < tree.order.keyCount; column++) {
        const order = tree.order.compareValues(column, a[column]!, b[column]!);
        if (order !== 0) return order;
      }
      return (a[tidColumn] as Tid) - (b[tidColumn] as Tid);
    },
  });
  try {
    const add = (keys: Row, root: Tid, exists: boolean): undefined => void sorter.add(keys.concat(root, exists));
    yield* visitRows(heap, transaction, source, add, report);
    yield* sorter.finish(slice);
    yield* writeSorted(tree, transaction, sorter, report);
    return report;
  } finally {
    sorter.close();
  }
}

type RowCounts = Pick<BuildReport, 'heapTuples' | 'skippedVersions'>;

/** Gives the keys of each row that belongs in the index, with the TID that its entry must have. */
export function* visitRows(
  heap: Heap,
  transaction: Transaction,
  source: BuildSource,
  visit: (keys: Row, root: Tid, exists: boolean) => Task<void> | undefined,
  counts: RowCounts = { heapTuples: 0, skippedVersions: false },
): Task<void> {
  const { slice } = transaction.backend;
  for (let block = 0, blocks = yield* heap.blocks(); block < blocks; block++) {
    for (const { root, exists, contents } of yield* retrying(() =>
      versionsOn(heap, block, transaction, source, counts),
    )) {
      const keys = source.keysOf(
        Array.isArray(contents) ? contents : yield* heap.readToasted(contents, 0, source.columns),
      );
      if (exists) counts.heapTuples++;
      const work = keys && visit(keys, root, exists);
      if (work) yield* work;
    }
    if (slice.expired) yield* slice.pause();
  }
}

/** Without a snapshot, the caller's lock keeps other writers out, so any unfinished change is its own. May stall. */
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
  for (let root = 1, count = lineCount(page); root <= count; root++) {
    let newest = snapshot ? visibleInChain(snapshot, page, root) : NO_LINE;
    for (let line = chainStart(page, root); !snapshot && line !== NO_LINE; line = chainNext(manager, page, line)) {
      if (fateOf(manager, page, itemPosition(page, line), horizon) === Fate.dead) continue;
      if (newest !== NO_LINE) report.skippedVersions = true;
      newest = line;
    }
    if (newest === NO_LINE) continue;
    const tuple = itemPosition(page, newest);
    versions.push({
      root: makeTid(block, root),
      exists: snapshot !== undefined || existsFor(transaction, page, tuple) !== false,
      contents: hasExternal(page, tuple)
        ? tupleOver(Buffer.from(itemBytes(page, newest)))
        : read(page.bytes, page.view, tuple),
    });
  }
  return versions;
}

function* writeSorted(tree: BTree, transaction: Transaction, sorter: RowSorter, report: BuildReport): Task<void> {
  const { slice } = transaction.backend;
  const tidColumn = tree.layout.disks.length;
  const builder = new PageBuilder(tree, yield* retrying(() => tree.file.beginChange(transaction)));
  let previous: Row | undefined;
  for (let row = sorter.next(); row; row = sorter.next()) {
    if (row[tidColumn + 1] && tree.mustBeUnique(row)) {
      if (previous && tree.order.commonColumns(previous, row) === tree.order.keyCount) {
        report.duplicate = row.slice(0, tidColumn);
        return;
      }
      previous = row;
    }
    builder.add(makeEntry(tree, row, row[tidColumn] as Tid));
    if (++report.indexTuples % ENTRIES_BETWEEN_PAUSES > 0) continue;
    yield* retrying(() => tree.file.admit());
    if (slice.expired) yield* slice.pause();
  }
  report.blocks = builder.finish();
}
