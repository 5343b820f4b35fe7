import { type BTree, type BuildSource, type Heap, type IndexFile, NO_CONFLICT, existingRow } from '@quintet/access';
import { columnReference, deparse, type Expression, loadTree } from '@quintet/analyzer';
import type { Index, Relation, SessionCatalog } from '@quintet/catalog';
import type { Transaction } from '@quintet/concurrency';
import type { Tid } from '@quintet/format';
import { type ErrorFields, type Oid, SqlError, type Task } from '@quintet/runtime';
import { type Environment, NO_TYPMOD, type Row, type Value } from '@quintet/types';
import type { Execution } from '../execution.ts';
import { compileRowFunction, type RowFunction } from '../expressions/row-functions.ts';
import { formatValue, slotsReadBy } from './constraints.ts';
import { Exclusion, type Rival } from './exclusion.ts';
import type { PendingCheck } from './pending-checks.ts';

/** Gives undefined for a row that fails the predicate, and then works out no key. */
export function compileKeys(
  catalog: SessionCatalog,
  keys: readonly Expression[],
  predicate: Expression | undefined,
): RowFunction<Row | undefined> {
  const keysOf = compileRowFunction(catalog, keys);
  if (!predicate) return keysOf;
  const includes = compileRowFunction(catalog, [predicate]);
  const direct: RowFunction<Row | undefined> = (row, env) =>
    includes(row, env)[0] === true ? keysOf(row, env) : undefined;
  function* waiting(row: readonly Value[], env: Environment): Task<Row | undefined> {
    const [isIncluded] = includes.waiting ? yield* includes.waiting(row, env) : includes(row, env);
    if (isIncluded !== true) return undefined;
    return keysOf.waiting ? yield* keysOf.waiting(row, env) : keysOf(row, env);
  }
  return keysOf.waiting || includes.waiting ? Object.assign(direct, { waiting }) : direct;
}

/** The part of a `BuildSource` that turns rows into keys. */
export function keySource(
  keysOf: RowFunction<Row | undefined>,
  env: Environment,
): Pick<BuildSource, 'keysOf' | 'waitingKeysOf'> {
  const { waiting } = keysOf;
  return { keysOf: (row) => keysOf(row, env), waitingKeysOf: waiting && ((row) => waiting(row, env)) };
}

/** From a table's rows to the entries of one of its indexes. */
export class IndexWriter {
  readonly file: IndexFile;
  readonly exclusion: Exclusion | undefined;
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
    this.file = catalog.index(index.oid);
    this.#keys = index.columns.map(({ attnum, expression, type, collation }) =>
      expression === undefined
        ? columnReference({ id: attnum, type, typmod: NO_TYPMOD, collation })
        : loadTree(catalog, expression),
    );
    const predicate = index.predicate === undefined ? [] : [loadTree(catalog, index.predicate)];
    this.slots = slotsReadBy([...this.#keys, ...predicate]);
    this.keySlots = slotsReadBy(this.#keys.slice(0, index.keyCount));
    this.keysOf = compileKeys(catalog, this.#keys, predicate[0]);
    this.exclusion = index.exclusions && new Exclusion(catalog, index, this);
  }

  /** The row that one with these keys would conflict with, once those who have yet to decide have done so. */
  *findConflict({ options: { snapshot, env } }: Execution, heap: Heap, keys: Row): Task<Tid> {
    if (!this.exclusion) return yield* (this.file as BTree).findConflict(snapshot, heap, keys);
    return (
      (yield* this.exclusion.findRival(snapshot.transaction, heap, keys, NO_CONFLICT, true, env))?.tid ?? NO_CONFLICT
    );
  }

  /** For a deferrable constraint, which the row at `tid` may have broken. */
  laterCheck(heap: Heap, keys: Row, tid: Tid, names: ErrorFields, execution: Execution): PendingCheck {
    const { file, index, table, exclusion } = this;
    const violation = (rival?: Rival): SqlError => this.violation(keys, rival, names, execution);
    /** By then at most one row may have the key, whichever that is. */
    function* isUnique(transaction: Transaction): Task<void> {
      const first = yield* (file as BTree).findConflict(transaction, heap, keys);
      if (
        first !== NO_CONFLICT &&
        (yield* (file as BTree).findConflict(transaction, heap, keys, first)) !== NO_CONFLICT
      )
        throw violation();
    }
    function* hasNoRival(transaction: Transaction): Task<void> {
      if ((yield* existingRow(transaction, heap, tid, false)) === NO_CONFLICT) return;
      const rival = yield* exclusion!.findRival(transaction, heap, keys, tid, true, execution.options.env);
      if (rival) throw violation(rival);
    }
    const verify = exclusion ? hasNoRival : isUnique;
    return { kind: 'unique', constraint: index.oid, table: table.oid, deferral: index.deferral, verify };
  }

  /** `(a, b)=(1, 2)` */
  describeKey(keys: Row, catalog: SessionCatalog, env: Environment): string {
    const shown = this.#keys.slice(0, this.index.keyCount);
    const columns = this.table.columns.map((column) => column.name);
    const labels = shown.map((key) => deparse({ catalog, environment: env }, key, columns, true));
    const values = shown.map(({ type }, position) => formatValue(catalog.type(type), keys[position], env));
    return `(${labels.join(', ')})=(${values.join(', ')})`;
  }

  /** An exclusion constraint names its `rival`. */
  violation(
    keys: Row,
    rival: Rival | undefined,
    names: ErrorFields,
    { options: { catalog, env } }: Execution,
  ): SqlError {
    const { name } = this.index;
    const key = this.describeKey(keys, catalog, env);
    const attnums = this.index.columns.slice(0, this.index.keyCount).map(({ attnum }) => attnum);
    const isShown = catalog.rights.seesValuesOf(catalog.objects.get(this.index.oid, 'index').table, attnums);
    if (rival) {
      return new SqlError('exclusion_violation', `conflicting key value violates exclusion constraint "${name}"`, {
        ...names,
        constraint: name,
        detail: isShown
          ? `Key ${key} conflicts with existing key ${this.describeKey(rival.keys, catalog, env)}.`
          : 'Key conflicts with existing key.',
      });
    }
    return new SqlError('unique_violation', `duplicate key value violates unique constraint "${name}"`, {
      ...names,
      constraint: name,
      detail: isShown ? `Key ${key} already exists.` : undefined,
    });
  }
}

/** How to read the keys of an index that writers keep up to date, for work that sorts nothing. */
export function indexSource(catalog: SessionCatalog, oid: Oid, env: Environment): BuildSource {
  const table = catalog.relation(catalog.objects.get(oid, 'index').table);
  const { slots, keysOf } = new IndexWriter(
    catalog,
    table,
    table.indexes.find((index) => index.oid === oid)!,
  );
  return { columns: slots, ...keySource(keysOf, env), memoryBytes: 0 };
}
