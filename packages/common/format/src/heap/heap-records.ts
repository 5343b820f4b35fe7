/**
 * The records that insert, delete, update and lock one tuple, and their redo.
 *
 *     insert   | line (2) | flags (1) |                                  block 0 carries the tuple's body
 *     delete   | xmax (4) | line (2) | xmax bits (1) | flags (1) |
 *     lock     the same
 *     update   the same for the old version, then | new xmax (4) | new line (2) |
 *              block 0 is the new version's page, with its body; block 1 the old one's, if that is another
 *     confirm  | line (2) |
 *     in place | line (2) |                                              block 0 carries the tuple's new columns
 */
import { AssertionFailure, INVALID_XID, type Xid, assert } from '@quintet/runtime';
import {
  LineState,
  allocateItem,
  encodeLines,
  itemLength,
  itemPosition,
  lineCount,
  lineState,
} from '../page/line-pointers.ts';
import { PageFlag, initPage, maskPage, pagePruneXid, setPageFlag, setPagePruneXid } from '../page/page-header.ts';
import type { Page } from '../page/page.ts';
import { makeTid, writeTid } from '../page/tid.ts';
import { type PageAddress, referTo } from '../redo/page-address.ts';
import type { ImpliedChange, ResourceManager } from '../redo/resource-manager.ts';
import { Visibility, visibilityCleared } from '../visibility-map/visibility-map.ts';
import { type BlockReference, ResourceManagerId, type WalRecord } from '../wal/record.ts';
import {
  HeapTuple,
  Infomask,
  Infomask2,
  changeInfomask,
  changeInfomask2,
  setTupleCommandId,
  tupleInfomask,
} from './heap-tuple.ts';
import { xidPrecedes } from './xid-order.ts';

export const HeapOperation = {
  insert: 0x00,
  delete: 0x10,
  update: 0x20,
  hotUpdate: 0x40,
  confirm: 0x50,
  lock: 0x60,
  inPlace: 0x70,
} as const;
export const HEAP_OPERATION_MASK = 0x70;
export const HEAP_INIT_PAGE = 0x80;

/** In the flags of every record that can clear visibility-map bits. For an update it concerns the old page. */
export const VISIBILITY_CLEARED = 0x01;
const NEW_VISIBILITY_CLEARED = 0x02;
export const INSERT_IS_SPECULATIVE = 0x04;
export const DELETE_IS_SUPER = 0x08;
const DELETE_IS_PARTITION_MOVE = 0x10;

/** The `ctid` of a version whose successor lies in another partition, where nobody can follow it. */
export const MOVED_TO_OTHER_PARTITION = makeTid(0xffffffff, 0xfffd);

/** What a record says about `xmax`. */
export const XmaxBits = { isMulti: 0x01, lockOnly: 0x02, exclusive: 0x04, keyShare: 0x08, keysUpdated: 0x10 } as const;

/** A transaction or a multixact, and the `XmaxBits` that say what it does to a tuple. */
export interface Xmax {
  readonly id: number;
  readonly bits: number;
}

export function setXmaxBits(page: Page, tuple: number, bits: number): void {
  const flags =
    (bits & XmaxBits.isMulti ? Infomask.xmaxIsMulti : 0) |
    (bits & XmaxBits.lockOnly ? Infomask.xmaxLockOnly : 0) |
    (bits & XmaxBits.exclusive ? Infomask.xmaxExclusiveLock : 0) |
    (bits & XmaxBits.keyShare ? Infomask.xmaxKeyShareLock : 0);
  changeInfomask(page, tuple, Infomask.xmaxBits, flags);
  changeInfomask2(page, tuple, Infomask2.keysUpdated, bits & XmaxBits.keysUpdated ? Infomask2.keysUpdated : 0);
}

/** A line of a page, and whether the visibility map promises something about the page that the change breaks. */
export interface HeapTarget {
  readonly address: PageAddress;
  readonly line: number;
  readonly clearsVisibility: boolean;
}

export interface NewTuple extends HeapTarget {
  readonly body: Buffer;
  /** The page is empty, so redo need not read it. */
  readonly initPage: boolean;
}

export function heapInsertRecord(xid: Xid, tuple: NewTuple, speculative: boolean): WalRecord {
  const main = Buffer.allocUnsafe(3);
  main.writeUInt16LE(tuple.line, 0);
  main[2] = (tuple.clearsVisibility ? VISIBILITY_CLEARED : 0) | (speculative ? INSERT_IS_SPECULATIVE : 0);
  const info = HeapOperation.insert | (tuple.initPage ? HEAP_INIT_PAGE : 0);
  return heapRecord(info, xid, [referTo(0, tuple.address, tuple.body, tuple.initPage)], main);
}

export function heapDeleteRecord(xid: Xid, target: HeapTarget, xmax: Xmax, moves = false): WalRecord {
  const main = encodeXmax(8, xmax, target, moves ? DELETE_IS_PARTITION_MOVE : 0);
  return heapRecord(HeapOperation.delete, xid, [referTo(0, target.address)], main);
}

/** Takes back a speculative insertion: the tuple is at once dead to everyone. */
export function heapSuperDeleteRecord(xid: Xid, target: HeapTarget): WalRecord {
  const main = encodeXmax(8, { id: xid, bits: 0 }, target, DELETE_IS_SUPER);
  return heapRecord(HeapOperation.delete, xid, [referTo(0, target.address)], main);
}

export function heapConfirmRecord(xid: Xid, address: PageAddress, line: number): WalRecord {
  const main = Buffer.allocUnsafe(2);
  main.writeUInt16LE(line, 0);
  return heapRecord(HeapOperation.confirm, xid, [referTo(0, address)], main);
}

/** Overwrites all of a tuple's columns with as many bytes, whatever becomes of any transaction. */
export function heapInPlaceRecord(xid: Xid, address: PageAddress, line: number, columns: Buffer): WalRecord {
  return heapRecord(HeapOperation.inPlace, xid, [referTo(0, address, columns)], encodeLines([line]));
}

export function heapLockRecord(xid: Xid, target: HeapTarget, xmax: Xmax): WalRecord {
  return heapRecord(HeapOperation.lock, xid, [referTo(0, target.address)], encodeXmax(8, xmax, target, 0));
}

/** `lockers` becomes the new version's `xmax`, whose flags are in its body. */
export function heapUpdateRecord(
  xid: Xid,
  old: HeapTarget,
  next: NewTuple,
  xmax: Xmax,
  lockers: number,
  hot: boolean,
): WalRecord {
  const samePage = old.address.block === next.address.block;
  const main = encodeXmax(14, xmax, old, next.clearsVisibility && !samePage ? NEW_VISIBILITY_CLEARED : 0);
  main.writeUInt32LE(lockers, 8);
  main.writeUInt16LE(next.line, 12);
  const blocks = [referTo(0, next.address, next.body, next.initPage)];
  if (!samePage) blocks.push(referTo(1, old.address));
  const info = (hot ? HeapOperation.hotUpdate : HeapOperation.update) | (next.initPage ? HEAP_INIT_PAGE : 0);
  return heapRecord(info, xid, blocks, main);
}

function heapRecord(info: number, xid: Xid, blocks: BlockReference[], main: Buffer): WalRecord {
  return { resourceManager: ResourceManagerId.heap, info, xid, blocks, main };
}

function encodeXmax(size: number, xmax: Xmax, target: HeapTarget, flags: number): Buffer {
  const main = Buffer.allocUnsafe(size);
  main.writeUInt32LE(xmax.id, 0);
  main.writeUInt16LE(target.line, 4);
  main[6] = xmax.bits;
  main[7] = flags | (target.clearsVisibility ? VISIBILITY_CLEARED : 0);
  return main;
}

/** Makes a whole tuple of `body`, as of command zero. */
export function placeTuple(page: Page, block: number, line: number, xmin: Xid, body: Uint8Array, xmax = 0): void {
  const tuple = allocateTuple(page, line, body.length);
  page.bytes.set(body, tuple + HeapTuple.body);
  completeTuple(page, block, line, xmin, xmax);
}

/** Returns the tuple's position. */
export function allocateTuple(page: Page, line: number, bodyLength: number): number {
  assert(line > lineCount(page) || lineState(page, line) === LineState.unused, 'a new tuple needs an unused line');
  return allocateItem(page, line, HeapTuple.body + bodyLength);
}

/** Fills in the header of a tuple that has its body. */
export function completeTuple(page: Page, block: number, line: number, xmin: Xid, xmax: number): void {
  const tuple = itemPosition(page, line);
  page.view.setUint32(tuple + HeapTuple.xmin, xmin, true);
  page.view.setUint32(tuple + HeapTuple.xmax, xmax, true);
  setTupleCommandId(page, tuple, 0, false);
  writeTid(page.bytes, tuple + HeapTuple.ctid, makeTid(block, line));
  setPageFlag(page, PageFlag.allVisible, false);
}

/** Sets `xmax` as the record says. Returns the tuple's position. */
function redoXmax(main: Buffer, block: number, page: Page, endsChain: boolean): number {
  const line = main.readUInt16LE(4);
  assert(line <= lineCount(page) && lineState(page, line) === LineState.normal, 'a record names a missing tuple');
  const tuple = itemPosition(page, line);
  setXmaxBits(page, tuple, main[6]!);
  if (main[7]! & DELETE_IS_SUPER) page.view.setUint32(tuple + HeapTuple.xmin, INVALID_XID, true);
  else page.view.setUint32(tuple + HeapTuple.xmax, main.readUInt32LE(0), true);
  setTupleCommandId(page, tuple, 0, false);
  if (!endsChain) return tuple;
  changeInfomask2(page, tuple, Infomask2.hotUpdated, 0);
  const moved = main[7]! & DELETE_IS_PARTITION_MOVE;
  writeTid(page.bytes, tuple + HeapTuple.ctid, moved ? MOVED_TO_OTHER_PARTITION : makeTid(block, line));
  return tuple;
}

function redoRemoval(record: WalRecord, block: number, page: Page): number {
  const pruneXid = pagePruneXid(page);
  if (pruneXid === INVALID_XID || xidPrecedes(record.xid, pruneXid)) setPagePruneXid(page, record.xid);
  setPageFlag(page, PageFlag.allVisible, false);
  return redoXmax(record.main, block, page, true);
}

function redoUpdate(record: WalRecord, block: BlockReference, page: Page): void {
  const newLine = record.main.readUInt16LE(12);
  if (block.id === 1 || record.blocks.length === 1) {
    const old = redoRemoval(record, block.block, page);
    writeTid(page.bytes, old + HeapTuple.ctid, makeTid(record.blocks[0]!.block, newLine));
    if ((record.info & HEAP_OPERATION_MASK) === HeapOperation.hotUpdate)
      changeInfomask2(page, old, 0, Infomask2.hotUpdated);
  }
  if (block.id === 0) placeTuple(page, block.block, newLine, record.xid, block.data!, record.main.readUInt32LE(8));
}

function redo(record: WalRecord, block: BlockReference, page: Page): void {
  if (block.willInit) initPage(page);
  switch (record.info & HEAP_OPERATION_MASK) {
    case HeapOperation.insert:
      return placeTuple(page, block.block, record.main.readUInt16LE(0), record.xid, block.data!);
    case HeapOperation.delete:
      return void redoRemoval(record, block.block, page);
    case HeapOperation.update:
    case HeapOperation.hotUpdate:
      return redoUpdate(record, block, page);
    case HeapOperation.lock:
      // A version that has been replaced can still gain a locker, and must go on pointing to its successor.
      return void redoXmax(record.main, block.block, page, (record.main[6]! & XmaxBits.lockOnly) !== 0);
    case HeapOperation.inPlace: {
      const line = record.main.readUInt16LE(0);
      return page.bytes.set(block.data!, itemPosition(page, line) + itemLength(page, line) - block.data!.length);
    }
    case HeapOperation.confirm:
      // The token of a speculative insertion is never on the page, so there is none to remove.
      return;
    default:
      throw new AssertionFailure(`unknown heap record ${record.info}`);
  }
}

export const NO_IMPLIED_CHANGES: readonly ImpliedChange[] = [];

function impliedChanges({ info, blocks, main }: WalRecord): readonly ImpliedChange[] {
  const operation = info & HEAP_OPERATION_MASK;
  if (operation === HeapOperation.confirm || operation === HeapOperation.inPlace) return NO_IMPLIED_CHANGES;
  const flags = main[operation === HeapOperation.insert ? 2 : 7]!;
  if (!(flags & (VISIBILITY_CLEARED | NEW_VISIBILITY_CLEARED))) return NO_IMPLIED_CHANGES;

  // A locked tuple is as visible as before, but holds a transaction id again.
  const bits = operation === HeapOperation.lock ? Visibility.allFrozen : Visibility.both;
  const changes = [];
  if (flags & VISIBILITY_CLEARED) changes.push(visibilityCleared(blocks.at(-1)!, bits));
  if (flags & NEW_VISIBILITY_CLEARED) changes.push(visibilityCleared(blocks[0]!, bits));
  return changes;
}

export function maskHeapPage(page: Page): void {
  maskPage(page);
  for (let line = lineCount(page); line >= 1; line--) {
    if (lineState(page, line) !== LineState.normal) continue;
    const tuple = itemPosition(page, line);
    const frozen = (tupleInfomask(page, tuple) & Infomask.xminFrozen) === Infomask.xminFrozen;
    changeInfomask(page, tuple, Infomask.xmaxCommitted | Infomask.xmaxInvalid | (frozen ? 0 : Infomask.xminFrozen), 0);
    setTupleCommandId(page, tuple, 0, false);
  }
}

export const HEAP_MANAGER: ResourceManager = { name: 'Heap', redo, impliedChanges, mask: maskHeapPage };
