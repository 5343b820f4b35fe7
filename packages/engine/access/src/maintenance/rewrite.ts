/**
 * VACUUM FULL's copy of a heap. Tuples are packed into new pages, which are logged whole, and keep their transaction ids,
 * so that older snapshots see in the copy what they saw in the original.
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
import type { Task, Xid } from '@quintet/runtime';
import type { Value } from '@quintet/types';
import type { Heap } from '../heap/heap.ts';
import { roomNeeded, roomOn } from '../heap/placement.ts';
import { Fate, deleterOf, fateOf } from '../heap/visibility.ts';
import { shrinkTuple } from '../toast/toast.ts';
import type { Tuple } from '../tuples/tuple-layout.ts';
import { hasFrozenXmin } from './freeze.ts';

interface Survivor {
  readonly line: number;
  readonly xmin: Xid;
  readonly frozen: boolean;
  /** Its deleter, who has committed. */
  readonly xmax: Xid | undefined;
}

/** Nobody else may be using either heap, and `to` is empty. `dropped` columns become null. Returns the live rows. */
export function* rewriteHeap(from: Heap, to: Heap, transaction: Transaction, dropped: readonly number[]): Task<number> {
  const { slice } = transaction.backend;
  const page = pageOver(Buffer.alloc(PAGE_SIZE));
  const writePage = (): void => {
    const xid = to.file.beginChange(transaction);
    const frame = to.file.main.extend();
    frame.bytes.set(page.bytes);
    to.file.logPage(xid, frame);
    initPage(page);
  };
  const append = ({ xmin, frozen, xmax }: Survivor, { bytes, length }: Tuple): void => {
    const line = lineCount(page) + 1;
    placeTuple(page, to.knownBlocks!, line, xmin, bytes.subarray(HeapTuple.body, length));
    const tuple = itemPosition(page, line);
    changeInfomask(page, tuple, 0, frozen ? Infomask.xminFrozen : Infomask.xminCommitted);
    if (xmax === undefined) return;
    page.view.setUint32(tuple + HeapTuple.xmax, xmax, true);
    changeInfomask(page, tuple, Infomask.xmaxInvalid, Infomask.xmaxCommitted);
  };

  initPage(page);
  let live = 0;
  for (let block = 0, blocks = yield* from.blocks(); block < blocks; block++) {
    for (const survivor of yield* retrying(() => survivorsOn(from, block, transaction))) {
      const row: Value[] = yield* from.fetch(makeTid(block, survivor.line));
      for (const column of dropped) row[column] = null;
      const tuple = yield* shrinkTuple(to.layout, to.toast, transaction, to.layout.form(row));
      if (roomOn(page) < roomNeeded(tuple.length, to.reservedBytes)) yield* retrying(writePage);
      append(survivor, tuple);
      if (survivor.xmax === undefined) live++;
      // Their chunks stay readable for as long as any snapshot can see the row.
      else for (const pointer of to.pointersIn(tuple, 0)) yield* to.toast!.remove(transaction, pointer);
    }
    if (slice.expired) yield* slice.pause();
  }
  if (lineCount(page) > 0) yield* retrying(writePage);
  return live;
}

function survivorsOn({ file }: Heap, block: number, { manager }: Transaction): Survivor[] {
  const { horizon } = manager;
  const page = file.main.page(block, file.cache.readAhead);
  const survivors: Survivor[] = [];
  for (let line = 1; line <= lineCount(page); line++) {
    if (lineState(page, line) !== LineState.normal) continue;
    const tuple = itemPosition(page, line);
    const fate = fateOf(manager, page, tuple, horizon);
    if (fate === Fate.dead) continue;
    const xmin = tupleXmin(page, tuple);
    const frozen = hasFrozenXmin(page, tuple) || xidPrecedes(xmin, horizon);
    survivors.push({
      line,
      xmin,
      frozen,
      xmax: fate === Fate.recentlyDead ? deleterOf(manager, page, tuple) : undefined,
    });
  }
  return survivors;
}
