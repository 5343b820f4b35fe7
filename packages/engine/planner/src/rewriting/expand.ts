/**
 * The first pass: views, and common tables that are used once, become subqueries in place. It meets every relation that
 * the statement will read, so it also checks privileges and applies row security.
 */
import {
  actingRoleOf,
  type AnalyzedStatement,
  type Demand,
  type ModifyQuery,
  refusalOf,
  RelationUses,
  type CommonTable,
  type Expression,
  type FromItem,
  inheritLock,
  loadTree,
  mapChildren,
  mapQuery,
  type Query,
  type RelationSource,
  type SelectQuery,
  volatilityOf,
} from '@quintet/analyzer';
import { type Oid, SqlError } from '@quintet/runtime';
import type { Planning } from '../planning.ts';
import { AppliedPolicies } from './row-security.ts';

class Expansion {
  readonly #inlined = new Map<number, SelectQuery>();
  readonly #openViews = new Set<Oid>();

  readonly #openPolicies = new Set<Oid>();

  constructor(
    private readonly planning: Planning,
    private readonly trusted: readonly Oid[],
  ) {}

  require(demands: readonly Demand[]): void {
    this.planning.refusal ??= refusalOf(this.planning.catalog, demands);
  }

  readonly query = <Q extends Query>(query: Q): Q => {
    const kept = query.ctes.filter((cte) => !this.#inlines(cte) && (cte.references > 0 || cte.query.kind !== 'select'));
    for (const cte of query.ctes) if (this.#inlines(cte)) this.#inlined.set(cte.id, cte.query as SelectQuery);
    if (query.kind !== 'select') this.planning.touch(query.target.relation, 'write');
    const expanded = mapQuery({ ...query, ctes: kept }, this.#expression, this.query);
    // A view whose triggers take the change keeps its own columns, which are given the new row's values.
    const isTarget = (item: FromItem): boolean =>
      query.kind !== 'select' && item.kind === 'relation' && item.columns[0]?.id === query.target.columns[0]?.id;
    const secured = expanded.kind === 'select' ? expanded : this.#secure(expanded, query);
    const scanned = (source: RelationSource): RelationSource =>
      isTarget(source) ? (secured as ModifyQuery).target : this.#filtered(source, query);
    const from = expanded.from.map((item) => {
      const source = this.#item(item, scanned);
      return isTarget(item) && source.kind === 'subquery'
        ? { ...source, query: { ...source.query, barrier: true } }
        : source;
    });
    return { ...(secured as Q), from };
  };

  #secure(query: ModifyQuery, written: Query): ModifyQuery {
    const policies = this.#policiesOn(query.target);
    if (!policies) return query;
    return policies.secure(
      query,
      RelationUses.in(written).columnsReadOfTarget(this.planning.catalog, query).length > 0,
    );
  }

  #filtered(source: RelationSource, query: Query): RelationSource {
    const isLocked =
      query.kind === 'select' && query.locks.some((lock) => source.columns.some(({ id }) => id === lock.id));
    return this.#policiesOn(source)?.filtered(isLocked ? ['update', 'select'] : ['select']) ?? source;
  }

  #policiesOn(source: RelationSource): AppliedPolicies | undefined {
    if (!source.actingRole && this.trusted.includes(source.relation)) return undefined;
    const { catalog } = this.planning;
    return AppliedPolicies.on(this.planning, source, (condition, uses) => {
      if (uses.queries.length === 0) return condition;
      if (this.#openPolicies.has(source.relation)) {
        const { name } = catalog.relation(source.relation);
        throw new SqlError('invalid_object_definition', `infinite recursion detected in policy for relation "${name}"`);
      }
      this.require(uses.demands(catalog));
      this.#openPolicies.add(source.relation);
      const expanded = this.#expression(condition);
      this.#openPolicies.delete(source.relation);
      return expanded;
    });
  }

  #inlines({ references, recursive, materialized, query }: CommonTable): boolean {
    return references === 1 && !recursive && !materialized && volatilityOf(this.planning.catalog, query) !== 'volatile';
  }

  readonly #expression = (node: Expression): Expression => {
    const mapped = mapChildren(node, this.#expression);
    return mapped.kind === 'subquery' ? { ...mapped, query: this.query(mapped.query) } : mapped;
  };

  readonly #item = (item: FromItem, scanned: (source: RelationSource) => RelationSource): FromItem => {
    if (item.kind === 'join')
      return { ...item, left: this.#item(item.left, scanned), right: this.#item(item.right, scanned) };
    const query = item.kind === 'relation' ? this.#view(item) : item.kind === 'cte' && this.#commonTable(item.cte);
    if (query) return { kind: 'subquery', alias: item.alias, columns: item.columns, query, lateral: false };
    return item.kind === 'relation' ? scanned(item) : item;
  };

  #commonTable(id: number): SelectQuery | undefined {
    const query = this.#inlined.get(id);
    return query && this.query(query);
  }

  #view(source: RelationSource): SelectQuery | undefined {
    const { catalog, newId } = this.planning;
    const { oid, name, viewQuery, isBarrier } = catalog.relation(source.relation);
    this.planning.touch(oid, 'read');
    if (viewQuery === undefined) return undefined;
    if (this.#openViews.has(oid)) {
      throw new SqlError('invalid_object_definition', `infinite recursion detected in rules for relation "${name}"`);
    }
    this.#openViews.add(oid);
    let query = loadTree<SelectQuery>(catalog, viewQuery, newId);
    for (const lock of source.locks ?? []) query = inheritLock(query, lock, this.planning);
    this.require(
      RelationUses.in(query)
        .actAs(actingRoleOf(catalog, oid, 'query'))
        .demands(catalog),
    );
    query = this.query(query);
    this.#openViews.delete(oid);
    return isBarrier ? { ...query, barrier: true } : query;
  }
}

export function expandViewsAndCommonTables(
  planning: Planning,
  { query, rewritten, trusted = [] }: AnalyzedStatement,
): Query {
  const { catalog } = planning;
  const expansion = new Expansion(planning, trusted);
  const demands = rewritten?.demands ?? (catalog.rights.isSuperuser ? [] : RelationUses.in(query).demands(catalog));
  expansion.require(demands.filter(({ role, relation }) => role || !trusted.includes(relation)));
  return expansion.query(query);
}
