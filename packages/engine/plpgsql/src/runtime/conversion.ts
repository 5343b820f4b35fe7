/** Assignment in a routine tries SQL's assignment cast first, and then goes through the text forms. Rows go field by field. */
import { analyzeLooseCast } from '@quintet/analyzer';
import { type CompiledFormula, compileFormula } from '@quintet/executor';
import { SqlError, type Task } from '@quintet/runtime';
import { baseType, type DataType, type Field, NO_TYPMOD, type RecordValue, TypeOid, type Value } from '@quintet/types';
import { isRow, type Variable } from '../syntax/names.ts';
import type { Call } from './call.ts';

type Wanted = Pick<Field, 'type' | 'typmod'>;

/** A change to the catalog makes new descriptors of users' types, but a new cast may join two built-in ones. */
const casts = new WeakMap<
  Wanted,
  { readonly from: DataType; readonly version: number; readonly cast: CompiledFormula }
>();

export function unassignedRecord({ name }: Variable): SqlError {
  return new SqlError('object_not_in_prerequisite_state', `record "${name}" is not assigned yet`, {
    detail: 'The tuple structure of a not-yet-assigned record is indeterminate.',
  });
}

export function noSuchField({ name }: Variable, field: string): SqlError {
  return new SqlError('undefined_column', `record "${name}" has no field "${field}"`);
}

function* cast({ env, host }: Call, value: Value, from: DataType, to: Wanted): Task<Value> {
  if (from.oid === to.type.oid && to.typmod === NO_TYPMOD) return value;
  const { catalog } = env;
  let known = casts.get(to);
  if (known?.from !== from || known.version !== catalog.version) {
    const expression = analyzeLooseCast({ catalog, environment: env }, from, to.type, to.typmod);
    casts.set(to, (known = { from, version: catalog.version, cast: compileFormula(catalog, expression) }));
  }
  return known.cast.suspends
    ? yield* known.cast.evaluate([value], env, host.snapshot)
    : known.cast.evaluate([value], env);
}

/** Surplus fields are dropped, and missing ones are null. */
export function* convertRow(call: Call, row: RecordValue | null, to: Wanted): Task<Value> {
  const base = baseType(to.type);
  const fields = base.oid === TypeOid.record ? undefined : base.fields;
  if (row && fields && row.fields !== fields) {
    call.checkWidth(row.fields, fields);
    const values: Value[] = [];
    for (const [at, field] of fields.entries()) {
      values.push(yield* convert(call, row.values[at] ?? null, row.fields[at]?.type ?? baseType(field.type), field));
    }
    row = { fields, values };
  }
  return to.type.domain ? yield* cast(call, row, base, to) : row;
}

export function convert(call: Call, value: Value, from: DataType, to: Wanted): Task<Value> {
  if (!isRow(to)) return cast(call, value, from, to);
  if (value === null || isRow({ type: from })) return convertRow(call, value as RecordValue | null, to);
  if (to.type.oid !== TypeOid.record) return cast(call, value, from, to);
  throw new SqlError('datatype_mismatch', 'cannot use a non-composite value where a row is wanted');
}
