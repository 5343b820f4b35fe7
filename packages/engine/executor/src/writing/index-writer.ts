import { type BTree, type Heap, NO_CONFLICT } from '@quintet/access';
import { columnReference, deparse, type Expression, loadTree } from '@quintet/analyzer';
import type { Index, Relation, SessionCatalog } from '@quintet/catalog';
import type { Transaction } from '@quintet/concurrency';
import { type ErrorFields, SqlError, type Task } from '@quintet/runtime';
import { NO_TYPMOD, type Row } from '@quintet/types';
import type { Execution } from '../execution.ts';
import { compileRowFunction, type RowFunction } from '../expressions/row-functions.ts';
import { formatValue, slotsReadBy } from './constraints.ts';
import type { PendingCheck } from './pending-checks.ts';

/** From a table's rows to the entries of one of its indexes. */
export class IndexWriter {
  readonly btree: BTree;
  /** The columns that it reads. */
  readonly slots: readonly number[];
  /** Those that decide an entry's place. */
  readonly keySlots: readonly number[];
  /** Undefined for a row that a partial index leaves out. */
  readonly keysOf: RowFunction<Row | undefined>;
  readonly #keys: readonly Expression[];

  constructor(
    catalog: SessionCatalog,
    private readonly table: Relation,
    readonly index: Index,
  ) {
    this.btree = catalog.btree(index.oid);
    this.#keys = index.columns.map(({ attnum, expression, type, collation }) =>
      expression === undefined
        ? columnReference({ id: attnum, type, typmod: NO_TYPMOD, collation })
        : loadTree(catalog, expression),
    );
    const predicate = index.predicate === undefined ? [] : [loadTree(catalog, index.predicate)];
    this.slots = slotsReadBy([...this.#keys, ...predicate]);
    this.keySlots = slotsReadBy(this.#keys.slice(0, index.keyCount));
    const keysOf = compileRowFunction(catalog, this.#keys);
    const includes = predicate.length > 0 ? compileRowFunction(catalog, predicate) : undefined;
    this.keysOf = includes ? (row, env) => (includes(row, env)[0] === true ? keysOf(row, env) : undefined) : keysOf;
  }

  /** For a deferrable constraint: by then at most one row may have the key, whichever that is. */
  laterCheck(heap: Heap, keys: Row, names: ErrorFields, execution: Execution): PendingCheck {
    const { btree, index, table } = this;
    const duplicate = (): SqlError => this.duplicate(keys, names, execution);
    function* verify(transaction: Transaction): Task<void> {
      const first = yield* btree.findConflict(transaction, heap, keys);
      if (first !== NO_CONFLICT && (yield* btree.findConflict(transaction, heap, keys, first)) !== NO_CONFLICT)
        throw duplicate();
    }
    return { kind: 'unique', constraint: index.oid, table: table.oid, deferral: index.deferral, verify };
  }

  duplicate(keys: Row, names: ErrorFields, { options: { catalog, env } }: Execution): SqlError {
    const { name, keyCount } = this.index;
    const shown = this.#keys.slice(0, keyCount);
    const labels = shown.map((key) =>
      deparse(
        { catalog, environment: env },
        key,
        this.table.columns.map((column) => column.name),
        true,
      ),
    );
    const values = shown.map(({ type }, position) => formatValue(catalog.type(type), keys[position], env));
    return new SqlError('unique_violation', `duplicate key value violates unique constraint "${name}"`, {
      ...names,
      constraint: name,
      detail: `Key (${labels.join(', ')})=(${values.join(', ')}) already exists.`,
    });
  }
}
