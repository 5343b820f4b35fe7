/**
 * The privileges that a query needs on its relations. They follow from its tree: SELECT on each column that it reads,
 * INSERT or UPDATE on each that it assigns, DELETE on its target, and UPDATE on a table whose rows it locks.
 */
import { type Catalog, permissionDenied, Privilege, type Privileges } from '@quintet/catalog';
import type { Oid, SqlError } from '@quintet/runtime';
import { arbitersOf } from '../modify/arbiters.ts';
import type { ColumnId } from '../trees/expression.ts';
import { type ModifyQuery, type Query, type RelationSource, WHOLE_ROW } from '../trees/query.ts';
import { sourcesOf, type Visitor, walkQuery } from '../trees/traversal.ts';

export interface Demand {
  readonly relation: Oid;
  /** By default the present one. */
  readonly role: Oid | undefined;
  readonly privilege: Privileges;
  /** The columns on which it will do in place of the table. If there are none, any one will. */
  readonly attnums: readonly number[];
}

/** What a tree does with the relations in it. */
export class RelationUses implements Visitor {
  readonly #read = new Set<ColumnId>();
  readonly #locked = new Set<ColumnId>();
  readonly queries: Query[] = [];

  static in(query: Query): RelationUses {
    const uses = new RelationUses();
    walkQuery(query, uses);
    return uses;
  }

  expression: NonNullable<Visitor['expression']> = (node) => {
    if (node.kind === 'column') this.#read.add(node.id);
    // WHERE CURRENT OF reads nothing that the cursor has not.
    return node.args[1]?.kind !== 'cursor-row';
  };

  query(query: Query): void {
    this.queries.push(query);
    if (query.kind === 'select') for (const { id } of query.locks) this.#locked.add(id);
  }

  isLocked({ columns, locks }: RelationSource): boolean {
    return locks !== undefined || columns.some(({ id }) => this.#locked.has(id));
  }

  columnsRead({ columns }: RelationSource): number[] {
    const read = columns.filter(({ id }) => this.#read.has(id)).map(({ attnum }) => attnum);
    if (!read.includes(WHOLE_ROW)) return read;
    return [
      ...read.filter((attnum) => attnum < 0),
      ...columns.map(({ attnum }) => attnum).filter((attnum) => attnum > 0),
    ];
  }

  /** A conflict on a key tells what that key holds, so it counts as reading it. */
  columnsReadOfTarget(catalog: Catalog, { target, onConflict }: ModifyQuery): number[] {
    if (!onConflict) return this.columnsRead(target);
    const hasIndexes = catalog.relation(target.relation).kind === 'table';
    const arbiters = onConflict.subject && hasIndexes ? arbitersOf(catalog, target.relation, onConflict) : [];
    const keys = arbiters.flatMap(({ columns, keyCount }) =>
      columns.slice(0, keyCount).flatMap(({ attnum }) => attnum || []),
    );
    return [...this.columnsRead(target), ...this.columnsRead(onConflict.excluded), ...keys];
  }

  /** Those of the target of one statement, without what it reads from other relations. */
  demandsOnTarget(catalog: Catalog, query: ModifyQuery, role: Oid | undefined): Demand[] {
    const { target, actions, onConflict } = query;
    const subject = { relation: target.relation, role };
    const changes = [...actions, ...(onConflict ? [onConflict.action] : [])].flatMap(({ command, assignments }) => {
      if (command === 'nothing') return [];
      const privilege = { insert: Privilege.INSERT, update: Privilege.UPDATE, delete: Privilege.DELETE }[command];
      return {
        ...subject,
        privilege,
        attnums: assignments.filter(({ implicit }) => !implicit).map(({ attnum }) => attnum),
      };
    });
    const attnums = this.columnsReadOfTarget(catalog, query);
    return attnums.length > 0 || changes.length === 0
      ? [...changes, { ...subject, privilege: Privilege.SELECT, attnums }]
      : changes;
  }

  /** A source that says whose privileges count for it overrides `role`. */
  demands(catalog: Catalog, role?: Oid): Demand[] {
    return this.queries.flatMap((query) => {
      const target = query.kind === 'select' ? undefined : query.target;
      const reads = sourcesOf(query.from).flatMap((source): Demand[] => {
        if (
          source.kind !== 'relation' ||
          (source.relation === target?.relation && source.columns[0]?.id === target.columns[0]?.id)
        )
          return [];
        const subject = { relation: source.relation, role: source.actingRole ?? role };
        const locking = this.isLocked(source) ? [{ ...subject, privilege: Privilege.UPDATE, attnums: [] }] : [];
        return [{ ...subject, privilege: Privilege.SELECT, attnums: this.columnsRead(source) }, ...locking];
      });
      return query.kind === 'select'
        ? reads
        : [...this.demandsOnTarget(catalog, query, target!.actingRole ?? role), ...reads];
    });
  }

  /** For a tree that has just been loaded: it is `role` that reads and changes its relations. */
  actAs(role: Oid | undefined): this {
    for (const query of role ? this.queries : []) {
      for (const source of [...sourcesOf(query.from), ...(query.kind === 'select' ? [] : [query.target])])
        if (source.kind === 'relation') Object.assign(source, { actingRole: role });
    }
    return this;
  }
}

/** The role with whose privileges a view's query or a rule's actions run, or undefined for the present one. */
export function actingRoleOf(catalog: Catalog, relation: Oid, what: 'query' | 'rules'): Oid | undefined {
  if (what === 'query' && catalog.relation(relation).isInvoker) return undefined;
  return catalog.rights.securables.relation(relation)!.owner;
}

/** The error for the first demand that is not met. */
export function refusalOf(catalog: Catalog, demands: readonly Demand[]): SqlError | undefined {
  for (const { relation, role, privilege, attnums } of demands) {
    const rights = role ? catalog.rights.of(role) : catalog.rights;
    if (rights.isSuperuser) continue;
    const subject = rights.securables.relation(relation)!;
    const isMet =
      attnums.length === 0
        ? rights.hasOnAnyColumn(subject, privilege)
        : attnums.every((attnum) => rights.has(subject, privilege, attnum));
    if (!isMet) return permissionDenied(subject);
  }
  return undefined;
}
