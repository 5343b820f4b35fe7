/**
 * The records that add to a B-tree, and their redo.
 *
 *     record    main data                                                 blocks
 *     insert    | line (2) |                                              0 the page, with the item; 1 the child;
 *                                                                         2 the metapage, for a new fast root
 *     split     | level (4) | first right (2) | new line (2) | posting (2) |  0 left, with the new item if it needs it, and
 *                                                                         the high key; 1 right, with all its items;
 *                                                                         2 the next page; 3 the child
 *     new root  | root (4) | level (4) |                                  0 the root, with its items; 1 the child; 2 metapage
 *
 * A split marks its left half as incomplete. The record that gives the right half a downlink names that page as "the
 * child", and takes the mark away.
 *
 * An entry whose TID falls inside a posting list is logged as it came, with its position in the list, and redo repeats
 * the exchange that `swapIntoPostingList` describes.
 */
import type { Xid } from '@quintet/runtime';
import { appendItem, appendItemOf, encodeLines, insertItem, itemBytes } from '../page/line-pointers.ts';
import type { Page } from '../page/page.ts';
import { type PageAddress, referTo } from '../redo/page-address.ts';
import type { BlockReference, WalRecord } from '../wal/record.ts';
import {
  BTreeFlag,
  NO_BTREE_PAGE,
  firstDataLine,
  initBTreePage,
  leftSibling,
  scratchCopy,
  setBTreeFlag,
  setLeftSibling,
} from './btree-page.ts';
import { BTreeOperation, type MetapageChange, btreeRecord, referToMetapage } from './btree-record.ts';
import { IndexInfo, IndexTuple } from './index-tuple.ts';
import { swapIntoPostingList } from './posting-list.ts';

export interface Insertion {
  readonly line: number;
  readonly item: Buffer;
  /** Where its TID belongs in the posting list just before `line`, or 0. */
  readonly postingPosition: number;
}

export interface Split {
  readonly level: number;
  readonly left: PageAddress;
  readonly right: PageAddress;
  /** The page that was to the right of `left`. */
  readonly next: PageAddress | undefined;
  readonly child: PageAddress | undefined;
  /** The first of the page's old lines that moves. */
  readonly firstRightLine: number;
  readonly insertion: Insertion;
  readonly staysLeft: boolean;
  readonly leftHighKey: Buffer;
  /** From the high key on. */
  readonly rightItems: readonly Buffer[];
}

export function btreeInsertRecord(
  xid: Xid,
  to: PageAddress,
  { line, item, postingPosition }: Insertion,
  child?: PageAddress,
  fastRoot?: MetapageChange,
): WalRecord {
  const main = Buffer.allocUnsafe(2);
  main.writeUInt16LE(line, 0);
  if (postingPosition > 0) {
    const data = Buffer.concat([encodeLines([postingPosition]), item]);
    return btreeRecord(BTreeOperation.insertIntoPostingList, xid, [referTo(0, to, data)], main);
  }
  const blocks = [referTo(0, to, item)];
  if (!child) return btreeRecord(BTreeOperation.insertLeaf, xid, blocks, main);
  blocks.push(referTo(1, child));
  if (fastRoot) blocks.push(referToMetapage(2, fastRoot));
  return btreeRecord(fastRoot ? BTreeOperation.insertWithMetapage : BTreeOperation.insertUpper, xid, blocks, main);
}

export function btreeSplitRecord(xid: Xid, split: Split): WalRecord {
  const { insertion, staysLeft, leftHighKey, firstRightLine } = split;
  // A posting list that goes right is logged whole, as it is after the exchange.
  const postingPosition = insertion.line <= firstRightLine ? insertion.postingPosition : 0;
  const main = Buffer.alloc(10);
  main.writeUInt32LE(split.level, 0);
  main.set(encodeLines([firstRightLine, insertion.line, postingPosition]), 4);
  const blocks = [
    referTo(
      0,
      split.left,
      staysLeft || postingPosition > 0 ? Buffer.concat([insertion.item, leftHighKey]) : leftHighKey,
    ),
    referTo(1, split.right, packItems(split.rightItems), true),
  ];
  if (split.next) blocks.push(referTo(2, split.next));
  if (split.child) blocks.push(referTo(3, split.child));
  return btreeRecord(staysLeft ? BTreeOperation.splitLeft : BTreeOperation.splitRight, xid, blocks, main);
}

/** Without `above`, the root is the tree's first leaf. */
export function btreeNewRootRecord(
  xid: Xid,
  root: PageAddress,
  metapage: MetapageChange,
  above?: { readonly child: PageAddress; readonly downlinks: readonly Buffer[] },
): WalRecord {
  const main = Buffer.allocUnsafe(8);
  main.writeUInt32LE(root.block, 0);
  main.writeUInt32LE(metapage.metadata.level, 4);
  const blocks = [referTo(0, root, above && packItems(above.downlinks), true)];
  if (above) blocks.push(referTo(1, above.child));
  blocks.push(referToMetapage(2, metapage));
  return btreeRecord(BTreeOperation.newRoot, xid, blocks, main);
}

/** Items travel as they lie on a page: the last one first. */
function packItems(items: readonly Buffer[]): Buffer {
  return Buffer.concat(items.toReversed());
}

function unpackItems(data: Buffer | undefined): Buffer[] {
  const items: Buffer[] = [];
  for (let at = 0; data && at < data.length;) {
    const size = data.readUInt16LE(at + IndexTuple.info) & IndexInfo.sizeMask;
    items.push(data.subarray(at, (at += size)));
  }
  return items.reverse();
}

/** Changes the posting list before `line` in place, and returns the entry that is to follow it. */
function exchange(page: Page, line: number, item: Buffer, position: number): Buffer {
  const stored = itemBytes(page, line - 1);
  const { list, entry } = swapIntoPostingList(stored, item, position);
  stored.set(list);
  return entry;
}

function completeSplit(child: Page): void {
  setBTreeFlag(child, BTreeFlag.incompleteSplit, false);
}

export function redoInsert({ info, main }: WalRecord, { id, data }: BlockReference, page: Page): void {
  if (id === 1) return completeSplit(page);
  const line = main.readUInt16LE(0);
  const splitsList = (info & 0xf0) === BTreeOperation.insertIntoPostingList;
  insertItem(page, line, splitsList ? exchange(page, line, data!.subarray(2), data!.readUInt16LE(0)) : data!);
}

function redoLeftHalf({ info, main, blocks }: WalRecord, data: Buffer | undefined, page: Page): void {
  const [firstRightLine, newLine, postingPosition] = [main.readUInt16LE(4), main.readUInt16LE(6), main.readUInt16LE(8)];
  const [highKey, logged] = unpackItems(data);
  const unsplit = scratchCopy(page);
  const newItem = postingPosition > 0 ? exchange(unsplit, newLine, logged!, postingPosition) : logged;
  initBTreePage(page, main.readUInt32LE(0), leftSibling(unsplit), blocks[1]!.block, BTreeFlag.incompleteSplit);
  appendItem(page, highKey!);
  for (let line = firstDataLine(unsplit); line <= firstRightLine; line++) {
    if (line === newLine && (info & 0xf0) === BTreeOperation.splitLeft) appendItem(page, newItem!);
    if (line < firstRightLine) appendItemOf(page, unsplit, line);
  }
}

export function redoSplit(record: WalRecord, block: BlockReference, page: Page): void {
  const { main, blocks } = record;
  switch (block.id) {
    case 0:
      return redoLeftHalf(record, block.data, page);
    case 1: {
      const next = blocks.find(({ id }) => id === 2)?.block ?? NO_BTREE_PAGE;
      initBTreePage(page, main.readUInt32LE(0), blocks[0]!.block, next);
      return unpackItems(block.data).forEach((item) => appendItem(page, item));
    }
    case 2:
      return setLeftSibling(page, blocks[1]!.block);
    default:
      return completeSplit(page);
  }
}

export function redoNewRoot({ main }: WalRecord, block: BlockReference, page: Page): void {
  if (block.id === 1) return completeSplit(page);
  initBTreePage(page, main.readUInt32LE(4), NO_BTREE_PAGE, NO_BTREE_PAGE, BTreeFlag.root);
  for (const item of unpackItems(block.data)) appendItem(page, item);
}
