/**
 * The records that concern many tuples of a heap page, and their redo.
 *
 *     record         main data                                          block 0's data
 *     multi-insert   | flags (1) | - | count (2) | lines (2 each) |     per tuple, 2-aligned: | length (2) | body |
 *     prune          | newest removed xid (4) | redirects (2) | dead (2) |   lines: pairs, then dead, then unused
 *     vacuum         | count (2) |                                      lines that become unused
 *     freeze         | cutoff xid (4) | count (2) |                     per tuple: | xmax (4) | line (2) | infomask2 (2) | infomask (2) | - (2) |
 *     visible        | cutoff xid (4) | map bits (1) |                  block 0 is the map's page, block 1 the heap's
 */
import { AssertionFailure, INVALID_XID, type Xid } from '@quintet/runtime';
import { copyBytes } from '../page/copy-bytes.ts';
import {
  LineState,
  compactItems,
  decodeLines,
  encodeLines,
  itemPosition,
  lineCount,
  lineState,
  setLine,
  setLineCount,
} from '../page/line-pointers.ts';
import { PageFlag, initPage, setPageFlag } from '../page/page-header.ts';
import type { Page } from '../page/page.ts';
import { type PageAddress, referTo } from '../redo/page-address.ts';
import type { ImpliedChange, ResourceManager } from '../redo/resource-manager.ts';
import { Visibility, setVisibility, visibilityCleared } from '../visibility-map/visibility-map.ts';
import { type BlockReference, ResourceManagerId, type WalRecord } from '../wal/record.ts';
import {
  HEAP_INIT_PAGE,
  HEAP_OPERATION_MASK,
  NO_IMPLIED_CHANGES,
  VISIBILITY_CLEARED,
  allocateTuple,
  completeTuple,
  maskHeapPage,
} from './heap-records.ts';
import { HeapTuple } from './heap-tuple.ts';
import { BODY_HEADER_SIZE } from './tuple-bodies.ts';

export const Heap2Operation = { prune: 0x10, vacuum: 0x20, freeze: 0x30, visible: 0x40, multiInsert: 0x50 } as const;
const LAST_IN_MULTI = 0x02;
const FREEZE_PLAN_SIZE = 12;

export interface NewTuples {
  readonly address: PageAddress;
  readonly lines: readonly number[];
  /** A stretch of `TupleBodies`. */
  readonly bodies: Buffer;
  readonly initPage: boolean;
  readonly clearsVisibility: boolean;
}

export interface Pruning {
  /** Pairs of lines, from and to. */
  readonly redirected: number[];
  readonly dead: number[];
  readonly unused: number[];
  newestRemovedXid: Xid;
}

/** What a tuple's header becomes. */
export interface FreezePlan {
  readonly line: number;
  readonly xmax: Xid;
  readonly infomask2: number;
  readonly infomask: number;
}

export function heapMultiInsertRecord(xid: Xid, tuples: NewTuples, last: boolean): WalRecord {
  const { address, lines, bodies, initPage } = tuples;
  // On an empty page the lines go without saying.
  const main = encodeLines([0, lines.length, ...(initPage ? [] : lines)]);
  main[0] = (tuples.clearsVisibility ? VISIBILITY_CLEARED : 0) | (last ? LAST_IN_MULTI : 0);
  const info = Heap2Operation.multiInsert | (initPage ? HEAP_INIT_PAGE : 0);
  return heap2Record(info, [referTo(0, address, bodies, initPage)], main, xid);
}

export function heapPruneRecord(address: PageAddress, pruning: Pruning): WalRecord {
  const { redirected, dead, unused } = pruning;
  const main = Buffer.allocUnsafe(8);
  main.writeUInt32LE(pruning.newestRemovedXid, 0);
  main.writeUInt16LE(redirected.length / 2, 4);
  main.writeUInt16LE(dead.length, 6);
  return heap2Record(Heap2Operation.prune, [referTo(0, address, encodeLines(redirected.concat(dead, unused)))], main);
}

/** Frees dead lines, to which no index points any more. */
export function heapVacuumRecord(address: PageAddress, lines: readonly number[]): WalRecord {
  return heap2Record(Heap2Operation.vacuum, [referTo(0, address, encodeLines(lines))], encodeLines([lines.length]));
}

export function heapFreezeRecord(address: PageAddress, cutoff: Xid, plans: readonly FreezePlan[]): WalRecord {
  const main = Buffer.allocUnsafe(6);
  main.writeUInt32LE(cutoff, 0);
  main.writeUInt16LE(plans.length, 4);
  const data = Buffer.alloc(plans.length * FREEZE_PLAN_SIZE);
  plans.forEach((plan, index) => {
    const at = index * FREEZE_PLAN_SIZE;
    data.writeUInt32LE(plan.xmax, at);
    data.writeUInt16LE(plan.line, at + 4);
    data.writeUInt16LE(plan.infomask2, at + 6);
    data.writeUInt16LE(plan.infomask, at + 8);
  });
  return heap2Record(Heap2Operation.freeze, [referTo(0, address, data)], main);
}

/** `cutoff` is the newest `xmin` on the page. */
export function heapVisibleRecord(map: PageAddress, heap: PageAddress, cutoff: Xid, bits: number): WalRecord {
  const main = Buffer.allocUnsafe(5);
  main.writeUInt32LE(cutoff, 0);
  main[4] = bits;
  return heap2Record(Heap2Operation.visible, [referTo(0, map), referTo(1, heap)], main);
}

function heap2Record(info: number, blocks: BlockReference[], main: Buffer, xid = INVALID_XID): WalRecord {
  return { resourceManager: ResourceManagerId.heap2, info, xid, blocks, main };
}

export function multiInsertBodies({ main, blocks }: WalRecord): Buffer[] {
  const data = blocks[0]!.data!;
  let at = 0;
  return Array.from({ length: main.readUInt16LE(2) }, () => {
    const [start, length] = [at + 2, BODY_HEADER_SIZE + data.readUInt16LE(at)];
    at = start + length + (length & 1);
    return data.subarray(start, start + length);
  });
}

function redoMultiInsert({ main, xid }: WalRecord, { block, data, willInit }: BlockReference, page: Page): void {
  if (willInit) initPage(page);
  const count = main.readUInt16LE(2);
  const source = new DataView(data!.buffer, data!.byteOffset, data!.length);
  for (let index = 0, at = 0; index < count; index++) {
    const length = BODY_HEADER_SIZE + source.getUint16(at, true);
    const line = willInit ? index + 1 : main.readUInt16LE(4 + 2 * index);
    copyBytes(source, at + 2, page.view, allocateTuple(page, line, length) + HeapTuple.body, length);
    completeTuple(page, block, line, xid, 0);
    at += 2 + length + (length & 1);
  }
}

function redoPrune(main: Buffer, lines: readonly number[], page: Page): void {
  const firstDead = 2 * main.readUInt16LE(4);
  const firstUnused = firstDead + main.readUInt16LE(6);
  let index = 0;
  for (; index < firstDead; index += 2) setLine(page, lines[index]!, LineState.redirect, lines[index + 1]);
  for (; index < firstUnused; index++) setLine(page, lines[index]!, LineState.dead);
  freeLines(page, lines.slice(firstUnused), 0);
  compactItems(page);
}

/** Marks `lines` unused, and cuts unused lines off the end of the array down to `minimum`. */
function freeLines(page: Page, lines: readonly number[], minimum: number): void {
  for (const line of lines) setLine(page, line, LineState.unused);
  let count = lineCount(page);
  while (count > minimum && lineState(page, count) === LineState.unused) count--;
  setLineCount(page, count);
  while (count > 0 && lineState(page, count) !== LineState.unused) count--;
  setPageFlag(page, PageFlag.hasFreeLines, count > 0);
}

function redoFreeze(plans: Buffer, page: Page): void {
  for (let at = 0; at < plans.length; at += FREEZE_PLAN_SIZE) {
    const tuple = itemPosition(page, plans.readUInt16LE(at + 4));
    page.view.setUint32(tuple + HeapTuple.xmax, plans.readUInt32LE(at), true);
    page.view.setUint16(tuple + HeapTuple.infomask2, plans.readUInt16LE(at + 6), true);
    page.view.setUint16(tuple + HeapTuple.infomask, plans.readUInt16LE(at + 8), true);
  }
}

function redo(record: WalRecord, block: BlockReference, page: Page): void {
  switch (record.info & HEAP_OPERATION_MASK) {
    case Heap2Operation.multiInsert:
      return redoMultiInsert(record, block, page);
    case Heap2Operation.prune:
      return redoPrune(record.main, decodeLines(block.data), page);
    case Heap2Operation.vacuum:
      return freeLines(page, decodeLines(block.data), 1);
    case Heap2Operation.freeze:
      return redoFreeze(block.data!, page);
    case Heap2Operation.visible:
      if (block.id === 0) return setVisibility(page, record.blocks[1]!.block, record.main[4]!);
      return setPageFlag(page, PageFlag.allVisible, true);
    default:
      throw new AssertionFailure(`unknown heap2 record ${record.info}`);
  }
}

function impliedChanges({ info, blocks, main }: WalRecord): readonly ImpliedChange[] {
  const clears = (info & HEAP_OPERATION_MASK) === Heap2Operation.multiInsert && main[0]! & VISIBILITY_CLEARED;
  return clears ? [visibilityCleared(blocks[0]!, Visibility.both)] : NO_IMPLIED_CHANGES;
}

export const HEAP2_MANAGER: ResourceManager = { name: 'Heap2', redo, impliedChanges, mask: maskHeapPage };
