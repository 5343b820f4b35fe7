/** A type as the SQL standard's views describe it. */
import type { SystemRow } from '@quintet/catalog';
import type { Oid } from '@quintet/runtime';
import { CollationOid, type DataType, NamespaceOid, TypeOid, TYPMOD_BIAS, unpackNumericTypmod } from '@quintet/types';
import type { SessionState } from '../settings/session-state.ts';
import { schemaOf } from './rows.ts';

const MAX_CHARACTER_BYTES = 4;
const MAX_VALUE_BYTES = 2 ** 30;
const DEFAULT_TIME_PRECISION = 6;
const BINARY_PRECISIONS = new Map([
  [TypeOid.int2, 16],
  [TypeOid.int4, 32],
  [TypeOid.int8, 64],
  [TypeOid.float4, 24],
  [TypeOid.float8, 53],
]);
const TIME_TYPES = [TypeOid.time, TypeOid.timetz, TypeOid.timestamp, TypeOid.timestamptz];

/** The three columns, such as `table_catalog`, `table_schema` and `table_name`, that name an object. */
export function standardName(
  prefix: string,
  object: { readonly namespace: Oid; readonly name: string },
  env: SessionState,
): SystemRow {
  return {
    [`${prefix}_catalog`]: env.catalog.databaseName,
    [`${prefix}_schema`]: schemaOf(env, object),
    [`${prefix}_name`]: object.name,
  };
}

export function yesOrNo(truth: unknown): string {
  return truth ? 'YES' : 'NO';
}

function measuresOf({ oid }: DataType, typmod: number): SystemRow {
  const bits = BINARY_PRECISIONS.get(oid);
  if (bits) return { numeric_precision: bits, numeric_precision_radix: 2, numeric_scale: bits % 16 === 0 ? 0 : null };
  if (oid === TypeOid.numeric) {
    const { precision = null, scale = null } = typmod < 0 ? {} : unpackNumericTypmod(typmod);
    return { numeric_precision: precision, numeric_precision_radix: 10, numeric_scale: scale };
  }
  if (oid === TypeOid.text || oid === TypeOid.varchar || oid === TypeOid.bpchar) {
    const length = typmod < 0 ? null : typmod - TYPMOD_BIAS;
    return {
      character_maximum_length: length,
      character_octet_length: length === null ? MAX_VALUE_BYTES : length * MAX_CHARACTER_BYTES,
    };
  }
  if (oid === TypeOid.date) return { datetime_precision: 0 };
  return TIME_TYPES.includes(oid) ? { datetime_precision: typmod < 0 ? DEFAULT_TIME_PRECISION : typmod } : {};
}

export function standardType(type: DataType, typmod: number, collation: Oid, env: SessionState): SystemRow {
  const isBuiltIn = type.namespace === NamespaceOid.pg_catalog;
  return {
    data_type: type.element ? 'ARRAY' : isBuiltIn ? type.displayName() : 'USER-DEFINED',
    ...measuresOf(type, typmod),
    ...standardName('udt', type, env),
    ...(collation &&
      collation !== CollationOid.default &&
      standardName('collation', env.catalog.objects.get(collation, 'collation'), env)),
  };
}
