import type { Oid } from '@quintet/runtime';
import type { RangeFamily } from '../ranges/range-value.ts';
import type { Environment } from './environment.ts';

/**
 * A SQL value in memory. Values are immutable, and each has one form:
 *
 *     bool                             boolean
 *     int2, int4, oid, floats, date    number
 *     int8, timestamps (microseconds)  number where that is exact, else bigint
 *     numeric                          Numeric
 *     time (microseconds)              number
 *     timetz, interval                 ZonedTime, Interval
 *     the text types                   string
 *     bytea                            Buffer
 *     an enum                          the OID of its label
 *     arrays, records                  ArrayValue, RecordValue
 *     ranges, multiranges              RangeValue, MultirangeValue
 *     the geometric types              Point, Box and the other shapes
 *     tsvector, tsquery                TsVector, TsQuery
 *     a domain                         as its base type
 */
export type Datum = boolean | number | bigint | string | object;
export type Value = Datum | null;
export type Row = Value[];

/** Elements in row-major order. An empty array has no dimensions. */
export interface ArrayValue {
  readonly lengths: readonly number[];
  readonly lowerBounds: readonly number[];
  readonly elements: readonly Value[];
}

/** A row as a value. It carries its fields because the type `record` says nothing of them. */
export interface RecordValue {
  readonly fields: readonly Field[];
  readonly values: readonly Value[];
}

export interface Field {
  readonly name: string;
  readonly type: DataType;
  readonly typmod: number;
  readonly collation: Oid;
  /** In a named composite type: its number, which unlike its position stays the same when others are dropped. */
  readonly attnum?: number;
}

export interface Collation {
  readonly oid: Oid;
  readonly name: string;
  /** Undefined for the collations that order by code point. */
  readonly locale: string | undefined;
  compare(a: string, b: string): number;
}

export const NO_TYPMOD = -1;

/** How a value lies in a tuple. For a varlena type, offsets and sizes concern the payload, after the header. */
export interface DiskForm<T extends Datum = Datum> {
  /** `typlen`: the size in bytes, or -1 for a varlena. */
  readonly length: number;
  readonly alignment: 1 | 2 | 4 | 8;
  readonly storage: 'plain' | 'main' | 'external' | 'extended';
  /** The result keeps no reference to `bytes`. `view` covers the same memory. */
  read(bytes: Buffer, view: DataView, offset: number, size: number): T;
  size(value: T): number;
  /** Writes `size(value)` bytes over zeros. */
  write(value: T, bytes: Buffer, view: DataView, offset: number): void;
  /** JavaScript that does what `read` does, for generated code to use in place of a call. */
  readonly inlineRead?: (view: string, offset: string) => string;
}

export interface DataType<T extends Datum = Datum> {
  readonly oid: Oid;
  /** As in `pg_type`: `int4`, `_text`. */
  readonly name: string;
  readonly namespace: Oid;
  readonly kind: 'base' | 'array' | 'enum' | 'domain' | 'composite' | 'range' | 'multirange' | 'pseudo';
  /** `typcategory` and `typispreferred`, which steer the resolution of functions and operators. */
  readonly category: string;
  readonly preferred: boolean;
  /** The default collation, or INVALID_OID if the type is not collatable. */
  readonly collation: Oid;
  /** The type of arrays of this one, or INVALID_OID. */
  readonly arrayOid: Oid;
  /** Of an array. */
  readonly element?: DataType;
  /** Of a named composite type, without dropped columns. */
  readonly fields?: readonly Field[];
  /** Of an enum, in order. */
  readonly labels?: readonly EnumLabel[];
  /** Of a domain. Its `parse` and `receive` are those of the base type, and check no constraint. */
  readonly domain?: Domain;
  /** Of a range or a multirange. */
  readonly ranges?: RangeFamily;
  /** What stands between the elements in the text of an array of this type, if not a comma. */
  readonly delimiter?: string;
  readonly disk: DiskForm<T>;
  /** Of a type whose subscripts are a path of keys and positions, as jsonb's are. */
  readonly paths?: {
    /** The type of the parts, if not the whole's. They are then found by number alone, as a point's coordinates are. */
    readonly element?: DataType;
    fetch(container: T, path: readonly (string | number)[]): Value;
    assign(container: T | null, path: readonly (string | number | null)[], value: Value): T | null;
  };

  /** As `format_type` and error messages spell it: `integer`, `character varying(8)`. */
  displayName(typmod?: number): string;
  /** Checks the modifiers in `numeric(10, 2)` and packs them. Absent if the type takes none. */
  packTypmod?(modifiers: readonly number[]): number;

  parse(text: string, typmod: number, env: Environment): T;
  format(value: T, env: Environment): string;
  receive(bytes: Buffer, typmod: number, env: Environment): T;
  send(value: T, env: Environment): Buffer;

  /** The order of the default B-tree operator class. Absent if the type has none. */
  compare?(a: T, b: T, collation?: Collation): number;
  /** A primitive that two values share, as keys of a Map, just when they are equal. Absent if there is no equality. */
  hashKey?(value: T): boolean | number | bigint | string;
}

export interface EnumLabel {
  readonly oid: Oid;
  readonly name: string;
  readonly order: number;
  /** The present transaction added it. */
  readonly uncommitted: boolean;
}

export interface Domain {
  readonly base: DataType;
  readonly baseTypmod: number;
  readonly notNull: boolean;
  /** Expressions in the analyzer's stored form. */
  readonly default: string | undefined;
  readonly checks: readonly { readonly name: string; readonly expression: string }[];
}
