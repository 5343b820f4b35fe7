/** Writes a B-tree bottom up from entries that come in order. Each level fills one page at a time, left to right. */
import {
  BTREE_METAPAGE,
  BTREE_PAGE_CAPACITY,
  BTreeFlag,
  LINE_POINTER_SIZE,
  NO_BTREE_PAGE,
  PAGE_SIZE,
  appendItem,
  downlinkTo,
  initBTreePage,
  initMetapage,
  minusInfinityDownlink,
  pivotChild,
} from '@quintet/format';
import type { BlockNumber, Xid } from '@quintet/runtime';
import { viewOf } from '@quintet/types';
import type { BTree } from './btree.ts';
import { separator } from './entries.ts';
import { INNER_FILL_FACTOR, PIVOT_TID_BYTES } from './split-point.ts';

interface OpenPage {
  readonly block: BlockNumber;
  readonly left: BlockNumber;
  /** What its parent will know it by. */
  readonly downlink: Buffer;
  readonly items: Buffer[];
  free: number;
}

export class PageBuilder {
  readonly #levels: OpenPage[] = [];
  #blocks = 1;

  constructor(
    private readonly tree: BTree,
    private readonly xid: Xid,
  ) {}

  add(item: Buffer, level = 0): void {
    let page = (this.#levels[level] ??= this.#open(NO_BTREE_PAGE, undefined));
    const reserved = (PAGE_SIZE * (100 - (level > 0 ? INNER_FILL_FACTOR : this.tree.fillFactor))) / 100;
    const fits = page.free >= item.length + (level === 0 ? PIVOT_TID_BYTES : 0);
    if (!fits || (page.free < Math.floor(reserved) && page.items.length > 1)) page = this.#turnPage(page, level);
    append(page, item, level);
  }

  /** Returns the number of blocks. */
  finish(): number {
    let root = NO_BTREE_PAGE;
    // Closing a level adds to the one above, which may add a level.
    for (let level = 0; level < this.#levels.length; level++) {
      const page = this.#levels[level]!;
      const isRoot = level === this.#levels.length - 1;
      this.#write(page, level, NO_BTREE_PAGE, page.items, isRoot ? BTreeFlag.root : 0);
      if (isRoot) root = page.block;
      else this.add(page.downlink, level + 1);
    }
    const metapage = this.tree.file.main.overwrite(BTREE_METAPAGE);
    const level = Math.max(0, this.#levels.length - 1);
    initMetapage(metapage, { root, level, fastRoot: root, fastLevel: level, deletedPages: 0, allEqualImage: false });
    this.tree.file.logPage(this.xid, metapage);
    return this.#blocks;
  }

  /** The page's last item moves on to the next, and leaves its room to the high key. */
  #turnPage(full: OpenPage, level: number): OpenPage {
    const moved = full.items.pop()!;
    const highKey = level > 0 ? moved : separator(this.tree, full.items.at(-1)!, moved);
    const next = (this.#levels[level] = this.#open(full.block, highKey));
    append(next, moved, level);
    this.#write(full, level, next.block, [highKey, ...full.items], 0);
    this.add(full.downlink, level + 1);
    return next;
  }

  #open(left: BlockNumber, lowKey: Buffer | undefined): OpenPage {
    const block = this.#blocks++ as BlockNumber;
    const downlink = lowKey ? downlinkTo(block, lowKey) : minusInfinityDownlink(block);
    // One line pointer is for the high key, and one for the next item.
    return { block, left, downlink, items: [], free: BTREE_PAGE_CAPACITY - 2 * LINE_POINTER_SIZE };
  }

  #write(page: OpenPage, level: number, right: BlockNumber, items: readonly Buffer[], flags: number): void {
    const frame = this.tree.file.main.overwrite(page.block);
    initBTreePage(frame, level, page.left, right, flags);
    for (const item of items) appendItem(frame, item);
    this.tree.file.logPage(this.xid, frame);
  }
}

function append(page: OpenPage, item: Buffer, level: number): void {
  const stored = level > 0 && page.items.length === 0 ? minusInfinityDownlink(pivotChild(viewOf(item), 0)) : item;
  page.items.push(stored);
  page.free -= stored.length + LINE_POINTER_SIZE;
}
