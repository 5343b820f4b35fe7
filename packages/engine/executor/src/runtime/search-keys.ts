/** Lists of index keys and of TIDs. */
import type { ArrayValue, Collation, DataType, Datum, Row, Value } from '@quintet/types';

const TIDS_PER_BLOCK = 65536;
const MAX_TUPLES_PER_PAGE = 291;

/** The elements of `= ANY (array)` in the order in which the scan meets them, so that its rows stay in order. */
export function distinctElements(
  { elements }: ArrayValue,
  type: DataType,
  collation: Collation | undefined,
  descending: boolean,
): Datum[] {
  const compare = (a: Datum, b: Datum): number => type.compare!(a, b, collation);
  const sorted = elements.filter((element) => element !== null).sort(compare);
  const distinct = sorted.filter((element, index) => index === 0 || compare(sorted[index - 1]!, element) !== 0);
  return descending ? distinct.reverse() : distinct;
}

export function* combinations([first, ...rest]: readonly (readonly Value[])[]): Generator<Row> {
  if (!first) return yield [];
  for (const value of first) for (const tail of combinations(rest)) yield [value, ...tail];
}

function blockOf(tid: number): number {
  return Math.floor(tid / TIDS_PER_BLOCK);
}

/** The pages that a bitmap names as a `whole`, or else those of which it names rows. */
export function pageCount(tids: Float64Array, whole: boolean): number {
  return new Set(tids.filter((tid) => (tid % TIDS_PER_BLOCK === 0) === whole).map(blockOf)).size;
}

type TidBound = { readonly value: number | null; readonly inclusive: boolean } | undefined;

/** For each page between the bounds, the TIDs that could be on it. */
export function* tidRange(blocks: number, lower: TidBound, upper: TidBound): Generator<number[]> {
  if (lower?.value === null || upper?.value === null) return;
  const first = lower ? lower.value! + Number(!lower.inclusive) : 0;
  const last = upper ? upper.value! - Number(!upper.inclusive) : Infinity;
  for (let block = blockOf(first); block < blocks && block <= blockOf(last); block++) {
    const tids = Array.from({ length: MAX_TUPLES_PER_PAGE }, (_, line) => block * TIDS_PER_BLOCK + line + 1);
    yield tids.filter((tid) => tid >= first && tid <= last);
  }
}
