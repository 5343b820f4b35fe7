/** How the SQL standard measures a type, and the functions in `information_schema` by which drivers ask for that. */
import { catalogRowType, INFORMATION_SCHEMA_OID } from '@quintet/catalog';
import type { Oid } from '@quintet/runtime';
import {
  type ArrayValue,
  builtinTypeOid,
  type CallSite,
  type Field,
  type FunctionDeclaration,
  intervalType,
  NO_TYPMOD,
  type RecordValue,
  type Routine,
  TypeOid,
  TYPMOD_BIAS,
  unpackNumericTypmod,
  type Value,
} from '@quintet/types';
import { declareFunction } from '../extensions/interface/functions.ts';
import type { ExtensionFunction } from '../extensions/interface/module.ts';
import type { SessionEnvironment } from '../session-environment.ts';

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
const BIT_TYPES = ['bit', 'varbit'].map(builtinTypeOid);

/** By the names of the columns in `information_schema.columns`. */
export function measuresOf(oid: Oid, typmod: number): Readonly<Record<string, Value>> {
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
  if (BIT_TYPES.includes(oid)) return { character_maximum_length: typmod < 0 ? null : typmod };
  if (oid === TypeOid.date) return { datetime_precision: 0 };
  if (oid === intervalType.oid) {
    const name = intervalType.displayName(typmod);
    return {
      datetime_precision: Number(/\d/.exec(name)?.[0] ?? DEFAULT_TIME_PRECISION),
      interval_type: /^interval (.*)/.exec(name)?.[1]!.toUpperCase() ?? null,
    };
  }
  return TIME_TYPES.includes(oid) ? { datetime_precision: typmod < 0 ? DEFAULT_TIME_PRECISION : typmod } : {};
}

function measure(name: string, column: string, returns = 'int4'): ExtensionFunction {
  return {
    signature: `${name}(typid oid, typmod int4)`,
    returns,
    volatility: 'immutable',
    body: (oid: Oid, typmod: number) => measuresOf(oid, typmod)[column] ?? null,
  };
}

/** What a domain says of its base type, or else what the column says. */
function underDomain(name: string, returns: string, ofDomain: string, ofColumn: string): ExtensionFunction {
  const read = ({ fields, values }: RecordValue, field: string): Value =>
    values[fields.findIndex((each) => each.name === field)]!;
  return {
    signature: `${name}(pg_attribute, pg_type)`,
    returns,
    volatility: 'immutable',
    body: (column: RecordValue, type: RecordValue) =>
      read(type, 'typtype') === 'd' ? read(type, ofDomain) : read(column, ofColumn),
  };
}

function indexPosition(oid: Oid, attnum: number, { catalog }: SessionEnvironment): number | null {
  const index = catalog.objects.find(oid);
  return (index?.kind === 'index' && index.columns.findIndex((column) => column.attnum === attnum) + 1) || null;
}

const FUNCTIONS: Readonly<Record<number, ExtensionFunction>> = {
  13209: { signature: '_pg_index_position(oid, int2)', returns: 'int4', volatility: 'stable', body: indexPosition },
  13210: underDomain('_pg_truetypid', 'oid', 'typbasetype', 'atttypid'),
  13211: underDomain('_pg_truetypmod', 'int4', 'typtypmod', 'atttypmod'),
  13212: measure('_pg_char_max_length', 'character_maximum_length'),
  13213: measure('_pg_char_octet_length', 'character_octet_length'),
  13215: measure('_pg_numeric_precision', 'numeric_precision'),
  13216: measure('_pg_numeric_precision_radix', 'numeric_precision_radix'),
  13217: measure('_pg_numeric_scale', 'numeric_scale'),
  13218: measure('_pg_datetime_precision', 'datetime_precision'),
  13219: measure('_pg_interval_type', 'interval_type', 'text'),
};

function declared(oid: number, declaration: ExtensionFunction): FunctionDeclaration {
  const typeNamed = (name: string): Oid => catalogRowType(name) ?? builtinTypeOid(name);
  const routine = declareFunction(declaration, oid as Oid, typeNamed, (body) => body);
  return { ...routine, namespace: INFORMATION_SCHEMA_OID };
}

/** Its first column has the type of the array's elements, so its rows are made for each call. */
function expandArray(): FunctionDeclaration {
  const body = ({ elements }: ArrayValue, fields: readonly Field[]): RecordValue[] =>
    elements.map((element, index) => ({ fields, values: [element, index + 1] }));
  const signature = { signature: '_pg_expandarray(anyarray)', returns: 'setof x anyelement, n int4' };
  return {
    ...declared(13208, { ...signature, volatility: 'immutable', body }),
    bind:
      ({ argumentTypes: [array] }: CallSite) =>
      (value: ArrayValue, env: SessionEnvironment) => {
        const types = { x: array!.element!, n: env.type(TypeOid.int4) };
        const fields = Object.entries(types).map(([name, type]) => ({
          name,
          type,
          typmod: NO_TYPMOD,
          collation: type.collation,
        }));
        return body(value, fields);
      },
  };
}

export function standardRoutines(): Routine[] {
  return [expandArray(), ...Object.entries(FUNCTIONS).map(([oid, each]) => declared(Number(oid), each))];
}
