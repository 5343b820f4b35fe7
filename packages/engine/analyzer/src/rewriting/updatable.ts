/** Which changes a view can take: by passing them on to the one relation that it shows, by a rule, or by a trigger. */
import type { Catalog, Column, Relation } from '@quintet/catalog';
import type { Oid } from '@quintet/runtime';
import { returnsSet } from '../trees/properties.ts';
import { type RelationSource, type SelectQuery, WHOLE_ROW } from '../trees/query.ts';
import { loadTree } from '../trees/stored-tree.ts';

export type Change = 'insert' | 'update' | 'delete';

/** A view that shows one relation row for row. */
export interface SimpleView {
  readonly query: SelectQuery;
  readonly source: RelationSource;
  readonly base: Relation;
  /** For each of the view's columns, the attnum of the base's column that it is, if it is one. */
  readonly attnums: readonly (number | undefined)[];
}

function obstacleIn(catalog: Catalog, query: SelectQuery): string | undefined {
  const [source, another] = query.from;
  if (query.distinct) return 'containing DISTINCT';
  if (query.grouping?.keys.length) return 'containing GROUP BY';
  if (query.having) return 'containing HAVING';
  if (source?.kind === 'set-operation') return 'containing UNION, INTERSECT, or EXCEPT';
  if (query.ctes.length > 0) return 'containing WITH';
  if (query.limit || query.offset) return 'containing LIMIT or OFFSET';
  if (query.grouping) return 'that return aggregate functions';
  if (query.windows.length > 0) return 'that return window functions';
  if (query.targets.some(({ expression }) => returnsSet(catalog, expression)))
    return 'that return set-returning functions';
  const base = source?.kind === 'relation' && !another ? catalog.relation(source.relation) : undefined;
  const isFit = base?.kind === 'view' || (base?.kind === 'table' && !base.materialized);
  return isFit ? undefined : 'that do not select from a single table or view';
}

/** Gives the reason if the view is not that simple. With `newId` its query gets ids of its own. */
export function simpleView(catalog: Catalog, view: Relation, newId?: () => number): SimpleView | string {
  const query = loadTree<SelectQuery>(catalog, view.viewQuery!, newId);
  const obstacle = obstacleIn(catalog, query);
  if (obstacle) return `Views ${obstacle} are not automatically updatable.`;
  const source = query.from[0] as RelationSource;
  const attnums = query.targets.slice(0, query.width).map(({ expression }) => {
    const attnum = source.columns.find(({ id }) => expression.kind === 'column' && id === expression.id)?.attnum;
    return attnum !== undefined && attnum > WHOLE_ROW ? attnum : undefined;
  });
  return { query, source, base: catalog.relation(source.relation), attnums };
}

function hasInsteadRule({ rules }: Relation, change: Change): boolean {
  return rules.some(({ event, instead, conditional }) => event === change && instead && !conditional);
}

/** Undefined if something else takes the change, or nothing can. `seen` guards against views that show each other. */
export function passedOn(
  catalog: Catalog,
  relation: Relation,
  change: Change,
  seen: readonly Oid[] = [],
): SimpleView | undefined {
  if (relation.kind !== 'view' || seen.includes(relation.oid)) return undefined;
  if (hasInsteadRule(relation, change) || relation.insteadTriggers.includes(change)) return undefined;
  const simple = simpleView(catalog, relation);
  return typeof simple === 'string' ? undefined : simple;
}

/** The relation as a change sees it: a view's column has the default of the column behind it, unless it has its own. */
export function asTargetOf(catalog: Catalog, relation: Relation, change: Change, seen: readonly Oid[] = []): Relation {
  const simple = passedOn(catalog, relation, change, seen);
  if (!simple) return relation;
  const base = asTargetOf(catalog, simple.base, change, [...seen, relation.oid]);
  const columns = relation.columns.map((column, index): Column => {
    const behind = base.columns[(simple.attnums[index] ?? 0) - 1];
    if (!behind) return column;
    return {
      ...column,
      default: column.default ?? behind.default,
      generated: behind.generated,
      identity: behind.identity,
    };
  });
  return { ...relation, columns };
}

/** With `attnum`, whether that column can be given a value. Triggers count only if asked for, as in the SQL standard. */
export function takesChange(
  catalog: Catalog,
  relation: Relation,
  change: Change,
  { attnum, triggers }: { readonly attnum?: number | undefined; readonly triggers: boolean },
  seen: readonly Oid[] = [],
): boolean {
  if (relation.kind === 'table') return !relation.materialized;
  if (relation.kind !== 'view' || seen.includes(relation.oid)) return false;
  if (hasInsteadRule(relation, change) || (triggers && relation.insteadTriggers.includes(change))) return true;
  const simple = simpleView(catalog, relation);
  if (typeof simple === 'string') return false;
  const behind = (attnum === undefined ? simple.attnums : [simple.attnums[attnum - 1]]).filter(
    (each) => each !== undefined,
  );
  return (change === 'delete' ? [undefined] : behind).some((each) =>
    takesChange(catalog, simple.base, change, { attnum: each, triggers }, [...seen, relation.oid]),
  );
}
