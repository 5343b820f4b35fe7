/** Writes a B-tree bottom up from entries that come in order. Each level fills one page at a time, left to right. */
import {
  BTREE_METAPAGE,
  BTREE_PAGE_CAPACITY,
  BTreeFlag,
  LINE_POINTER_SIZE,
  NO_BTREE_PAGE,
  PAGE_SIZE,
  PIVOT_HEAP_TID_SPACE,
  type Tid,
  appendItem,
  insertItem,
  HIGH_KEY_LINE,
  postingListBytes,
  postingListSize,
  TID_SIZE,
  withHeapTids,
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
import { INNER_FILL_FACTOR } from './split-point.ts';

interface OpenPage {
  readonly block: BlockNumber;
  readonly left: BlockNumber;
  /** What its parent will know it by. */
  readonly downlink: Buffer;
  readonly items: Buffer[];
  free: number;
}

/** A tenth of a page, which is about what the default fill factor leaves free. */
const MAX_LIST_SIZE = 812;

export class PageBuilder {
  readonly #levels: OpenPage[] = [];
  #blocks = 1;
  /** The posting list that is being gathered. */
  #pending: { readonly entry: Buffer; readonly tids: Tid[] } | undefined;

  constructor(
    private readonly tree: BTree,
    private readonly xid: Xid,
  ) {}

  add(entry: Buffer, tid: Tid): void {
    const { deduplicates, allEqualImage, descriptor } = this.tree;
    if (!deduplicates || !allEqualImage || descriptor.unique) return this.#add(entry, 0);
    const pending = this.#pending;
    const fits = pending && postingListSize(entry.length, pending.tids.length + 1) <= MAX_LIST_SIZE;
    if (fits && differOnlyInTid(pending.entry, entry)) return void pending.tids.push(tid);
    this.#addPending();
    this.#pending = { entry, tids: [tid] };
  }

  #addPending(): void {
    if (!this.#pending) return;
    const { entry, tids } = this.#pending;
    this.#add(tids.length > 1 ? withHeapTids(entry, tids) : entry, 0);
  }

  #add(item: Buffer, level: number): void {
    let page = (this.#levels[level] ??= this.#open(NO_BTREE_PAGE, undefined));
    const reserved = (PAGE_SIZE * (100 - (level > 0 ? INNER_FILL_FACTOR : this.tree.fillFactor))) / 100;
    const fits = page.free >= item.length + (level === 0 ? PIVOT_HEAP_TID_SPACE : 0);
    // The last item would become the high key, and lose its posting list.
    const isFilled =
      page.free < Math.floor(reserved) &&
      page.items.length > 1 &&
      page.free + postingListBytes(page.items.at(-1)!) < Math.floor(reserved);
    if (!fits || isFilled) page = this.#turnPage(page, level);
    append(page, item, level);
  }

  /** Returns the number of blocks. */
  finish(): number {
    this.#addPending();
    let root = NO_BTREE_PAGE;
    // Closing a level adds to the one above, which may add a level.
    for (let level = 0; level < this.#levels.length; level++) {
      const page = this.#levels[level]!;
      const isRoot = level === this.#levels.length - 1;
      this.#write(page, level, NO_BTREE_PAGE, undefined, isRoot ? BTreeFlag.root : 0);
      if (isRoot) root = page.block;
      else this.#add(page.downlink, level + 1);
    }
    const metapage = this.tree.file.main.overwrite(BTREE_METAPAGE);
    const level = Math.max(0, this.#levels.length - 1);
    initMetapage(metapage, {
      root,
      level,
      fastRoot: root,
      fastLevel: level,
      deletedPages: 0,
      allEqualImage: this.tree.allEqualImage,
    });
    this.tree.file.logPage(this.xid, metapage);
    return this.#blocks;
  }

  /** The page's last item moves on to the next, and leaves its room to the high key. */
  #turnPage(full: OpenPage, level: number): OpenPage {
    const moved = full.items.pop()!;
    const highKey = level > 0 ? moved : separator(this.tree, full.items.at(-1)!, moved);
    const next = (this.#levels[level] = this.#open(full.block, highKey));
    append(next, moved, level);
    this.#write(full, level, next.block, highKey, 0);
    this.#add(full.downlink, level + 1);
    return next;
  }

  #open(left: BlockNumber, lowKey: Buffer | undefined): OpenPage {
    const block = this.#blocks++ as BlockNumber;
    const downlink = lowKey ? downlinkTo(block, lowKey) : minusInfinityDownlink(block);
    // One line pointer is for the high key, and one for the next item.
    return { block, left, downlink, items: [], free: BTREE_PAGE_CAPACITY - 2 * LINE_POINTER_SIZE };
  }

  #write(page: OpenPage, level: number, right: BlockNumber, highKey: Buffer | undefined, flags: number): void {
    const frame = this.tree.file.main.overwrite(page.block);
    initBTreePage(frame, level, page.left, right, flags);
    for (const item of page.items) appendItem(frame, item);
    if (highKey) insertItem(frame, HIGH_KEY_LINE, highKey);
    this.tree.file.logPage(this.xid, frame);
  }
}

function append(page: OpenPage, item: Buffer, level: number): void {
  const stored = level > 0 && page.items.length === 0 ? minusInfinityDownlink(pivotChild(viewOf(item), 0)) : item;
  page.items.push(stored);
  page.free -= stored.length + LINE_POINTER_SIZE;
}

function differOnlyInTid(a: Buffer, b: Buffer): boolean {
  // The length is among the bytes that come first.
  for (let at = TID_SIZE; at < a.length; at++) if (a[at] !== b[at]) return false;
  return true;
}
