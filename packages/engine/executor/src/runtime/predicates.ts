/** The tests whose three-valued logic is too long to generate in place. */
import type { Task } from '@quintet/runtime';
import { type ArrayValue, type DataType, memberKey, type RecordValue, type Row, type Value } from '@quintet/types';

export type Verdict = boolean | null;

/** `row IS NULL` if `areNull`, else `row IS NOT NULL`. A row can be neither. */
export function allFieldsAre(row: RecordValue | null, areNull: boolean): boolean {
  return row === null ? areNull : row.values.every((value) => (value === null) === areNull);
}

/** `left op ANY (array)` if `any`, else `left op ALL (array)`. */
export function quantify(
  any: boolean,
  left: Value,
  array: ArrayValue | null,
  test: (a: Value, b: Value) => Verdict,
): Verdict {
  if (array === null) return null;
  let result: Verdict = !any;
  for (const element of array.elements) {
    const verdict = test(left, element);
    if (verdict === any) return any;
    if (verdict === null) result = null;
  }
  return result;
}

export function* quantifyWaiting(
  any: boolean,
  left: Value,
  array: ArrayValue | null,
  test: (a: Value, b: Value) => Task<Verdict>,
): Task<Verdict> {
  let result: Verdict = array && !any;
  for (const element of array?.elements ?? []) {
    const verdict = yield* test(left, element);
    if (verdict === any) return any;
    if (verdict === null) result = null;
  }
  return result;
}

export function valueSet(type: DataType, values: readonly Value[]): Set<unknown> {
  return new Set(values.filter((value) => value !== null).map((value) => type.hashKey!(value)));
}

/** The rows of a subquery, for `(a, b) IN (...)`. Where nulls leave it open whether a row is among them, the answer is null. */
export class MembershipTable {
  readonly #whole = new Map<unknown, Row>();
  readonly #withNulls = new Map<unknown, Row>();

  constructor(private readonly types: readonly DataType[]) {}

  add(row: Row): void {
    (row.includes(null) ? this.#withNulls : this.#whole).set(this.#keyOf(row), row);
  }

  contains(row: Row): Verdict {
    const hasNull = row.includes(null);
    if (!hasNull && this.#whole.has(this.#keyOf(row))) return true;
    return this.#mightBeAmong(row, this.#withNulls) || (hasNull && this.#mightBeAmong(row, this.#whole)) ? null : false;
  }

  #mightBeAmong(row: Row, rows: ReadonlyMap<unknown, Row>): boolean {
    for (const other of rows.values()) {
      const differs = this.types.some(
        ({ hashKey }, index) =>
          row[index] !== null && other[index] !== null && hashKey!(row[index]!) !== hashKey!(other[index]!),
      );
      if (!differs) return true;
    }
    return false;
  }

  #keyOf(row: Row): unknown {
    if (row.length === 1) return row[0] === null ? null : this.types[0]!.hashKey!(row[0]!);
    return row.map((value, index) => memberKey(this.types[index]!, value)).join();
  }
}
