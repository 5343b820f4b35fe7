/**
 * The changes to a heap, each as one attempt: it gathers its pages, checks, and only then logs and applies its record.
 * Afterwards it stamps what the WAL omits, the command ids, into the frontend's own copy.
 */
import type { Writer } from '@quintet/concurrency';
import {
  HeapTuple,
  type HeapTarget,
  Infomask,
  Infomask2,
  LINE_POINTER_SIZE,
  MAX_HEAP_TUPLES_PER_PAGE,
  MemberStatus,
  type NewTuple,
  PageFlag,
  type Tid,
  type TupleBodies,
  Visibility,
  changeInfomask,
  changeInfomask2,
  hasPageFlag,
  heapConfirmRecord,
  heapDeleteRecord,
  heapFreeSpace,
  heapInsertRecord,
  heapLockRecord,
  heapMultiInsertRecord,
  heapSuperDeleteRecord,
  heapUpdateRecord,
  heapVisibleRecord,
  itemPosition,
  lineCount,
  makeTid,
  maxAlign,
  nextFreeLine,
  setPageFlag,
  setTupleCommandId,
  setXmaxBits,
  tidBlock,
  tidOffset,
  tupleCommandId,
  tupleCtid,
  tupleInfomask,
  visibilityMapBlock,
} from '@quintet/format';
import { INVALID_XID, type Xid, assert } from '@quintet/runtime';
import type { Frame } from '../cache/frame.ts';
import type { RelationFile } from '../cache/relation-file.ts';
import type { Tuple } from '../tuples/tuple-layout.ts';
import { holdsTuple } from './hot-chain.ts';
import { Placement, roomOn, takeLine } from './placement.ts';
import { inheritedXmax, keysUpdated, lastingHoldersOf, strengthOf, xmaxWith } from './row-holders.ts';
import { type LockRequest, type Outcome, type RowLockMode, STRENGTH, checkRowLock } from './row-locks.ts';
import { NOT_DELETED, deleterOf, insertingCommand, wasInsertedBy } from './visibility.ts';

/** What an update does to the indexed columns. */
export type IndexedChange = 'none' | 'columns' | 'key';

/** All that concerns one heap file, whichever handle it is reached by. */
export class HeapChanges {
  readonly placement: Placement;
  /** While set, rows that come in bulk are frozen from the start. */
  freezing = false;
  /** What decoders were last told of the table, and after which list of running transactions. */
  described: { readonly text: string; readonly listLsn: number } | undefined = undefined;

  constructor(readonly file: RelationFile) {
    this.placement = new Placement(file);
  }

  /** The page of a version that the caller's snapshot keeps from being pruned. May stall. */
  pageOf(tid: Tid): Frame {
    const frame = this.file.main.page(tidBlock(tid));
    assert(holdsTuple(frame, tidOffset(tid)), 'a row version has vanished');
    return frame;
  }

  insert(writer: Writer, tuple: Tuple, reservedBytes: number, speculative: boolean): Tid {
    const xid = this.file.beginChange(writer.transaction);
    const frame = this.placement.findPage(tuple.length, reservedBytes);
    const placed = place(frame, tuple);
    this.file.apply(heapInsertRecord(xid, placed, speculative), [frame]);
    stamp(frame, placed.line, writer.commandId, false);
    const tid = makeTid(frame.block, placed.line);
    if (speculative) writer.transaction.beginSpeculation(xid, tid);
    return tid;
  }

  /** Puts as many as fit on one page, from the first of `bodies` that has no TID yet. */
  fillPage(writer: Writer, bodies: TupleBodies, reservedBytes: number, tids: Tid[]): void {
    const xid = this.file.beginChange(writer.transaction);
    const first = tids.length;
    const frame = this.placement.findPage(bodies.tupleLength(first), reservedBytes);
    const lines: number[] = [];
    let room = roomOn(frame);
    for (let line = nextFreeLine(frame); first + lines.length < bodies.count; line = nextFreeLine(frame, line)) {
      const size = maxAlign(bodies.tupleLength(first + lines.length));
      if (lines.length > 0 && (size + reservedBytes > room || line > MAX_HEAP_TUPLES_PER_PAGE)) break;
      room -= size + (line > lineCount(frame) ? LINE_POINTER_SIZE : 0);
      lines.push(line);
    }
    const end = first + lines.length;
    const initPage = lineCount(frame) === 0;
    const staysFrozen = this.freezing && this.file.logged && (initPage || isAllVisible(frame));
    const map = staysFrozen ? this.file.visibilityMap.page(visibilityMapBlock(frame.block)) : undefined;
    const tuples = {
      address: frame,
      lines,
      bodies: bodies.stretch(first, lines.length),
      initPage,
      clearsVisibility: isAllVisible(frame),
    };
    this.file.apply(heapMultiInsertRecord(xid, tuples, end === bodies.count), [frame]);
    if (map) this.file.apply(heapVisibleRecord(map, frame, INVALID_XID, Visibility.both), [map, frame]);
    for (const line of lines) {
      stamp(frame, line, writer.commandId, false);
      tids.push(makeTid(frame.block, line));
    }
  }

  update(writer: Writer, tid: Tid, next: Tuple, change: IndexedChange, reservedBytes: number): Outcome {
    const xid = this.file.beginChange(writer.transaction);
    const frame = this.pageOf(tid);
    const line = tidOffset(tid);
    const tuple = itemPosition(frame, line);
    const refusal = checkRowLock(writer, frame, tid, lockModeFor(change), 'in line');
    if (refusal) return refusal;
    const { manager } = writer.transaction;
    const lockers = lastingHoldersOf(manager, frame, tuple);

    const fits = maxAlign(next.length) <= heapFreeSpace(frame);
    const nextFrame = fits ? frame : this.placement.findPage(next.length, reservedBytes, frame);
    const hot = fits && change === 'none';
    const xmax = xmaxWith(manager, lockers, {
      xid,
      status: change === 'key' ? MemberStatus.update : MemberStatus.noKeyUpdate,
    });
    const inherited = lockers.length > 0 ? inheritedXmax(manager, xid, lockers) : undefined;
    if (inherited) setXmaxBits(next, 0, inherited.bits);
    changeInfomask(next, 0, 0, Infomask.updated);
    changeInfomask2(next, 0, Infomask2.heapOnly, hot ? Infomask2.heapOnly : 0);
    const placed = place(nextFrame, next);
    const record = heapUpdateRecord(xid, target(frame, line), placed, xmax, inherited?.id ?? INVALID_XID, hot);

    this.#remove(writer, frame, tid, () => this.file.apply(record, fits ? [frame] : [nextFrame, frame]));
    stamp(nextFrame, placed.line, writer.commandId, false);
    if (!fits) setPageFlag(frame, PageFlag.full, true);
    const nextTid = makeTid(nextFrame.block, placed.line);
    return { status: 'ok', tid: nextTid, needsIndexEntries: !hot };
  }

  delete(writer: Writer, tid: Tid, moves = false): Outcome {
    const xid = this.file.beginChange(writer.transaction);
    const frame = this.pageOf(tid);
    const line = tidOffset(tid);
    const refusal = checkRowLock(writer, frame, tid, 'update', 'in line');
    if (refusal) return refusal;
    const { manager } = writer.transaction;
    const lockers = lastingHoldersOf(manager, frame, itemPosition(frame, line));
    const record = heapDeleteRecord(
      xid,
      target(frame, line),
      xmaxWith(manager, lockers, { xid, status: MemberStatus.update }),
      moves,
    );
    this.#remove(writer, frame, tid, () => this.file.apply(record, [frame]));
    return { status: 'ok', tid, needsIndexEntries: false };
  }

  lock(writer: Writer, first: Tid, { mode, follow, wait }: LockRequest): Outcome {
    const { transaction } = writer;
    const xid = this.file.beginChange(transaction);
    const versions: Tid[] = [];
    for (let tid = first; ;) {
      const frame = this.pageOf(tid);
      const tuple = itemPosition(frame, tidOffset(tid));
      const updating = isBeingUpdated(writer, frame, tuple);
      const waiting = !wait ? 'never' : tid === first || (versions.length === 0 && !updating) ? 'in line' : 'directly';
      const refusal = checkRowLock(writer, frame, tid, mode, waiting);
      const superseded = refusal ? refusal.status === 'updated' : updating;
      if (superseded && mode === 'key share' && !keysUpdated(frame, tuple)) {
        // The key is untouched, so the lock is granted here, and must hold on each later version too.
        versions.push(tid);
      } else if (superseded && follow) {
        versions.length = 0;
      } else {
        if (refusal) return refusal;
        versions.push(tid);
        for (const version of versions) this.#writeLock(writer, this.pageOf(version), version, xid, mode);
        return { status: 'ok', tid: versions[0]!, needsIndexEntries: false };
      }
      tid = tupleCtid(frame, tuple);
    }
  }

  /** Confirms a speculative insertion, or makes it dead to everyone at once. */
  settle({ transaction }: Writer, tid: Tid, keep: boolean): void {
    const xid = this.file.beginChange(transaction);
    const frame = this.pageOf(tid);
    const line = tidOffset(tid);
    this.file.apply(keep ? heapConfirmRecord(xid, frame, line) : heapSuperDeleteRecord(xid, target(frame, line)), [
      frame,
    ]);
    transaction.endSpeculation();
  }

  /** Has `log` set `xmax`, and keeps the command id that this overwrites. */
  #remove({ transaction, commandId }: Writer, frame: Frame, tid: Tid, log: () => void): void {
    const tuple = itemPosition(frame, tidOffset(tid));
    const combo = wasInsertedBy(transaction, frame, tuple);
    const id = combo
      ? transaction.comboCommandIds.numberOf(insertingCommand(transaction, frame, tuple), commandId)
      : commandId;
    log();
    stamp(frame, tidOffset(tid), id, combo);
  }

  #writeLock({ transaction }: Writer, frame: Frame, tid: Tid, xid: Xid, mode: RowLockMode): void {
    const line = tidOffset(tid);
    const tuple = itemPosition(frame, line);
    const holders = lastingHoldersOf(transaction.manager, frame, tuple);
    if (holders.some((holder) => transaction.owns(holder.xid) && strengthOf(holder) >= STRENGTH[mode])) return;
    const xmax = xmaxWith(transaction.manager, holders, { xid, status: STRENGTH[mode] });
    const commandId = tupleCommandId(frame, tuple);
    const combo = (tupleInfomask(frame, tuple) & Infomask.comboCommandId) !== 0;
    this.file.apply(heapLockRecord(xid, target(frame, line), xmax), [frame]);
    stamp(frame, line, commandId, combo);
  }
}

export function lockModeFor(change: IndexedChange): RowLockMode {
  return change === 'key' ? 'update' : 'no key update';
}

function isBeingUpdated({ transaction: { manager } }: Writer, frame: Frame, tuple: number): boolean {
  return !(tupleInfomask(frame, tuple) & NOT_DELETED) && !!manager.ownerOf(deleterOf(manager, frame, tuple));
}

function isAllVisible(frame: Frame): boolean {
  return hasPageFlag(frame, PageFlag.allVisible);
}

function target(frame: Frame, line: number): HeapTarget {
  return { address: frame, line, clearsVisibility: isAllVisible(frame) };
}

function place(frame: Frame, { bytes, length }: Tuple): NewTuple {
  return {
    address: frame,
    line: takeLine(frame),
    clearsVisibility: isAllVisible(frame),
    body: bytes.subarray(HeapTuple.body, length),
    initPage: lineCount(frame) === 0,
  };
}

function stamp(frame: Frame, line: number, commandId: number, combo: boolean): void {
  if (commandId === 0 && !combo) return;
  setTupleCommandId(frame, itemPosition(frame, line), commandId, combo);
  frame.hasCommandIds = true;
}
