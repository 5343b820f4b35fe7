/** What a routine gives back. Its caller reads a row's fields by position and trusts their types, so those are checked. */
import { SqlError } from '@quintet/runtime';
import {
  baseType,
  type DataType,
  type Environment,
  type Field,
  type RecordValue,
  TypeOid,
  type Value,
} from '@quintet/types';
import type { RoutineSource } from '../compile-routine.ts';
import type { Variable } from '../syntax/names.ts';
import type { Call } from './call.ts';

export function checkShape(given: readonly Field[], wanted: readonly Field[], complaint: string): void {
  if (given === wanted) return;
  const refuse = (detail: string): SqlError => new SqlError('datatype_mismatch', complaint, { detail });
  if (given.length !== wanted.length) {
    throw refuse(
      `Number of returned columns (${given.length}) does not match expected column count (${wanted.length}).`,
    );
  }
  for (const [at, { type, typmod }] of wanted.entries()) {
    const field = given[at]!;
    if (field.type.oid === type.oid && (typmod < 0 || field.typmod === typmod)) continue;
    const [has, wants] = [field.type.displayName(field.typmod), type.displayName(typmod)];
    throw refuse(`Returned type ${has} does not match expected type ${wants} in column ${at + 1}.`);
  }
}

/** Any value that is not a row of a known shape passes as it is. */
export function resultRow(
  { resultType }: { readonly resultType: DataType },
  value: Value,
  env: Environment,
  complaint = 'returned record type does not match expected record type',
): Value {
  const { fields } = baseType(resultType);
  if (!fields) return value;
  if (value !== null) checkShape((value as RecordValue).fields, fields, complaint);
  const row = value && { fields, values: (value as RecordValue).values };
  if (resultType.domain) env.checkDomain(resultType, row);
  return row;
}

/** The output parameters as a row, or one alone as it is. */
export function outputsOf(
  { resultType, isProcedure }: RoutineSource,
  outputs: readonly Variable[],
  { values }: Call,
): Value {
  if (outputs.length === 0) return resultType.oid === TypeOid.void ? '' : null;
  if (outputs.length === 1 && !isProcedure) return values[outputs[0]!.slot]!;
  return { fields: resultType.fields!, values: outputs.map(({ slot }) => values[slot]!) };
}
