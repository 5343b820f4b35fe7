/**
 * The records that take pages out of a B-tree, and their redo.
 *
 *     record          main data                                               blocks
 *     mark half dead  | parent's line (2) | - | leaf | left | right | top |   0 the leaf; 1 the parent
 *     unlink          | left | right | level | - | safe xid (8) |             0 the page; 1 left; 2 right; 3 the leaf, if
 *                       | leaf's left | leaf's right | next top |             the page is above it; 4 the metapage
 *     reuse           | file (12) | block | safe xid (8) |                    none: it is for a standby's readers
 *     cleanup         none                                                    0 the metapage
 *
 * A half-dead leaf has one item, in the place of its high key, which points to the *top*: the highest page above it that
 * is still to be unlinked.
 */
import { type BlockNumber, INVALID_BLOCK, INVALID_XID, type Xid } from '@quintet/runtime';
import { appendItem, deleteItems, itemBytes, itemPosition } from '../page/line-pointers.ts';
import type { Page } from '../page/page.ts';
import { type PageAddress, referTo } from '../redo/page-address.ts';
import { readUint64, writeUint64 } from '../wal/lsn.ts';
import type { BlockReference, WalRecord } from '../wal/record.ts';
import {
  BTreeFlag,
  HIGH_KEY_LINE,
  btreeLevel,
  initBTreePage,
  initDeletedPage,
  leftSibling,
  rightSibling,
  setLeftSibling,
  setRightSibling,
} from './btree-page.ts';
import { BTreeOperation, type MetapageChange, btreeRecord, referToMetapage } from './btree-record.ts';
import { downlinkTo, minusInfinityDownlink, pivotChild } from './index-tuple.ts';

type TreePage = Page & PageAddress;

export interface Unlinking {
  readonly target: TreePage;
  readonly left: PageAddress | undefined;
  readonly right: PageAddress;
  /** The half-dead leaf, which may be `target`. */
  readonly leaf: TreePage;
  /** What the leaf is to point to from now on. */
  readonly nextTop: BlockNumber;
  /** With its epoch. */
  readonly safeXid: number;
  readonly fastRoot: MetapageChange | undefined;
}

/** INVALID_BLOCK once only the leaf itself is left. */
export function halfDeadTop(leaf: Page): BlockNumber {
  return pivotChild(leaf.view, itemPosition(leaf, HIGH_KEY_LINE));
}

function words(...values: readonly number[]): Buffer {
  const bytes = Buffer.allocUnsafe(4 * values.length);
  values.forEach((value, index) => bytes.writeUInt32LE(value >>> 0, 4 * index));
  return bytes;
}

function blockAt(main: Buffer, offset: number): BlockNumber {
  return main.readUInt32LE(offset) as BlockNumber;
}

/** `line` of `parent` is the downlink to `top`, or to the leaf itself. */
export function btreeMarkHalfDeadRecord(
  leaf: TreePage,
  top: BlockNumber,
  parent: PageAddress,
  line: number,
): WalRecord {
  const main = words(line, leaf.block, leftSibling(leaf), rightSibling(leaf), top === leaf.block ? INVALID_BLOCK : top);
  const blocks = [referTo(0, leaf, undefined, true), referTo(1, parent)];
  return btreeRecord(BTreeOperation.markHalfDead, INVALID_XID, blocks, main);
}

export function btreeUnlinkRecord({ target, left, right, leaf, nextTop, safeXid, fastRoot }: Unlinking): WalRecord {
  const main = Buffer.concat([
    words(leftSibling(target), right.block, btreeLevel(target), 0, 0, 0),
    words(leftSibling(leaf), rightSibling(leaf), nextTop === leaf.block ? INVALID_BLOCK : nextTop),
  ]);
  writeUint64(main, 16, safeXid);
  const blocks = [referTo(0, target, undefined, true)];
  if (left) blocks.push(referTo(1, left));
  blocks.push(referTo(2, right));
  if (leaf !== target) blocks.push(referTo(3, leaf, undefined, true));
  if (fastRoot) blocks.push(referToMetapage(4, fastRoot));
  return btreeRecord(fastRoot ? BTreeOperation.unlinkWithMetapage : BTreeOperation.unlink, INVALID_XID, blocks, main);
}

export function btreeReusePageRecord(xid: Xid, { node, block }: PageAddress, safeXid: number): WalRecord {
  const main = words(node.tablespace, node.database, node.relation, block, 0, 0);
  writeUint64(main, 16, safeXid);
  return btreeRecord(BTreeOperation.reusePage, xid, [], main);
}

export function btreeCleanupRecord(metapage: MetapageChange): WalRecord {
  return btreeRecord(BTreeOperation.metapageCleanup, INVALID_XID, [referToMetapage(0, metapage)], Buffer.alloc(0));
}

/** `at` is where the record has the leaf's left sibling, its right one and the top. */
function initHalfDeadLeaf(page: Page, main: Buffer, at: number): void {
  initBTreePage(page, 0, blockAt(main, at), blockAt(main, at + 4), BTreeFlag.halfDead);
  appendItem(page, minusInfinityDownlink(blockAt(main, at + 8)));
}

export function redoMarkHalfDead({ main }: WalRecord, { id }: BlockReference, page: Page): void {
  if (id === 0) return initHalfDeadLeaf(page, main, 8);
  // The right sibling takes over the downlink and loses its own, so its range of keys grows to the left.
  const line = main.readUInt16LE(0);
  const downlink = itemBytes(page, line);
  downlink.set(downlinkTo(pivotChild(page.view, itemPosition(page, line + 1)), downlink));
  deleteItems(page, [line + 1]);
}

export function redoUnlink({ main }: WalRecord, { id }: BlockReference, page: Page): void {
  const [left, right] = [blockAt(main, 0), blockAt(main, 4)];
  if (id === 0) initDeletedPage(page, main.readUInt32LE(8), left, right, readUint64(main, 16));
  else if (id === 1) setRightSibling(page, right);
  else if (id === 2) setLeftSibling(page, left);
  else initHalfDeadLeaf(page, main, 24);
}
