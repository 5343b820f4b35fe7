/**
 * A foreign key is enforced by ordinary queries, as in PostgreSQL. A new child locks its parent FOR KEY SHARE, so that
 * the parent stays until the child is committed. A parent that goes looks for children under the latest snapshot, at
 * any isolation level, since one that its own snapshot cannot see would be orphaned all the same.
 */
import { analyzeStatement, parseSql } from '@quintet/analyzer';
import type { Column, ForeignKeyDefinition, ReferentialAction, Relation } from '@quintet/catalog';
import type { Tid } from '@quintet/format';
import { formatValue, type PendingCheck } from '@quintet/executor';
import { type ErrorFields, type Oid, SqlError, type Task } from '@quintet/runtime';
import { baseType, quoteIdentifier, type Row, type Value } from '@quintet/types';
import { QuerySource } from '../queries/query-source.ts';
import type { SessionState } from '../settings/session-state.ts';

interface Side {
  readonly relation: Relation;
  readonly columns: readonly Column[];
  /** As SQL spells them. */
  readonly table: string;
  readonly names: readonly string[];
}

function sideOf({ catalog }: SessionState, relation: Relation, attnums: readonly number[]): Side {
  const columns = attnums.map((attnum) => relation.columns[attnum - 1]!);
  const name = [catalog.namespaceName(relation.namespace), relation.name].map(quoteIdentifier).join('.');
  // A key covers a table's partitions, but not the tables that inherit from it.
  const table = relation.partitioning ? name : `ONLY ${name}`;
  return { relation, columns, table, names: columns.map((column) => quoteIdentifier(column.name)) };
}

/** The operator that the parent's unique index goes by. That of an extension's type lies beside the type. */
function equalityFor({ catalog }: SessionState, { type }: Column): string {
  const { kind, namespace } = baseType(type);
  return `OPERATOR(${kind === 'base' ? quoteIdentifier(catalog.namespaceName(namespace)) : 'pg_catalog'}.=)`;
}

function describeKey({ relation, columns }: Side, values: readonly Value[], env: SessionState): string {
  if (
    !env.catalog.rights.seesValuesOf(
      relation.oid,
      columns.map(({ attnum }) => attnum),
    )
  )
    return 'Key';
  return `Key (${columns.map(({ name }) => name).join(', ')})=(${columns.map(({ type }, index) => formatValue(type, values[index], env)).join(', ')})`;
}

class ReferenceQueries {
  readonly #child: Side;
  readonly #parent: Side;
  readonly #equals: readonly string[];
  readonly #fields: ErrorFields;
  readonly #sources = new Map<string, QuerySource>();

  constructor(
    env: SessionState,
    private readonly key: ForeignKeyDefinition,
  ) {
    const { catalog } = env;
    this.#child = sideOf(env, catalog.relation(key.table), key.attnums);
    this.#parent = sideOf(env, catalog.relation(key.referencedTable), key.referencedAttnums);
    this.#equals = this.#parent.columns.map((column) => equalityFor(env, column));
    this.#fields = {
      schema: catalog.namespaceName(this.#child.relation.namespace),
      table: this.#child.relation.name,
      constraint: key.name,
    };
  }

  *checkChild(env: SessionState, values: readonly Value[]): Task<void> {
    if (values.includes(null)) {
      if (!this.key.matchFull || values.every((value) => value === null)) return;
    } else if (yield* this.#parentExists(env, this.#child, values)) return;
    throw this.#orphan(values, env);
  }

  *checkAllRows(env: SessionState): Task<void> {
    const [child, parent] = [this.#child, this.#parent];
    const own = child.names.map((name) => `c.${name}`);
    const present = own.map((column) => `${column} IS NOT NULL`).join(this.key.matchFull ? ' OR ' : ' AND ');
    const match = parent.names.map((name, index) => `p.${name} ${this.#equals[index]} ${own[index]}`).join(' AND ');
    const sql = `SELECT ${own.join(', ')} FROM ${child.table} c WHERE (${present}) AND NOT EXISTS (SELECT FROM ${parent.table} p WHERE ${match}) LIMIT 1`;
    const [orphan] = yield* this.#run([child, parent], env, sql, child, [], true);
    if (orphan) throw this.#orphan(orphan, env);
  }

  /** For the copy of a key that watches a partition which is about to be detached. */
  *checkNoneRefers(env: SessionState): Task<void> {
    const [child, parent] = [this.#child, this.#parent];
    const own = child.names.map((name) => `c.${name}`);
    const match = parent.names.map((name, index) => `p.${name} ${this.#equals[index]} ${own[index]}`).join(' AND ');
    const sql = `SELECT ${own.join(', ')} FROM ${child.table} c JOIN ${parent.table} p ON ${match} LIMIT 1`;
    const [key] = yield* this.#run([child, parent], env, sql, child, [], true);
    if (!key) return;
    const message = `removing partition "${parent.relation.name}" violates foreign key constraint "${this.key.name}"`;
    const detail = `${describeKey(child, key, env)} is still referenced from table "${child.relation.name}".`;
    throw new SqlError('foreign_key_violation', message, { ...this.#fields, detail });
  }

  /** The parent with the key `old` has gone, or now has the key `replacement`. What that changes is added to `checks`. */
  *releaseParent(
    env: SessionState,
    old: readonly Value[],
    replacement: readonly Value[] | undefined,
    checks: PendingCheck[],
  ): Task<void> {
    const [child, parent] = [this.#child, this.#parent];
    const action = replacement ? this.key.onUpdate : this.key.onDelete;
    if (action !== 'no action' && action !== 'restrict') {
      yield* this.#requireChildrenInSight(env, old);
      const values = action === 'cascade' && replacement ? [...old, ...replacement] : old;
      yield* this.#runOn(
        this.#child,
        env,
        `${this.#change(action, replacement !== undefined)} WHERE ${this.#matching(child)}`,
        parent,
        values,
        true,
        checks,
      );
      // The default may be the very key that has gone.
      if (action !== 'set default') return;
    }
    if (action !== 'restrict' && (yield* this.#parentExists(env, parent, old))) return;
    if (
      (yield* this.#runOn(
        this.#child,
        env,
        `SELECT FROM ${child.table} WHERE ${this.#matching(child)} LIMIT 1 FOR KEY SHARE`,
        parent,
        old,
        true,
      )).length === 0
    )
      return;
    const message = `update or delete on table "${parent.relation.name}" violates foreign key constraint "${this.key.name}" on table "${child.relation.name}"`;
    const detail = `${describeKey(parent, old, env)} is still referenced from table "${child.relation.name}".`;
    throw new SqlError('foreign_key_violation', message, { ...this.#fields, detail });
  }

  #change(action: ReferentialAction, updating: boolean): string {
    const { table, names, columns } = this.#child;
    if (action === 'cascade' && !updating) return `DELETE FROM ${table}`;
    const assignments = names.flatMap((name, index) => {
      if (!updating && this.key.clearedAttnums?.includes(columns[index]!.attnum) === false) return [];
      return `${name} = ${action === 'cascade' ? `$${names.length + index + 1}` : action === 'set null' ? 'NULL' : 'DEFAULT'}`;
    });
    return `UPDATE ${table} SET ${assignments.join(', ')}`;
  }

  /** A transaction with one snapshot must not change a child that was committed after it. */
  *#requireChildrenInSight(env: SessionState, key: readonly Value[]): Task<void> {
    const { transaction, catalog } = env;
    if (transaction.isolation === 'read committed') return;
    const children = yield* this.#runOn(
      this.#child,
      env,
      `SELECT ctid, tableoid FROM ${this.#child.table} WHERE ${this.#matching(this.#child)}`,
      this.#parent,
      key,
      true,
    );
    const snapshot = transaction.takeSnapshot();
    for (const [tid, table] of children) {
      if (yield* catalog.heap(table as Oid).isVisible(snapshot, tid as Tid)) continue;
      throw new SqlError('serialization_failure', 'could not serialize access due to concurrent update');
    }
    transaction.releaseSnapshot(snapshot);
  }

  #matching({ names }: Side): string {
    return names.map((name, index) => `${name} ${this.#equals[index]} $${index + 1}`).join(' AND ');
  }

  *#parentExists(env: SessionState, origin: Side, values: readonly Value[]): Task<boolean> {
    const sql = `SELECT FROM ${this.#parent.table} WHERE ${this.#matching(this.#parent)} FOR KEY SHARE`;
    // PostgreSQL reads a partitioned parent under the latest snapshot at any isolation level.
    const latest = origin === this.#parent || this.#parent.relation.partitioning !== undefined;
    return (yield* this.#runOn(this.#parent, env, sql, origin, values, latest)).length > 0;
  }

  #orphan(values: readonly Value[], env: SessionState): SqlError {
    const [child, parent] = [this.#child, this.#parent];
    const detail = values.includes(null)
      ? 'MATCH FULL does not allow mixing of null and nonnull key values.'
      : `${describeKey(child, values, env)} is not present in table "${parent.relation.name}".`;
    const message = `insert or update on table "${child.relation.name}" violates foreign key constraint "${this.key.name}"`;
    return new SqlError('foreign_key_violation', message, { ...this.#fields, detail });
  }

  /** A query on one of the tables runs as that table's owner. The `parameters` are keys of `origin`. */
  #runOn(
    side: Side,
    env: SessionState,
    sql: string,
    origin: Side,
    parameters: readonly Value[],
    latest: boolean,
    checks?: PendingCheck[],
  ): Task<Row[]> {
    return env.identity.asOwnerOf(side.relation.oid, this.#run([side], env, sql, origin, parameters, latest, checks));
  }

  *#run(
    sides: readonly Side[],
    env: SessionState,
    sql: string,
    origin: Side,
    parameters: readonly Value[],
    latest: boolean,
    checks?: PendingCheck[],
  ): Task<Row[]> {
    const name = origin === this.#child ? sql : `${sql} `;
    let source = this.#sources.get(name);
    if (!source) {
      const parameterTypes = parameters.map((_, index) => origin.columns[index % origin.columns.length]!.type.oid);
      source = new QuerySource((each) => ({
        ...analyzeStatement({ catalog: each.catalog, environment: each }, parseSql(sql)[0]!, { parameterTypes }),
        trusted: sides.map(({ relation }) => relation.oid),
        checksConstraint: true,
      }));
      this.#sources.set(name, source);
    }
    const executable = source.tryReady(env) ?? (yield* source.ready(env));
    const { transaction } = env;
    const snapshot = latest ? transaction.latestSnapshot() : transaction.takeSnapshot();
    const rows: Row[] = [];
    try {
      yield* executable.run(env, { parameters, snapshot, checks, sink: (row) => void rows.push(row) });
      return rows;
    } finally {
      transaction.releaseSnapshot(snapshot);
    }
  }
}

/** By the child's descriptor, which is made anew whenever a name or a type in the queries may have changed. */
const prepared = new WeakMap<Relation, Map<ForeignKeyDefinition, ReferenceQueries>>();

export function referenceQueriesOf(env: SessionState, key: ForeignKeyDefinition): ReferenceQueries {
  const child = env.catalog.relation(key.table);
  const byKey = prepared.get(child) ?? prepared.set(child, new Map()).get(child)!;
  return byKey.get(key) ?? byKey.set(key, new ReferenceQueries(env, key)).get(key)!;
}
