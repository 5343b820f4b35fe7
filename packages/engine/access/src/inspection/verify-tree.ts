/**
 * Checks that a B-tree is what searches take it to be, level by level from the root. Each check of a page against its
 * sibling or its child is one attempt, so it holds while others write. The caller's snapshot keeps pages from reuse.
 */
import { type Snapshot, retrying } from '@quintet/concurrency';
import {
  BTREE_MAGIC,
  BTREE_METAPAGE,
  BTREE_VERSION,
  BTreeFlag,
  HIGH_KEY_LINE,
  LineState,
  MAX_BTREE_TUPLE_SIZE,
  NO_BTREE_PAGE,
  PIVOT_HEAP_TID_SPACE,
  type Page,
  btreeLevel,
  firstDataLine,
  hasBTreeFlag,
  heapTidsOf,
  indexTupleKeyCount,
  isPivot,
  isRightmost,
  isSoundIndexTuple,
  itemBytes,
  itemLength,
  itemPosition,
  lastHeapTid,
  leftSibling,
  lineCount,
  lineState,
  pivotChild,
  readMetapage,
  rightSibling,
  tidBlock,
  tidOffset,
} from '@quintet/format';
import { SqlError, type Task } from '@quintet/runtime';
import type { BTree } from '../btree/btree.ts';
import { type BuildSource, visitRows } from '../indexes/table-rows.ts';
import { descend, lineOf, treePage } from '../btree/descent.ts';
import { keyOfPivot } from '../btree/entries.ts';
import type { SearchKey } from '../btree/key-order.ts';
import type { Frame } from '../cache/frame.ts';
import type { Heap } from '../heap/heap.ts';

/** The first four bytes of a pivot are a block number, which is no part of its key. */
const PIVOT_KEY_START = 4;

/** Throws XX002 at the first fault. With `fromRoot`, it also searches for each entry. */
export function verifyTree(tree: BTree, snapshot: Snapshot, fromRoot: boolean): Task<void> {
  return new TreeVerifier(tree, snapshot, fromRoot).run();
}

/** Throws XX001 unless each row that the snapshot sees has its entry. The tree must have been verified. */
export function* verifyAllIndexed(tree: BTree, heap: Heap, source: BuildSource, snapshot: Snapshot): Task<void> {
  yield* visitRows(heap, snapshot.transaction, { ...source, snapshot }, (values, tid) =>
    retrying(() => {
      const line = findEntry(tree, { values, count: tree.order.keyCount, tid });
      if (line !== undefined && line !== LineState.dead) return;
      const row = `heap tuple (${tidBlock(tid)},${tidOffset(tid)}) from table "${heap.descriptor.name}"`;
      throw new SqlError('data_corrupted', `${row} lacks matching index tuple within index "${tree.descriptor.name}"`);
    }),
  );
}

/** The state of the line that has just this key and TID, if a search finds one. May stall. */
function findEntry(tree: BTree, key: SearchKey): LineState | undefined {
  const leaf = descend(tree, key, 0, false);
  if (!leaf) return undefined;
  const line = lineOf(tree, { ...key, tid: key.tid + 1 }, leaf) - 1;
  if (line < firstDataLine(leaf) || tree.order.liesAfter({ ...key, tid: 0 }, leaf, line)) return undefined;
  return heapTidsOf(leaf.view, itemPosition(leaf, line)).includes(key.tid) ? lineState(leaf, line) : undefined;
}

function keyAt(tree: BTree, page: Page, line: number): SearchKey {
  return keyOfPivot(tree, itemBytes(page, line));
}

/** An inner page's first item has no key. */
function firstKeyLine(page: Page): number {
  return firstDataLine(page) + (btreeLevel(page) > 0 ? 1 : 0);
}

class TreeVerifier {
  constructor(
    private readonly tree: BTree,
    private readonly snapshot: Snapshot,
    private readonly fromRoot: boolean,
  ) {}

  *run(): Task<void> {
    let { root: leftmost, level } = yield* this.#step(BTREE_METAPAGE, () => this.#checkMetapage());
    for (; leftmost !== NO_BTREE_PAGE; level--) {
      let below: typeof leftmost | undefined;
      for (let block = leftmost, visited = 0; block !== NO_BTREE_PAGE;) {
        if (++visited > (yield* this.tree.blocks())) throw this.#fault('circular link chain found', block);
        const { right, children, keys } = yield* this.#step(block, () => this.#checkPage(block, level));
        below ??= children[0];
        for (const child of children) yield* this.#step(block, () => this.#checkDownlink(block, level, child));
        for (const key of keys) yield* this.#step(block, () => this.#checkFound(block, key));
        block = right;
      }
      leftmost = below ?? NO_BTREE_PAGE;
    }
  }

  #fault(what: string, block: number, line?: number): SqlError {
    const detail = line === undefined ? `Block=${block}.` : `Index tid=(${block},${line}).`;
    return new SqlError('index_corrupted', `${what} in index "${this.tree.descriptor.name}"`, { detail });
  }

  *#step<T>(block: number, attempt: () => T): Task<T> {
    const { slice } = this.snapshot.transaction.backend;
    if (slice.expired) yield* slice.pause();
    try {
      return yield* retrying(attempt);
    } catch (error) {
      throw error instanceof RangeError ? this.#fault('value reaches beyond its page', block) : error;
    }
  }

  #checkMetapage(): ReturnType<typeof readMetapage> {
    const page = treePage(this.tree, BTREE_METAPAGE);
    const meta = readMetapage(page);
    const fault = (what: string): SqlError => this.#fault(what, BTREE_METAPAGE);
    if (!hasBTreeFlag(page, BTreeFlag.meta) || meta.magic !== BTREE_MAGIC) throw fault('meta page is corrupt');
    if (meta.version !== BTREE_VERSION) throw fault('version mismatch');
    if (meta.allEqualImage && !this.tree.allEqualImage)
      throw fault('metapage incorrectly indicates that deduplication is safe');
    if (meta.root === NO_BTREE_PAGE) return meta;
    const [root, fastRoot] = [this.#page(meta.root, meta.level), this.#page(meta.fastRoot, meta.fastLevel)];
    if (!hasBTreeFlag(root, BTreeFlag.root | BTreeFlag.incompleteSplit))
      throw fault(`block ${root.block} is not true root`);
    if (leftSibling(fastRoot) !== NO_BTREE_PAGE) throw fault(`fast root ${fastRoot.block} is not leftmost`);
    return meta;
  }

  /** A page whose items are safe to read. */
  #page(block: number, level: number): Frame {
    const page = treePage(this.tree, block);
    if (hasBTreeFlag(page, BTreeFlag.meta)) throw this.#fault('invalid meta page found', block);
    if (btreeLevel(page) !== level || hasBTreeFlag(page, BTreeFlag.leaf) !== (level === 0)) {
      throw this.#fault(`page is not on level ${level}`, block);
    }
    if (hasBTreeFlag(page, BTreeFlag.deleted)) return page;
    if (lineCount(page) < firstKeyLine(page) - 1) throw this.#fault('page lacks high key or downlink', block);
    for (let line = lineCount(page); line >= 1; line--) {
      if (!isSoundIndexTuple(page, line)) throw this.#fault('index tuple size does not equal lp_len', block, line);
    }
    return page;
  }

  #checkPage(block: number, level: number): { right: Frame['block']; children: Frame['block'][]; keys: SearchKey[] } {
    const { tree } = this;
    const page = this.#page(block, level);
    const found = { right: rightSibling(page), children: [] as Frame['block'][], keys: [] as SearchKey[] };
    if (hasBTreeFlag(page, BTreeFlag.ignored) && isRightmost(page))
      throw this.#fault('fell off the end of a level', block);
    // The page before checked that it led to a live one, so this has been deleted since.
    if (hasBTreeFlag(page, BTreeFlag.deleted)) return found;
    const right = isRightmost(page) ? undefined : this.#page(found.right, level);
    if (right && (leftSibling(right) !== block || hasBTreeFlag(right, BTreeFlag.deleted))) {
      throw this.#fault('left link/right link pair not in agreement', block);
    }
    if (hasBTreeFlag(page, BTreeFlag.halfDead)) return found;

    for (let line = 1; line <= lineCount(page); line++) this.#checkItem(page, line);
    for (let line = firstDataLine(page); line <= lineCount(page); line++) {
      if (level > 0) found.children.push(pivotChild(page.view, itemPosition(page, line)));
      if (line < firstKeyLine(page)) continue;
      const key = keyAt(tree, page, line);
      const last = level > 0 ? key : { ...key, tid: lastHeapTid(page.view, itemPosition(page, line)) };
      if (right && tree.order.liesAfter(last, page, HIGH_KEY_LINE))
        throw this.#fault('high key invariant violated', block, line);
      if (
        line < lineCount(page) &&
        tree.order.liesAfter({ ...last, tid: last.tid + (level > 0 ? 0 : 1) }, page, line + 1)
      ) {
        throw this.#fault('item order invariant violated', block, line);
      }
      if (level === 0 && this.fromRoot && lineState(page, line) !== LineState.dead) found.keys.push(key);
    }
    // An inner page that is being deleted has only its keyless item, and has given its range away.
    if (right && (level === 0 || found.children.length > 1) && !this.#startsAfter(right, page, HIGH_KEY_LINE)) {
      throw this.#fault('cross page item order invariant violated', block);
    }
    return found;
  }

  #checkItem(page: Frame, line: number): void {
    const { keyCount } = this.tree.order;
    const tuple = itemPosition(page, line);
    const isEntry = btreeLevel(page) === 0 && line >= firstDataLine(page);
    const isKeyless = line >= firstDataLine(page) && line < firstKeyLine(page);
    const columns = indexTupleKeyCount(page.view, tuple, keyCount);
    if (isEntry === isPivot(page.view, tuple) || columns > keyCount || isKeyless !== (columns === 0)) {
      throw this.#fault('wrong number of index tuple attributes', page.block, line);
    }
    if (itemLength(page, line) > MAX_BTREE_TUPLE_SIZE + (isEntry ? 0 : PIVOT_HEAP_TID_SPACE)) {
      throw this.#fault('index row size exceeds maximum', page.block, line);
    }
    const tids = isEntry ? heapTidsOf(page.view, tuple) : [];
    if (tids.some((tid, position) => tidOffset(tid) === 0 || tid <= (tids[position - 1] ?? 0))) {
      throw this.#fault('misplaced heap TID', page.block, line);
    }
  }

  #startsAfter(page: Page, bound: Page, line: number): boolean {
    const first = firstKeyLine(page);
    return first > lineCount(page) || this.tree.order.liesAfter(keyAt(this.tree, page, first), bound, line);
  }

  /** The child, with the pages that have split off it and have no downlink yet, must fill just the range that it is given. */
  #checkDownlink(block: number, level: number, childBlock: number): void {
    const parent = treePage(this.tree, block);
    if (hasBTreeFlag(parent, BTreeFlag.deleted)) return;
    const last = lineCount(parent);
    let line = firstDataLine(parent);
    while (line <= last && pivotChild(parent.view, itemPosition(parent, line)) !== childBlock) line++;
    // A split or a deletion has taken the downlink away meanwhile.
    if (line > last) return;

    let child = this.#page(childBlock, level - 1);
    if (hasBTreeFlag(child, BTreeFlag.halfDead) && last === firstDataLine(parent)) return;
    if (hasBTreeFlag(child, BTreeFlag.ignored)) throw this.#fault('downlink to deleted page found', block, line);
    if (line >= firstKeyLine(parent) && !this.#startsAfter(child, parent, line)) {
      throw this.#fault('down-link lower bound invariant violated', block, line);
    }
    for (const seen = new Set<number>(); hasBTreeFlag(child, BTreeFlag.incompleteSplit) && !seen.has(child.block);) {
      seen.add(child.block);
      child = this.#page(rightSibling(child), level - 1);
    }
    const boundOf = (page: Page, at: number): Buffer =>
      at === HIGH_KEY_LINE && isRightmost(page) ? Buffer.alloc(0) : itemBytes(page, at).subarray(PIVOT_KEY_START);
    if (!boundOf(child, HIGH_KEY_LINE).equals(boundOf(parent, line < last ? line + 1 : HIGH_KEY_LINE))) {
      throw this.#fault('mismatch between parent key and child high key', block, line);
    }
  }

  /** An entry that has gone since its page was read is no fault. */
  #checkFound(block: number, key: SearchKey): void {
    if (findEntry(this.tree, key) !== undefined) return;
    const page = treePage(this.tree, block);
    for (let line = firstDataLine(page); !hasBTreeFlag(page, BTreeFlag.ignored) && line <= lineCount(page); line++) {
      if (keyAt(this.tree, page, line).tid === key.tid)
        throw this.#fault('could not find tuple using search from root page', block, line);
    }
  }
}
