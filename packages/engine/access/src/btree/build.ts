/** Building a B-tree over a table that has rows: scan, sort, write. */
import { type Transaction, retrying } from '@quintet/concurrency';
import type { Tid } from '@quintet/format';
import type { Task } from '@quintet/runtime';
import { type Row, type Value, boolType, float8Type } from '@quintet/types';
import type { Heap } from '../heap/heap.ts';
import type { BuildReport } from '../indexes/index-file.ts';
import { type BuildSource, visitRows } from '../indexes/table-rows.ts';
import { RowSorter } from '../spill/row-sorter.ts';
import type { BTree } from './btree.ts';
import { makeEntry } from './entries.ts';
import { PageBuilder } from './page-builder.ts';

const ENTRIES_BETWEEN_PAUSES = 256;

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
    files: transaction.backend.temporaryFiles ?? tree.file.cache.files,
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
    const add = (keys: Row, root: Tid, exists: boolean): undefined => {
      const row = new Array<Value>(tidColumn + 2);
      for (let column = 0; column < tidColumn; column++) row[column] = keys[column]!;
      row[tidColumn] = root;
      row[tidColumn + 1] = exists;
      sorter.add(row);
    };
    yield* visitRows(heap, transaction, source, add, report);
    yield* sorter.finish(slice);
    yield* writeSorted(tree, transaction, sorter, report);
    return report;
  } finally {
    sorter.close();
  }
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
    const tid = row[tidColumn] as Tid;
    builder.add(makeEntry(tree, row, tid), tid);
    if (++report.indexTuples % ENTRIES_BETWEEN_PAUSES > 0) continue;
    yield* retrying(() => tree.file.admit());
    if (slice.expired) yield* slice.pause();
  }
  report.blocks = builder.finish();
}
