/** The places before and after each change to a row of one physical table. Rows are whole, and in that table's shape. */
import type { Task } from '@quintet/runtime';
import type { Row } from '@quintet/types';
import type { Execution } from '../execution.ts';
import type { SparseRow } from './constraints.ts';

/**
 * A `before` hook runs ahead of generated columns and constraints, with the old version locked. It may give another
 * row, or nothing to leave the change out. A row that moves between partitions sees `beforeUpdate` and both hooks of a
 * deletion in the one, and then both hooks of an insertion in the other.
 */
export interface RowHooks {
  beforeInsert?(execution: Execution, fresh: Row): Task<Row | undefined>;
  /** `assigned` has values in just the slots that the statement sets. */
  beforeUpdate?(execution: Execution, old: Row, fresh: Row, assigned: SparseRow): Task<Row | undefined>;
  beforeDelete?(execution: Execution, old: Row): Task<boolean>;
  afterInsert?(execution: Execution, fresh: Row, moved: boolean): void;
  afterUpdate?(execution: Execution, old: Row, fresh: Row, assigned: SparseRow): void;
  afterDelete?(execution: Execution, old: Row, moved: boolean): void;
}
