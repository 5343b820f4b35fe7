/**
 * VACUUM's pass over a B-tree: it removes the entries of dead rows, deletes the leaves that this empties, and offers
 * pages that were deleted long enough ago for reuse.
 *
 * It reads the file from front to back. A split may meanwhile move entries from a page ahead to a reused one behind, so
 * it listens for those and goes back.
 */
import { retrying } from '@quintet/concurrency';
import {
  BTREE_METAPAGE,
  BTreeFlag,
  type Tid,
  btreeCleanupRecord,
  btreeLevel,
  btreeVacuumRecord,
  hasBTreeFlag,
  readMetapage,
  rightSibling,
} from '@quintet/format';
import { INVALID_XID, type Task, type TimeSlice } from '@quintet/runtime';
import type { BTree } from '../btree/btree.ts';
import { planRemoval } from '../btree/dead-entries.ts';
import { metapageChange, treePage } from '../btree/descent.ts';
import { isRecyclable, offerPage } from '../btree/free-pages.ts';
import { finishSplit } from '../btree/insertion.ts';
import { advanceDeletion, isEmptyLeaf } from '../btree/page-deletion.ts';

/** Resting pages are worth a pass of their own when they are this share of the index. */
const RESTING_SHARE = 1 / 20;

/** Returns how many entries remain. */
export function vacuumIndex(tree: BTree, isDead: (tid: Tid) => boolean, slice: TimeSlice): Task<number> {
  return new IndexVacuum(tree, isDead, slice).run();
}

/** For a VACUUM that had no entries to remove. */
export function* recycleIndexPages(tree: BTree, slice: TimeSlice): Task<void> {
  const { deletedPages } = yield* retrying(() => readMetapage(treePage(tree, BTREE_METAPAGE)));
  if (deletedPages > (yield* tree.blocks()) * RESTING_SHARE) yield* vacuumIndex(tree, () => false, slice);
}

class IndexVacuum {
  #remaining = 0;
  /** The first block that the pass has not been through. */
  #next = BTREE_METAPAGE + 1;
  readonly #behind = new Set<number>();
  /** Deleted, and not yet reusable. */
  readonly #resting = new Set<number>();

  constructor(
    private readonly tree: BTree,
    private readonly isDead: (tid: Tid) => boolean,
    private readonly slice: TimeSlice,
  ) {}

  *run(): Task<number> {
    const { tree } = this;
    const stopListening = tree.onKeysMoved((from, to) => {
      if (to < this.#next && (from >= this.#next || this.#behind.has(from))) this.#behind.add(to);
    });
    try {
      // The size is known after the first look, so nobody can extend the file between the last look and the end.
      while (this.#behind.size > 0 || this.#next < (yield* tree.blocks())) {
        const [block = this.#next] = this.#behind;
        if (yield* this.#step(() => this.#visit(block))) yield* this.#deleteFrom(block);
      }
    } finally {
      stopListening();
    }
    yield* this.#finish();
    return this.#remaining;
  }

  *#step<T>(attempt: () => T): Task<T> {
    if (this.slice.expired) yield* this.slice.pause();
    return yield* retrying(() => {
      this.tree.file.admit();
      return attempt();
    });
  }

  /** Returns whether the page is an empty leaf. */
  #visit(block: number): boolean {
    const { tree } = this;
    const { main, cache } = tree.file;
    let page = main.page(block, cache.readAhead);
    let isEmpty = false;
    if (isRecyclable(tree, page)) offerPage(tree, block);
    else if (hasBTreeFlag(page, BTreeFlag.deleted)) this.#resting.add(block);
    else {
      if (hasBTreeFlag(page, BTreeFlag.incompleteSplit)) finishSplit(tree, INVALID_XID, page);
      page = main.page(block);
      let kept = 0;
      const isDead = (tid: Tid): boolean => this.isDead(tid) || (kept++, false);
      const removal = btreeLevel(page) === 0 && planRemoval(page, isDead);
      if (removal) tree.file.apply(btreeVacuumRecord(page, removal), [page]);
      if (block === this.#next) this.#remaining += kept;
      isEmpty = isEmptyLeaf(page);
    }
    if (!this.#behind.delete(block)) this.#next++;
    return isEmpty;
  }

  /** An empty right sibling may have been waiting to become its parent's only child, so it is tried next. */
  *#deleteFrom(block: number): Task<void> {
    const { tree } = this;
    for (let deleted = true; deleted;) {
      deleted = false;
      const onDeleted = (page: number): void => {
        this.#resting.add(page);
        deleted ||= page === block;
      };
      while (!deleted && (yield* this.#step(() => advanceDeletion(tree, block, onDeleted))));
      if (deleted) block = yield* retrying(() => rightSibling(treePage(tree, block)));
    }
  }

  *#finish(): Task<void> {
    const { tree } = this;
    // They were deleted in about this order, so the first that must rest on speaks for the others.
    for (const block of this.#resting) {
      if (!(yield* this.#step(() => isRecyclable(tree, tree.file.main.page(block))))) break;
      yield* this.#step(() => offerPage(tree, block));
      this.#resting.delete(block);
    }
    yield* this.#step(() => {
      const change = metapageChange(tree, { deletedPages: this.#resting.size });
      if (readMetapage(change.page).deletedPages === this.#resting.size) return;
      tree.file.apply(btreeCleanupRecord(change), [change.page]);
    });
  }
}
