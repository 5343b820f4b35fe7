/**
 * The records that change a B-tree, and their redo.
 *
 *     record    main data                                             blocks
 *     insert    | line (2) |                                          0 the page, with the item; 1 the child
 *     split     | level (4) | first right (2) | new line (2) | - (2) |  0 left, with the new item if it goes there, and
 *                                                                     the high key; 1 right, with all its items;
 *                                                                     2 the next page; 3 the child
 *     new root  | root (4) | level (4) |                              0 the root, with its items; 1 the child; 2 metapage
 *     delete    | newest removed xid (4) | count (2) | - (2) |        0 the leaf, with the lines
 *     vacuum    | count (2) | - (2) |                                 the same
 *
 * A split marks its left half as incomplete. The record that gives the right half a downlink names
 * that page as "the child", and takes the mark away.
 */
import { AssertionFailure, INVALID_XID, type Xid } from '@quintet/runtime';
import {
  LineState,
  appendItem,
  decodeLines,
  deleteItems,
  encodeLines,
  insertItem,
  itemBytes,
  lineCount,
  setLineState,
} from '../page/line-pointers.ts';
import { maskPage } from '../page/page-header.ts';
import { PAGE_SIZE, type Page, pageOver } from '../page/page.ts';
import { type PageAddress, referTo } from '../redo/page-address.ts';
import type { ResourceManager } from '../redo/resource-manager.ts';
import { type BlockReference, ResourceManagerId, type WalRecord } from '../wal/record.ts';
import {
  BTreeFlag,
  NO_BTREE_PAGE,
  firstDataLine,
  hasBTreeFlag,
  initBTreePage,
  leftSibling,
  setBTreeFlag,
  setLeftSibling,
} from './btree-page.ts';
import { IndexInfo, IndexTuple } from './index-tuple.ts';
import { BTREE_VERSION, decodeMetadata, initMetapage } from './metapage.ts';

const Operation = {
  insertLeaf: 0x00,
  insertUpper: 0x10,
  splitLeft: 0x30,
  splitRight: 0x40,
  delete: 0x70,
  newRoot: 0xa0,
  vacuum: 0xc0,
} as const;

export interface Split {
  readonly level: number;
  readonly left: PageAddress;
  readonly right: PageAddress;
  /** The page that was to the right of `left`. */
  readonly next: PageAddress | undefined;
  readonly child: PageAddress | undefined;
  /** The first of the page's old lines that moves. */
  readonly firstRightLine: number;
  readonly newLine: number;
  /** The new item, if it stays on the left. */
  readonly newLeftItem: Buffer | undefined;
  readonly leftHighKey: Buffer;
  /** From the high key on. */
  readonly rightItems: readonly Buffer[];
}

export function btreeInsertRecord(
  xid: Xid,
  to: PageAddress,
  line: number,
  item: Buffer,
  child?: PageAddress,
): WalRecord {
  const main = Buffer.allocUnsafe(2);
  main.writeUInt16LE(line, 0);
  const blocks = [referTo(0, to, item)];
  if (child) blocks.push(referTo(1, child));
  return btreeRecord(child ? Operation.insertUpper : Operation.insertLeaf, xid, blocks, main);
}

export function btreeSplitRecord(xid: Xid, split: Split): WalRecord {
  const { newLeftItem, leftHighKey } = split;
  const main = Buffer.alloc(10);
  main.writeUInt32LE(split.level, 0);
  main.writeUInt16LE(split.firstRightLine, 4);
  main.writeUInt16LE(split.newLine, 6);
  const blocks = [
    referTo(0, split.left, newLeftItem ? Buffer.concat([newLeftItem, leftHighKey]) : leftHighKey),
    referTo(1, split.right, packItems(split.rightItems), true),
  ];
  if (split.next) blocks.push(referTo(2, split.next));
  if (split.child) blocks.push(referTo(3, split.child));
  return btreeRecord(newLeftItem ? Operation.splitLeft : Operation.splitRight, xid, blocks, main);
}

/** Without `above`, the root is the tree's first leaf. */
export function btreeNewRootRecord(
  xid: Xid,
  root: PageAddress,
  metapage: PageAddress,
  above?: { readonly child: PageAddress; readonly level: number; readonly downlinks: readonly Buffer[] },
): WalRecord {
  const main = Buffer.allocUnsafe(8);
  main.writeUInt32LE(root.block, 0);
  main.writeUInt32LE(above?.level ?? 0, 4);
  // | version | root | level | fast root | fast level | deleted pages | all equal image |
  const metadata = Buffer.alloc(28);
  metadata.writeUInt32LE(BTREE_VERSION, 0);
  metadata.set(main, 4);
  metadata.set(main, 12);

  const blocks = [referTo(0, root, above && packItems(above.downlinks), true)];
  if (above) blocks.push(referTo(1, above.child));
  blocks.push(referTo(2, metapage, metadata, true));
  return btreeRecord(Operation.newRoot, xid, blocks, main);
}

/** Removes entries that scans have marked dead, to make room. */
export function btreeDeleteRecord(
  xid: Xid,
  leaf: PageAddress,
  lines: readonly number[],
  newestRemoved: Xid,
): WalRecord {
  const main = Buffer.alloc(8);
  main.writeUInt32LE(newestRemoved, 0);
  main.writeUInt16LE(lines.length, 4);
  return btreeRecord(Operation.delete, xid, [referTo(0, leaf, encodeLines(lines))], main);
}

export function btreeVacuumRecord(leaf: PageAddress, lines: readonly number[]): WalRecord {
  const blocks = [referTo(0, leaf, encodeLines(lines))];
  return btreeRecord(Operation.vacuum, INVALID_XID, blocks, encodeLines([lines.length, 0]));
}

function btreeRecord(info: number, xid: Xid, blocks: BlockReference[], main: Buffer): WalRecord {
  return { resourceManager: ResourceManagerId.btree, info, xid, blocks, main };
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

const unsplit = pageOver(Buffer.alloc(PAGE_SIZE));

function redoLeftHalf({ main, blocks }: WalRecord, data: Buffer | undefined, page: Page): void {
  const firstRightLine = main.readUInt16LE(4);
  const newLine = main.readUInt16LE(6);
  const [highKey, newItem] = unpackItems(data);
  unsplit.bytes.set(page.bytes);
  initBTreePage(page, main.readUInt32LE(0), leftSibling(unsplit), blocks[1]!.block, BTreeFlag.incompleteSplit);
  appendItem(page, highKey!);
  for (let line = firstDataLine(unsplit); line <= firstRightLine; line++) {
    if (newItem && line === newLine) appendItem(page, newItem);
    if (line < firstRightLine) appendItem(page, itemBytes(unsplit, line));
  }
}

function redoSplit(record: WalRecord, block: BlockReference, page: Page): void {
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

function redoNewRoot(main: Buffer, block: BlockReference, page: Page): void {
  const level = main.readUInt32LE(4);
  if (block.id === 1) return completeSplit(page);
  if (block.id === 2) return initMetapage(page, decodeMetadata(block.data!));
  initBTreePage(page, level, NO_BTREE_PAGE, NO_BTREE_PAGE, BTreeFlag.root);
  for (const item of unpackItems(block.data)) appendItem(page, item);
}

function completeSplit(child: Page): void {
  setBTreeFlag(child, BTreeFlag.incompleteSplit, false);
}

function redo(record: WalRecord, block: BlockReference, page: Page): void {
  switch (record.info & 0xf0) {
    case Operation.insertLeaf:
    case Operation.insertUpper:
      return block.id === 0 ? insertItem(page, record.main.readUInt16LE(0), block.data!) : completeSplit(page);
    case Operation.splitLeft:
    case Operation.splitRight:
      return redoSplit(record, block, page);
    case Operation.newRoot:
      return redoNewRoot(record.main, block, page);
    case Operation.delete:
    case Operation.vacuum:
      deleteItems(page, decodeLines(block.data));
      return setBTreeFlag(page, BTreeFlag.hasGarbage, false);
    default:
      throw new AssertionFailure(`unknown B-tree record ${record.info}`);
  }
}

/** Scans mark entries dead without logging it. */
function mask(page: Page): void {
  maskPage(page);
  if (!hasBTreeFlag(page, BTreeFlag.leaf)) return;
  setBTreeFlag(page, BTreeFlag.hasGarbage, false);
  for (let line = lineCount(page); line >= 1; line--) setLineState(page, line, LineState.normal);
}

export const BTREE_MANAGER: ResourceManager = { name: 'Btree', redo, mask };
