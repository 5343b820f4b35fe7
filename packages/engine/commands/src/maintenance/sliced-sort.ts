/** A stable sort that lets other connections run. The built-in one would hold the thread for a whole sample. */
import type { Task, TimeSlice } from '@quintet/runtime';

const STEP = 1024;

export function* slicedSort<T>(items: readonly T[], compare: (a: T, b: T) => number, slice: TimeSlice): Task<T[]> {
  if (slice.expired) yield* slice.pause();
  if (items.length <= STEP) return items.toSorted(compare);
  const middle = items.length >> 1;
  const left = yield* slicedSort(items.slice(0, middle), compare, slice);
  const right = yield* slicedSort(items.slice(middle), compare, slice);
  const merged: T[] = [];
  let [inLeft, inRight] = [0, 0];
  while (inLeft < left.length && inRight < right.length) {
    const next = compare(left[inLeft]!, right[inRight]!) <= 0 ? left[inLeft++]! : right[inRight++]!;
    if (merged.push(next) % STEP === 0 && slice.expired) yield* slice.pause();
  }
  return merged.concat(left.slice(inLeft), right.slice(inRight));
}
