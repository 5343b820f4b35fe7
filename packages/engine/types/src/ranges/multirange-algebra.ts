/** The set operations on multiranges. Their ranges are in order, so each operation is one pass over both operands. */
import type { RangeAlgebra } from './range-algebra.ts';
import { EMPTY_RANGE, type MultirangeValue, type RangeValue } from './range-value.ts';

/** The smallest range that contains all of a multirange. */
export function spanOf(ranges: MultirangeValue): RangeValue {
  return ranges.length === 0 ? EMPTY_RANGE : { empty: false, lower: ranges[0]!.lower, upper: ranges.at(-1)!.upper };
}

export function asMultirange(range: RangeValue): MultirangeValue {
  return range.empty ? [] : [range];
}

export function intersectMultiranges(algebra: RangeAlgebra, a: MultirangeValue, b: MultirangeValue): MultirangeValue {
  const result: RangeValue[] = [];
  for (let left = 0, right = 0; left < a.length && right < b.length;) {
    const shared = algebra.intersect(a[left]!, b[right]!);
    if (!shared.empty) result.push(shared);
    if (algebra.endsNoLater(a[left]!, b[right]!)) left++;
    else right++;
  }
  return result;
}

export function subtractMultiranges(algebra: RangeAlgebra, a: MultirangeValue, b: MultirangeValue): MultirangeValue {
  const result: RangeValue[] = [];
  let right = 0;
  for (const range of a) {
    let rest: RangeValue | undefined = range;
    while (rest && right < b.length && !algebra.before(rest, b[right]!)) {
      const pieces = algebra.subtract(rest, b[right]!);
      // A range that reaches beyond this one may cut the next one too.
      rest = algebra.endsNoLater(rest, b[right]!) ? undefined : pieces.pop();
      result.push(...pieces);
      if (rest) right++;
    }
    if (rest) result.push(rest);
  }
  return result;
}

export function multirangeContains(algebra: RangeAlgebra, a: MultirangeValue, b: MultirangeValue): boolean {
  let left = 0;
  return b.every((range) => {
    while (left < a.length && algebra.before(a[left]!, range)) left++;
    return left < a.length && algebra.contains(a[left]!, range);
  });
}

export function compareMultiranges(algebra: RangeAlgebra, a: MultirangeValue, b: MultirangeValue): number {
  for (let index = 0; index < Math.min(a.length, b.length); index++) {
    const order = algebra.compare(a[index]!, b[index]!);
    if (order !== 0) return order;
  }
  return a.length - b.length;
}
