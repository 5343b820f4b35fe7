/**
 * Walks the leaves that hold a range of entries, in either direction.
 *
 * Going right it follows the link that a leaf had when it was read, since what has split off since was read with it.
 * Going left it asks that leaf for its neighbour now, since the old one may have split. Entries only ever move right,
 * and a deleted page keeps its links for as long as the scan's snapshot lasts, so neither way can miss an entry.
 */
import { type SerializableTransaction, type Transaction, WHOLE_RELATION, pageTarget } from '@quintet/concurrency';
import {
  BTreeFlag,
  LineState,
  NO_BTREE_PAGE,
  TID_SIZE,
  type Tid,
  firstDataLine,
  hasBTreeFlag,
  heapTidCount,
  heapTidsAt,
  heapTidsOf,
  itemPosition,
  leftSibling,
  lineCount,
  lineState,
  readTid,
  rightSibling,
} from '@quintet/format';
import type { Datum, Value } from '@quintet/types';
import type { Frame } from '../cache/frame.ts';
import type { Heap } from '../heap/heap.ts';
import type { BTree } from './btree.ts';
import { isKnownDead, markDead } from './dead-entries.ts';
import { descend, liesBeyond, lineOf, treePage } from './descent.ts';
import { AFTER_ALL, BEFORE_ALL, type SearchKey } from './key-order.ts';

export interface Bound {
  readonly value: Datum;
  readonly inclusive: boolean;
}

interface Edge extends SearchKey {
  readonly values: Value[];
}

const NOT_STARTED = -1;
/** A scan that has come this far along consecutive blocks will probably go on. */
const LEAVES_BEFORE_READ_AHEAD = 2;

export class LeafCursor {
  /** The leaf's entries that are in range and not marked dead, in the order of the scan, one for each TID. */
  count = 0;
  readonly tids: Tid[] = [];
  readonly lines: number[] = [];
  readonly #from: Edge = { values: [], count: 0, tid: BEFORE_ALL };
  readonly #to: Edge = { values: [], count: 0, tid: BEFORE_ALL };
  #block: number = NO_BTREE_PAGE;
  #nextBlock: number = NO_BTREE_PAGE;
  #continues = false;
  #consecutive = 0;

  constructor(
    private readonly tree: BTree,
    private readonly backward: boolean,
    private readonly reader: Transaction | undefined,
  ) {}

  /**
   * Selects the entries whose leading columns are `equal`, where null means IS NULL, and whose next column lies within
   * the bounds. These are in the order of values, whatever that of the index, and like `notNull` they exclude nulls.
   */
  restart(equal: readonly Value[], lower: Bound | undefined, upper: Bound | undefined, notNull: boolean): void {
    const column = notNull || lower || upper ? this.tree.order.columns[equal.length] : undefined;
    const nullsAhead = column !== undefined && !!column.nullsFirst;
    const nullsBehind = column !== undefined && !column.nullsFirst;
    setEdge(this.#from, equal, column?.descending ? upper : lower, nullsAhead, BEFORE_ALL, AFTER_ALL);
    setEdge(this.#to, equal, column?.descending ? lower : upper, nullsBehind, AFTER_ALL, BEFORE_ALL);
    this.#nextBlock = NOT_STARTED;
    this.count = this.#consecutive = 0;
  }

  /** Reads the next leaf, or gives undefined at the end. Until `advance` it reads the same one again. May stall. */
  read(): Frame | undefined {
    const { tree, backward, lines, tids } = this;
    const leaf = this.#nextLeaf();
    if (this.reader?.serializable) this.#lock(this.reader.serializable, leaf);
    if (!leaf) return undefined;

    const pageEnd = lineCount(leaf) + 1;
    const first = lineOf(tree, this.#from, leaf);
    // Most ranges are of one entry, which two comparisons find.
    const near = Math.min(first + 1, pageEnd);
    const isLong = near < pageEnd && tree.order.liesAfter(this.#to, leaf, near);
    const end = tree.order.search(this.#to, leaf, isLong ? near + 1 : first, isLong ? pageEnd : near);
    this.#continues = backward ? first === firstDataLine(leaf) : end === pageEnd && liesBeyond(tree, this.#to, leaf);

    let count = 0;
    for (let taken = 0; taken < end - first; taken++) {
      const line = backward ? end - 1 - taken : first + taken;
      if (lineState(leaf, line) === LineState.dead) continue;
      const tuple = itemPosition(leaf, line);
      const list = heapTidsAt(leaf.view, tuple);
      const length = list === tuple ? 1 : heapTidCount(leaf.view, tuple);
      for (let position = 0; position < length; position++) {
        lines[count] = line;
        tids[count++] = readTid(leaf.view, list + TID_SIZE * (backward ? length - 1 - position : position));
      }
    }
    this.count = count;
    return leaf;
  }

  advance(leaf: Frame): void {
    this.#consecutive = leaf.block === this.#block + 1 ? this.#consecutive + 1 : 0;
    this.#block = leaf.block;
    this.#nextBlock = !this.#continues ? NO_BTREE_PAGE : this.backward ? leftSibling(leaf) : rightSibling(leaf);
  }

  /**
   * The caller has just seen that the entry's tuples are dead. The leaf may have changed since it was read, so the mark
   * goes by what the line holds now. A posting list is considered once, at its last TID. May stall.
   */
  kill(heap: Heap, entry: number): void {
    const leaf = this.tree.file.main.cached(this.#block);
    const line = this.lines[entry]!;
    if (entry + 1 < this.count && this.lines[entry + 1] === line) return;
    if (!leaf || !hasBTreeFlag(leaf, BTreeFlag.leaf) || hasBTreeFlag(leaf, BTreeFlag.ignored)) return;
    if (line < firstDataLine(leaf) || line > lineCount(leaf)) return;
    const isDead = (tid: Tid): boolean => tid === this.tids[entry] || isKnownDead(heap, tid);
    if (heapTidsOf(leaf.view, itemPosition(leaf, line)).every(isDead)) markDead(leaf, line);
  }

  /** A tree without pages has no leaf to stand for the range. */
  #lock(reader: SerializableTransaction, leaf: Frame | undefined): void {
    const { lockedAs } = this.tree.descriptor;
    if (!lockedAs) return;
    if (leaf) reader.lock(lockedAs.index, pageTarget(leaf.block));
    else if (this.#nextBlock === NOT_STARTED) reader.lock(lockedAs.index, WHOLE_RELATION);
  }

  #nextLeaf(): Frame | undefined {
    const { tree } = this;
    if (this.#nextBlock === NO_BTREE_PAGE) return undefined;
    if (this.#nextBlock === NOT_STARTED) return descend(tree, this.backward ? this.#to : this.#from, 0, false);
    const ahead = this.#consecutive >= LEAVES_BEFORE_READ_AHEAD ? tree.file.cache.readAhead : 1;
    // Each page that is passed over is noted, so that a stall does not lose the way that has been made.
    for (;;) {
      if (this.backward) this.#nextBlock = leftSibling(this.#heir());
      if (this.#nextBlock === NO_BTREE_PAGE) return undefined;
      const leaf = treePage(tree, this.#nextBlock, ahead);
      if (!hasBTreeFlag(leaf, BTreeFlag.ignored)) return leaf;
      if (this.backward) this.#block = leaf.block;
      else this.#nextBlock = rightSibling(leaf);
    }
  }

  /** The leaf last read or, if that has been deleted, the page that has taken its place among its siblings. */
  #heir(): Frame {
    for (;;) {
      const page = treePage(this.tree, this.#block);
      if (!hasBTreeFlag(page, BTreeFlag.deleted)) return page;
      this.#block = rightSibling(page);
    }
  }
}

/** `including` is the TID that puts the entries which equal the edge inside the range. */
function setEdge(
  edge: Edge,
  equal: readonly Value[],
  bound: Bound | undefined,
  skipNulls: boolean,
  including: Tid,
  excluding: Tid,
): void {
  for (let column = 0; column < equal.length; column++) edge.values[column] = equal[column]!;
  edge.count = equal.length;
  if (bound || skipNulls) edge.values[edge.count++] = bound ? bound.value : null;
  edge.tid = (bound ? bound.inclusive : !skipNulls) ? including : excluding;
}
