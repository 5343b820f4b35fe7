/** What VACUUM and ANALYZE have learnt of a relation, as it is stored. */
import type { Oid } from '@quintet/runtime';
import { type DataType, type Datum, viewOf } from '@quintet/types';
import type { ColumnStatistics } from '../relation.ts';

export interface RelationSize {
  readonly pages: number;
  /** -1 if never counted. */
  readonly tuples: number;
  readonly allVisiblePages: number;
}

export const NEVER_MEASURED: RelationSize = { pages: 0, tuples: -1, allVisiblePages: 0 };

type PackedColumnStatistics = Omit<ColumnStatistics, 'commonValues' | 'histogram'> & {
  /** The type of the values. Once the column has another, they say nothing. */
  readonly type: Oid;
  readonly commonValues: readonly string[];
  readonly histogram: readonly string[];
};

export interface RelationStatistics extends RelationSize {
  readonly oid: Oid;
  /** The transaction that stored them, with its epoch. */
  readonly revision?: number;
  readonly columns: Readonly<Record<number, PackedColumnStatistics>>;
}

/** A value's bytes on disk, in base 64. Unlike its text form, they depend on no setting. */
export function packDatum(type: DataType, value: Datum): string {
  const bytes = Buffer.alloc(type.disk.size(value));
  type.disk.write(value, bytes, viewOf(bytes), 0);
  return bytes.toString('base64');
}

export function unpackDatum(type: DataType, packed: string): Datum {
  const bytes = Buffer.from(packed, 'base64');
  return type.disk.read(bytes, viewOf(bytes), 0, bytes.length);
}

export function packStatistics(type: DataType, statistics: ColumnStatistics): PackedColumnStatistics {
  const pack = (values: readonly Datum[]): string[] => values.map((value) => packDatum(type, value));
  const { commonValues, histogram } = statistics;
  return { ...statistics, type: type.oid, commonValues: pack(commonValues), histogram: pack(histogram) };
}

export function unpackStatistics(type: DataType, packed: PackedColumnStatistics): ColumnStatistics {
  const unpack = (values: readonly string[]): Datum[] => values.map((value) => unpackDatum(type, value));
  return { ...packed, commonValues: unpack(packed.commonValues), histogram: unpack(packed.histogram) };
}
