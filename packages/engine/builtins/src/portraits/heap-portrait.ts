/** A heap page through another session's eyes. The verdicts are those of `isVisibleTo`, with that session's snapshot. */
import { type Heap, isVisibleTo, visibilityRules } from '@quintet/access';
import { retrying, type Snapshot } from '@quintet/concurrency';
import {
  type HeapPortrait,
  HeapTuple,
  Infomask,
  Infomask2,
  isHotUpdated,
  itemLength,
  itemPosition,
  type LinePortrait,
  lineState,
  type Page,
  PageFlag,
  PageHeader,
  pageLower,
  pageLsn,
  pagePruneXid,
  pageUpper,
  tidBlock,
  tidOffset,
  tupleCommandId,
  tupleCtid,
  tupleInfomask,
  tupleInfomask2,
  type TuplePortrait,
  tupleXmax,
  tupleXmin,
} from '@quintet/format';
import { type Oid, SqlError, type Task } from '@quintet/runtime';
import type { Int8 } from '@quintet/types';
import { blockNumber, openHeap } from '../extensions/open-relation.ts';
import { linesOf } from '../extensions/pageinspect/raw-pages.ts';
import type { SessionEnvironment } from '../session-environment.ts';
import { copyOfBlock, flagNames, valueTexts } from './stored-text.ts';

const LINE_STATES = ['unused', 'normal', 'redirect', 'dead'] as const;
const PAGE_FLAGS = {
  HAS_FREE_LINES: PageFlag.hasFreeLines,
  PAGE_FULL: PageFlag.full,
  ALL_VISIBLE: PageFlag.allVisible,
};
const INFOMASK_FLAGS = {
  XMIN_COMMITTED: Infomask.xminCommitted,
  XMIN_INVALID: Infomask.xminInvalid,
  XMAX_COMMITTED: Infomask.xmaxCommitted,
  XMAX_INVALID: Infomask.xmaxInvalid,
  XMAX_IS_MULTI: Infomask.xmaxIsMulti,
  XMAX_LOCK_ONLY: Infomask.xmaxLockOnly,
  XMAX_EXCL_LOCK: Infomask.xmaxExclusiveLock,
  XMAX_KEYSHR_LOCK: Infomask.xmaxKeyShareLock,
  COMBOCID: Infomask.comboCommandId,
  UPDATED: Infomask.updated,
  HASNULL: Infomask.hasNulls,
  HASVARWIDTH: Infomask.hasVarWidth,
  HASEXTERNAL: Infomask.hasExternal,
};
const INFOMASK2_FLAGS = {
  HOT_UPDATED: Infomask2.hotUpdated,
  ONLY_TUPLE: Infomask2.heapOnly,
  KEYS_UPDATED: Infomask2.keysUpdated,
};

/** With a `pid` of zero, as a new transaction would see it. */
export function* heapPortrait(
  oid: Oid,
  block: Int8,
  pid: number,
  env: SessionEnvironment,
): Task<HeapPortrait | undefined> {
  const heap = yield* openHeap(oid, env);
  const { manager, backend } = env.transaction;
  // One attempt takes both the page and the snapshot, so neither session moves between the two.
  return yield* retrying(() => {
    const peer = env.peers.get(pid);
    if (!peer && pid !== 0) throw new SqlError('invalid_parameter_value', `there is no session with PID ${pid}`);
    const page = copyOfBlock(heap.file, blockNumber(block));
    if (!page) return undefined;
    const viewer = peer?.transaction?.hasEnded === false ? peer.transaction : manager.begin(backend);
    const { snapshot, source } = viewer.peekSnapshot(peer?.active ?? false);
    const { xmin, xmax, running, commandId } = snapshot;
    return {
      lsn: pageLsn(page),
      lower: pageLower(page),
      upper: pageUpper(page),
      pruneXid: pagePruneXid(page),
      flags: flagNames(page.view.getUint16(PageHeader.flags, true), PAGE_FLAGS),
      lines: linesOf(page).map((line): LinePortrait => {
        const [state, offset] = [LINE_STATES[lineState(page, line)], itemPosition(page, line)];
        const tuple = state === 'normal' ? tuplePortrait(heap, page, offset, snapshot, env) : undefined;
        return { line, state, offset, length: itemLength(page, line), tuple };
      }),
      snapshot: { source, xmin, xmax, running, commandId, ownXid: viewer.xid },
    };
  });
}

function tuplePortrait(
  { layout }: Heap,
  page: Page,
  tuple: number,
  snapshot: Snapshot,
  env: SessionEnvironment,
): TuplePortrait {
  const [infomask, ctid] = [tupleInfomask(page, tuple), tupleCtid(page, tuple)];
  const isFrozen = (infomask & Infomask.xminFrozen) === Infomask.xminFrozen;
  return {
    xmin: tupleXmin(page, tuple),
    xmax: tupleXmax(page, tuple),
    commandId: tupleCommandId(page, tuple),
    ctid: [tidBlock(ctid), tidOffset(ctid)],
    headerBytes: page.bytes[tuple + HeapTuple.headerSize]!,
    flags: [
      ...(isFrozen ? ['XMIN_FROZEN'] : []),
      ...flagNames(isFrozen ? infomask & ~Infomask.xminFrozen : infomask, INFOMASK_FLAGS),
      ...flagNames(tupleInfomask2(page, tuple), INFOMASK2_FLAGS),
    ],
    hotNext: isHotUpdated(page, tuple) ? tidOffset(ctid) : undefined,
    values: valueTexts(layout, page, tuple, layout.columns.length, env),
    rules: visibilityRules(snapshot, page, tuple),
    // Last, since it sets hints in the copy.
    visible: isVisibleTo(snapshot, page, tuple),
  };
}
