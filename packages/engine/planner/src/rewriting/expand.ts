/** The first pass: views, and common tables that are used once, become subqueries in place. */
import {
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

class Expansion {
  readonly #inlined = new Map<number, SelectQuery>();
  readonly #openViews = new Set<Oid>();

  constructor(private readonly planning: Planning) {}

  readonly query = <Q extends Query>(query: Q): Q => {
    const kept = query.ctes.filter((cte) => !this.#inlines(cte) && (cte.references > 0 || cte.query.kind !== 'select'));
    for (const cte of query.ctes) if (this.#inlines(cte)) this.#inlined.set(cte.id, cte.query as SelectQuery);
    if (query.kind !== 'select') this.planning.touch(query.target.relation, 'write');
    const expanded = mapQuery({ ...query, ctes: kept }, this.#expression, this.query);
    // A view whose triggers take the change keeps its own columns, which are given the new row's values.
    const isTarget = (item: FromItem): boolean =>
      query.kind !== 'select' && item.kind === 'relation' && item.columns[0]?.id === query.target.columns[0]?.id;
    const from = expanded.from.map((item) => {
      const source = this.#item(item);
      return isTarget(item) && source.kind === 'subquery'
        ? { ...source, query: { ...source.query, barrier: true } }
        : source;
    });
    return { ...expanded, from };
  };

  #inlines({ references, recursive, materialized, query }: CommonTable): boolean {
    return references === 1 && !recursive && !materialized && volatilityOf(this.planning.catalog, query) !== 'volatile';
  }

  readonly #expression = (node: Expression): Expression => {
    const mapped = mapChildren(node, this.#expression);
    return mapped.kind === 'subquery' ? { ...mapped, query: this.query(mapped.query) } : mapped;
  };

  readonly #item = (item: FromItem): FromItem => {
    if (item.kind === 'join') return { ...item, left: this.#item(item.left), right: this.#item(item.right) };
    const query = item.kind === 'relation' ? this.#view(item) : item.kind === 'cte' && this.#commonTable(item.cte);
    return query ? { kind: 'subquery', alias: item.alias, columns: item.columns, query, lateral: false } : item;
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
    query = this.query(query);
    this.#openViews.delete(oid);
    return isBarrier ? { ...query, barrier: true } : query;
  }
}

export function expandViewsAndCommonTables(planning: Planning, query: Query): Query {
  return new Expansion(planning).query(query);
}
