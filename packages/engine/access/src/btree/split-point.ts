/**
 * Where to divide a page's items. The rules are PostgreSQL's, so the same insertions give the same pages.
 *
 * First the points are ranked by how near they come to the wanted balance: even, or with the left half left full where
 * keys ascend. Then, among those that come near enough, the one that gives the shortest pivot wins.
 */
import {
  BTREE_PAGE_CAPACITY,
  IndexTuple,
  LINE_POINTER_SIZE,
  PIVOT_HEAP_TID_SPACE,
  indexTupleHeapTid,
  isPostingList,
  makeTid,
  postingListBytes,
  tidBlock,
  viewOfItem,
} from '@quintet/format';
import { assert } from '@quintet/runtime';
import type { BTree } from './btree.ts';
import { columnsToSeparate } from './entries.ts';

export const INNER_FILL_FACTOR = 70;
/** Duplicates mostly arrive in the order of their TIDs, so a page of one value will get little more. */
export const SINGLE_VALUE_FILL_FACTOR = 96;
/** How far from the best balance a page may be split for the sake of a shorter pivot, as a share of its items. */
const TOLERANCE = { leaf: 0.05, inner: 0.075 };
/** A posting list no larger than this is not worth allowing for. */
const SMALL_ITEM_SPACE = 64;
/** The largest entry that is taken for a pair of counters, with its line pointer. */
const TWO_INT8_SPACE = 28;

export interface Overflow {
  /** All but the high key, the new item among them. */
  readonly items: readonly Buffer[];
  readonly newIndex: number;
  readonly leaf: boolean;
  /** Undefined for the rightmost page. */
  readonly highKey: Buffer | undefined;
}

interface Point {
  /** Of the first item that goes right. */
  readonly index: number;
  readonly leftFree: number;
  readonly rightFree: number;
}

/** The index of the first item that goes right. */
export function chooseSplit(tree: BTree, overflow: Overflow): number {
  const { items, newIndex, leaf, highKey } = overflow;
  const points = possiblePoints(overflow);
  assert(points.length > 0, 'a page can always be split');
  const leftFill = leaf ? tree.fillFactor : INNER_FILL_FACTOR;

  // The right edge is where ascending keys go, and they never come back to the left half. So is the end of a group.
  let fill = highKey ? undefined : leftFill;
  if (leaf && highKey && extendsGroup(tree, overflow)) {
    if (newIndex === items.length - 1 || (newIndex + 2) / (items.length + 1) > leftFill / 100) fill = leftFill;
    else if (points.some(({ index }) => index === newIndex + 1)) return newIndex + 1;
  }
  const ranked = rank(points, fill);
  const oldSpace = items.reduce((sum, item) => sum + spaceOf(item), -spaceOf(items[newIndex]));
  const near = nearBest(ranked, Math.floor(oldSpace * (leaf ? TOLERANCE.leaf : TOLERANCE.inner)));
  if (!leaf) return cheapest(near, ({ index }) => items[index]!.length, 0).index;

  const { keyCount } = tree.order;
  const pivotColumns = ({ index }: Point): number => columnsToSeparate(tree, items[index - 1]!, items[index]!);
  const fewestColumns = (among: readonly Point[]): number => {
    const indexes = among.map(({ index }) => index);
    return columnsToSeparate(tree, items[Math.min(...indexes) - 1]!, items[Math.max(...indexes)]!);
  };
  const fewest = fewestColumns(near);
  if (fewest <= keyCount) return cheapest(near, pivotColumns, fewest).index;

  if (fewestColumns(points) <= keyCount) {
    // The middle is all duplicates. Keeping them together is worth any imbalance, unless keys are descending towards
    // them, when each split would leave a right half that nothing more ever goes to.
    const { index } = cheapest(ranked, pivotColumns, keyCount);
    const recurs = highKey && index === newIndex;
    return recurs ? ranked[0]!.index : index;
  }
  const endsRun = !highKey || columnsToSeparate(tree, highKey, items[newIndex]!) <= keyCount;
  return (endsRun ? rank(ranked, SINGLE_VALUE_FILL_FACTOR) : ranked)[0]!.index;
}

function spaceOf(item: Buffer | undefined): number {
  return item ? item.length + LINE_POINTER_SIZE : 0;
}

/** Those where both halves fit, from left to right. */
function possiblePoints({ items, leaf, highKey }: Overflow): Point[] {
  const points: Point[] = [];
  let left = BTREE_PAGE_CAPACITY;
  let right = items.reduce((free, item) => free - spaceOf(item), BTREE_PAGE_CAPACITY - spaceOf(highKey));
  for (let index = 1; index < items.length; index++) {
    left -= spaceOf(items[index - 1]);
    right += spaceOf(items[index - 1]);
    // The first item on the right also makes the left's high key. On an inner page it then loses its own key.
    const firstRight = items[index]!;
    const list = leaf && spaceOf(firstRight) > SMALL_ITEM_SPACE ? postingListBytes(firstRight) : 0;
    const leftFree = left - spaceOf(firstRight) - (leaf ? PIVOT_HEAP_TID_SPACE - list : 0);
    const rightFree = right + (leaf ? 0 : firstRight.length - IndexTuple.dataWithoutNulls);
    if (leftFree >= 0 && rightFree >= 0) points.push({ index, leftFree, rightFree });
  }
  return points;
}

/** `fill` is the percentage of the items that should stay left. Without it, the halves should be even. */
function rank(points: readonly Point[], fill: number | undefined): Point[] {
  const imbalance = ({ leftFree, rightFree }: Point): number =>
    Math.abs(
      fill === undefined ? leftFree - rightFree : Math.trunc((fill / 100) * leftFree - (1 - fill / 100) * rightFree),
    );
  return points.toSorted((a, b) => imbalance(a) - imbalance(b));
}

function nearBest(ranked: readonly Point[], tolerance: number): readonly Point[] {
  const best = ranked[0]!;
  const end = ranked.findIndex(
    ({ leftFree, rightFree }) =>
      Math.max(Math.abs(leftFree - best.leftFree), Math.abs(rightFree - best.rightFree)) > tolerance,
  );
  return end < 0 ? ranked : ranked.slice(0, end);
}

/** The first with the least cost. The search ends at one that costs only `enough`. */
function cheapest(points: readonly Point[], costOf: (point: Point) => number, enough: number): Point {
  let best = { point: points[0]!, cost: Infinity };
  for (const point of points) {
    const cost = costOf(point);
    if (cost < best.cost) best = { point, cost };
    if (cost <= enough) break;
  }
  return best.point;
}

/**
 * Whether the new entry looks like the next of an ascending series within a group, as the lines of one order are: all
 * entries are small and of one size, and it shares leading columns with the one before, whose row is next to its own.
 */
function extendsGroup(tree: BTree, { items, newIndex }: Overflow): boolean {
  const [previous, item] = [items[newIndex - 1], items[newIndex]!];
  if (!previous || tree.order.keyCount === 1 || spaceOf(item) > TWO_INT8_SPACE) return false;
  if (items.some(({ length }) => length !== item.length)) return false;
  if (newIndex < items.length - 1) {
    const [before, tid] = [previous, item].map((entry) => indexTupleHeapTid(viewOfItem(entry), 0)) as [number, number];
    const adjacent = tidBlock(before) === tidBlock(tid) || tid === makeTid(tidBlock(before) + 1, 1);
    if (!adjacent || isPostingList(viewOfItem(previous), 0)) return false;
  }
  const columns = columnsToSeparate(tree, previous, item);
  return columns > 1 && columns <= tree.order.keyCount;
}
