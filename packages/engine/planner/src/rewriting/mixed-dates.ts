/**
 * Dates and timestamps have different forms, so a comparison across them can use neither an index nor statistics.
 * Where one side is a constant, it is restated in the other side's type: `day < timestamp '2024-01-31 12:00'` becomes
 * `day <= date '2024-01-31'`. A plan is kept for one value of TimeZone only, so the constant may depend on that. A value
 * that is not yet known, such as `current_date`, is cast instead, if the other side's type is the finer one.
 */
import { type Call, constant, type Expression, freeColumns } from '@quintet/analyzer';
import type { Oid } from '@quintet/runtime';
import {
  type Comparison,
  dateToTimestamp,
  fromLocalTime,
  NO_TYPMOD,
  sessionTimeZone,
  splitTimestamp,
  type Timestamp,
  TypeOid,
} from '@quintet/types';
import type { Planning } from '../planning.ts';
import { MIRRORED } from './comparisons.ts';

/** From the coarsest to the finest. */
const TYPES: readonly Oid[] = [TypeOid.date, TypeOid.timestamp, TypeOid.timestamptz];
/** Within so many days of 2000, each conversion is in range. */
const SAFE_DAYS = 2_000_000;
/** A comparison with a moment after a day's midnight, as one with the day. */
const WITH_ITS_DAY: Partial<Record<Comparison, Comparison>> = { '<': '<=', '<=': '<=', '>': '>', '>=': '>' };

function restate(
  planning: Planning,
  comparison: Comparison,
  value: Timestamp,
  from: Oid,
  to: Oid,
): [Comparison | undefined, Timestamp] | undefined {
  const { days, micros } = from === TypeOid.date ? { days: Number(value), micros: 0 } : splitTimestamp(value);
  // A wall clock may show one time at two instants, so an instant cannot be restated as a local time.
  if (from === TypeOid.timestamptz || Math.abs(days) > SAFE_DAYS) return undefined;
  if (to === TypeOid.date) return [micros === 0 ? comparison : WITH_ITS_DAY[comparison], days];
  const local = from === TypeOid.date ? dateToTimestamp(days) : value;
  return [
    comparison,
    to === TypeOid.timestamp ? local : fromLocalTime(local, sessionTimeZone(planning.context.environment)),
  ];
}

export function alignDateComparison(planning: Planning, call: Call): Call {
  const { catalog } = planning;
  if (!call.operator || call.args.length !== 2) return call;
  const { name, argumentTypes } = catalog.operator(call.operator);
  const isMixed = argumentTypes[0] !== argumentTypes[1] && argumentTypes.every((type) => TYPES.includes(type));
  const side =
    isMixed && Object.hasOwn(MIRRORED, name) ? call.args.findIndex((each) => freeColumns(each).size === 0) : -1;
  if (side < 0) return call;
  const [fixed, other] = [call.args[side]!, call.args[1 - side]!];
  const [from, to] = [argumentTypes[side]!, argumentTypes[1 - side]!];
  const given = side === 0 ? MIRRORED[name as Comparison] : (name as Comparison);
  const typed = { type: to, typmod: NO_TYPMOD, collation: fixed.collation };
  const comparing = (comparison: Comparison, operand: Expression): Call => {
    const operator = catalog
      .findOperators({ schema: 'pg_catalog', name: comparison })
      .find((each) => each.argumentTypes.every((type) => type === to))!;
    return { ...call, args: [other, operand], operator: operator.oid, routine: operator.function };
  };

  if (fixed.kind === 'constant') {
    const [comparison, value] =
      (fixed.value !== null && restate(planning, given, fixed.value as Timestamp, from, to)) || [];
    return comparison ? comparing(comparison, constant(typed, value!)) : call;
  }
  if (TYPES.indexOf(from) > TYPES.indexOf(to)) return call;
  const routine = catalog.findCast(from, to)!.method as Oid;
  return comparing(given, {
    kind: 'call',
    ...typed,
    routine,
    inputCollation: call.inputCollation,
    cast: 'implicit',
    args: [fixed],
  });
}
