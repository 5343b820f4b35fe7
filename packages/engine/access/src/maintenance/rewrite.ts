/**
 * The copy of a heap that VACUUM FULL and CLUSTER make. Tuples are packed into new pages, which are logged whole, and keep
 * their transaction ids, so that older snapshots see in the copy what they saw in the original.
 */
import { type Transaction, retrying } from '@quintet/concurrency';
import {
  HeapTuple,
  Infomask,
  LineState,
  PAGE_SIZE,
  changeInfomask,
  initPage,
  itemPosition,
  lineCount,
  lineState,
  makeTid,
  pageOver,
  placeTuple,
  tupleXmin,
  xidPrecedes,
} from '@quintet/format';
import { INVALID_XID, type Task, type Xid } from '@quintet/runtime';
import { type Row, type Value, boolType, float8Type } from '@quintet/types';
import type { BTree } from '../btree/btree.ts';
import type { Heap } from '../heap/heap.ts';
import { roomNeeded, roomOn } from '../heap/placement.ts';
import { Fate, deleterOf, existsFor, fateOf } from '../heap/visibility.ts';
import { RowSorter } from '../spill/row-sorter.ts';
import { shrinkTuple } from '../toast/toast.ts';
import { hasFrozenXmin } from './freeze.ts';

/** The order of an index, for CLUSTER. */
export interface RewriteOrder {
  readonly index: BTree;
  keysOf(row: Row): Row;
  readonly memoryBytes: number;
}

export interface RewriteReport {
  liveTuples: number;
  recentlyDeadTuples: number;
  removedTuples: number;
}

/** What a copy keeps of a tuple's header. `xmax` is a deleter that has committed or is the rewriter itself, if any. */
type Header = [xmin: Xid, frozen: boolean, xmax: Xid];
const HEADER_TYPES = [float8Type, boolType, float8Type];

/** Nobody else may be using either heap, and `to` is empty. `dropped` columns become null. */
export function* rewriteHeap(
  from: Heap,
  to: Heap,
  transaction: Transaction,
  dropped: readonly number[],
  order?: RewriteOrder,
): Task<RewriteReport> {
  const { slice } = transaction.backend;
  const report = { liveTuples: 0, recentlyDeadTuples: 0, removedTuples: 0 };
  const copy = new HeapCopy(to, transaction);
  const sorter = order && sorterFor(from, order, transaction);
  try {
    for (let block = 0, blocks = yield* from.blocks(); block < blocks; block++) {
      for (const [line, header] of yield* retrying(() => survivorsOn(from, block, transaction, report))) {
        const row: Value[] = yield* from.fetch(makeTid(block, line));
        for (const column of dropped) row[column] = null;
        if (sorter) sorter.add([...order.keysOf(row), ...header, ...row]);
        else yield* copy.append(header, row);
      }
      if (slice.expired) yield* slice.pause();
    }
    if (sorter) {
      const start = order.index.descriptor.columns.length;
      const end = start + HEADER_TYPES.length;
      yield* sorter.finish(slice);
      for (let sorted; (sorted = sorter.next());)
        yield* copy.append(sorted.slice(start, end) as Header, sorted.slice(end));
    }
  } finally {
    sorter?.close();
  }
  yield* copy.writePage();
  return report;
}

/** What is sorted is the index's columns, then the header, then the row. */
function sorterFor(
  { descriptor, file }: Heap,
  { index, memoryBytes }: RewriteOrder,
  { backend }: Transaction,
): RowSorter {
  const [keys, columns] = [index.descriptor.columns, descriptor.columns].map((each) => each.map(({ type }) => type));
  return new RowSorter({
    files: backend.temporaryFiles ?? file.cache.files,
    types: [...keys!, ...HEADER_TYPES, ...columns!],
    memoryBytes,
    compare(a, b) {
      const column = index.order.commonColumns(a, b);
      return column < index.order.keyCount ? index.order.compareValues(column, a[column]!, b[column]!) : 0;
    },
  });
}

/** Any unfinished change is the transaction's own. May stall. */
function survivorsOn(
  { file }: Heap,
  block: number,
  transaction: Transaction,
  report: RewriteReport,
): Map<number, Header> {
  const { manager } = transaction;
  const { horizon } = manager;
  const page = file.main.page(block, file.cache.readAhead);
  const survivors = new Map<number, Header>();
  let removed = 0;
  for (let line = 1; line <= lineCount(page); line++) {
    if (lineState(page, line) !== LineState.normal) continue;
    const tuple = itemPosition(page, line);
    if (fateOf(manager, page, tuple, horizon) === Fate.dead) {
      removed++;
      continue;
    }
    const xmin = tupleXmin(page, tuple);
    const xmax = existsFor(transaction, page, tuple) === false ? deleterOf(manager, page, tuple) : INVALID_XID;
    survivors.set(line, [xmin, hasFrozenXmin(page, tuple) || xidPrecedes(xmin, horizon), xmax]);
  }
  report.removedTuples += removed;
  for (const [, , xmax] of survivors.values()) report[xmax === INVALID_XID ? 'liveTuples' : 'recentlyDeadTuples']++;
  return survivors;
}

class HeapCopy {
  readonly #page = pageOver(Buffer.alloc(PAGE_SIZE));

  constructor(
    private readonly heap: Heap,
    private readonly transaction: Transaction,
  ) {
    initPage(this.#page);
  }

  *append([xmin, frozen, xmax]: Header, row: Row): Task<void> {
    const { heap, transaction } = this;
    const page = this.#page;
    const formed = yield* shrinkTuple(heap.layout, heap.toast, transaction, heap.layout.form(row));
    if (roomOn(page) < roomNeeded(formed.length, heap.reservedBytes)) yield* this.writePage();
    const line = lineCount(page) + 1;
    placeTuple(page, heap.knownBlocks!, line, xmin, formed.bytes.subarray(HeapTuple.body, formed.length));
    const tuple = itemPosition(page, line);
    if (frozen) changeInfomask(page, tuple, 0, Infomask.xminFrozen);
    else if (!transaction.owns(xmin)) changeInfomask(page, tuple, 0, Infomask.xminCommitted);
    if (xmax === INVALID_XID) return;
    page.view.setUint32(tuple + HeapTuple.xmax, xmax, true);
    changeInfomask(page, tuple, Infomask.xmaxInvalid, transaction.owns(xmax) ? 0 : Infomask.xmaxCommitted);
    // Their chunks stay readable for as long as any snapshot can see the row.
    for (const pointer of heap.pointersIn(formed, 0)) yield* heap.toast!.remove(transaction, pointer);
  }

  *writePage(): Task<void> {
    const { file } = this.heap;
    const { slice } = this.transaction.backend;
    if (lineCount(this.#page) === 0) return;
    yield* retrying(() => {
      const xid = file.beginChange(this.transaction);
      const frame = file.main.extend();
      frame.bytes.set(this.#page.bytes);
      file.logPage(xid, frame);
    });
    initPage(this.#page);
    if (slice.expired) yield* slice.pause();
  }
}
