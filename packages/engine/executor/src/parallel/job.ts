/** What the leader and a worker say to each other. All of it is plain data. */
import type { AggregateCall, ColumnId, Expression } from '@quintet/analyzer';
import type { Oid, SqlError } from '@quintet/runtime';
import type { DiskForm, Row, Value } from '@quintet/types';
import type { KeyPart } from '../runtime/key-index.ts';

/** A column that is not read is known only by how it lies in a tuple. */
export type JobColumn =
  | { readonly id: ColumnId; readonly type: Oid; readonly missingValue: Value | undefined }
  | Pick<DiskForm, 'length' | 'alignment'>;

/** The first half of an aggregation over a table. */
export interface Job {
  /** A worker keeps the code of recent jobs by this number. */
  readonly number: number;
  readonly columns: readonly JobColumn[];
  readonly filter: readonly Expression[];
  readonly keys: readonly Expression[];
  readonly aggregates: readonly AggregateCall[];
  /** The positions of the statement's parameters that it uses. */
  readonly parameters: readonly number[];
}

/** A group as the leader's own are laid out, with its aggregates unfinished. */
export interface PartialGroup {
  readonly key: readonly KeyPart[];
  readonly group: Row;
}

export type Order =
  | { readonly kind: 'begin'; readonly job: Job; readonly parameters: readonly Value[] }
  | { readonly kind: 'morsel'; readonly index: number }
  | { readonly kind: 'end' };

/** A worker's answer to `end`. It sends an empty one when it has started. */
export interface Report {
  readonly groups: readonly PartialGroup[];
  /** The rows that passed the filter, and those that did not. */
  readonly rows: number;
  readonly removed: number;
  /** Why the groups could not be merged, as when a sum overflows. */
  readonly failure?: Pick<SqlError, 'condition' | 'message'>;
}
