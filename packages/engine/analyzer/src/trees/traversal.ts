/** Walking and rewriting trees. A rewrite makes new nodes and leaves the old ones whole. */
import { isDeepStrictEqual } from 'node:util';
import type { ColumnId, Expression, SortKey } from './expression.ts';
import type { Action, FromItem, Query, RowSource, SelectQuery, Window } from './query.ts';

type Rewrite = (expression: Expression) => Expression;
type RewriteQuery = <Q extends Query>(query: Q) => Q;

/** The properties that hold the id of a column, a query or a common table. */
export const ID_KEYS: ReadonlySet<string> = new Set(['id', 'owner', 'cte']);

/** A subquery that is written twice has its own ids each time. These are they, in a fixed order. */
function idsDefinedIn(expression: Expression): number[] {
  const ids: number[] = [];
  walk(expression, {
    query: ({ id, ctes, from }) => {
      for (const each of [{ id }, ...ctes, ...sourcesOf(from).flatMap(({ columns }) => columns)]) ids.push(each.id);
    },
  });
  return ids;
}

function sameButForIds(a: unknown, b: unknown, renamed: ReadonlyMap<unknown, number | undefined>): boolean {
  if (typeof a !== 'object' || typeof b !== 'object' || a === null || b === null) return a === b;
  if ((a as Expression).kind === 'constant') return isDeepStrictEqual(a, b);
  const [left, right] = [a, b] as Record<string, unknown>[];
  return [...new Set([...Object.keys(a), ...Object.keys(b)])].every(
    (key) =>
      key === 'written' ||
      (ID_KEYS.has(key)
        ? (renamed.get(left![key]) ?? left![key]) === right![key]
        : sameButForIds(left![key], right![key], renamed)),
  );
}

export function sameExpression(a: Expression, b: Expression): boolean {
  if (a === b) return true;
  if (a.kind !== b.kind || a.type !== b.type || a.args.length !== b.args.length) return false;
  if (a.kind === 'column' && b.kind === 'column') return a.id === b.id;
  const mayDiffer = (node: Expression): boolean => node.kind === 'subquery' || 'written' in node;
  if (!contains(a, mayDiffer) && !contains(b, mayDiffer)) return isDeepStrictEqual(a, b);
  const theirs = idsDefinedIn(b);
  return sameButForIds(a, b, new Map(idsDefinedIn(a).map((id, index) => [id, theirs[index]])));
}

function mapKeys(keys: readonly SortKey[], rewrite: Rewrite): SortKey[] {
  return keys.map((key) => ({ ...key, expression: rewrite(key.expression) }));
}

/** The direct sub-expressions, without those inside a subquery. */
export function childrenOf(node: Expression): readonly Expression[] {
  if (node.kind !== 'aggregate' && node.kind !== 'window') return node.args;
  const ordering = node.kind === 'aggregate' ? node.orderBy.map(({ expression }) => expression) : [];
  return [...node.args, ...ordering, ...(node.filter ? [node.filter] : [])];
}

export function mapChildren(node: Expression, rewrite: Rewrite): Expression {
  const args = node.args.map((argument) => rewrite(argument));
  if (node.kind === 'window') return { ...node, args, filter: node.filter && rewrite(node.filter) };
  if (node.kind !== 'aggregate') return args.every((arg, index) => arg === node.args[index]) ? node : { ...node, args };
  return { ...node, args, orderBy: mapKeys(node.orderBy, rewrite), filter: node.filter && rewrite(node.filter) };
}

export function mapWindow(window: Window, rewrite: Rewrite): Window {
  const [start, end] = [window.start, window.end].map((bound) =>
    bound.offset ? { ...bound, offset: rewrite(bound.offset) } : bound,
  );
  const partitionBy = window.partitionBy.map((key) => rewrite(key));
  return { ...window, partitionBy, orderBy: mapKeys(window.orderBy, rewrite), start: start!, end: end! };
}

function mapFromItem(item: FromItem, rewrite: Rewrite, nested: RewriteQuery): FromItem {
  switch (item.kind) {
    case 'join': {
      const [left, right] = [mapFromItem(item.left, rewrite, nested), mapFromItem(item.right, rewrite, nested)];
      return { ...item, left, right, on: item.on && rewrite(item.on) };
    }
    case 'subquery':
      return { ...item, query: nested(item.query) };
    case 'set-operation':
      return { ...item, left: nested(item.left), right: nested(item.right) };
    case 'functions':
      return { ...item, calls: item.calls.map((call) => ({ ...call, expression: rewrite(call.expression) })) };
    case 'values':
      return { ...item, rows: item.rows.map((row) => row.map((cell) => rewrite(cell))) };
    default:
      return item;
  }
}

function mapAction(action: Action, rewrite: Rewrite): Action {
  const assignments = action.assignments.map((each) => ({ ...each, expression: rewrite(each.expression) }));
  const guards = action.guards?.map((guard) => ({ ...guard, condition: rewrite(guard.condition) }));
  return { ...action, assignments, guards, condition: action.condition && rewrite(action.condition) };
}

/** Applies `rewrite` to each expression of the query's own, and `nested` to each query in its FROM and WITH. */
export function mapQuery<Q extends Query>(original: Q, rewrite: Rewrite, nested: RewriteQuery): Q {
  const query: Query = original;
  const common = {
    ctes: query.ctes.map((cte) => ({ ...cte, query: nested(cte.query) })),
    from: query.from.map((item) => mapFromItem(item, rewrite, nested)),
    where: query.where && rewrite(query.where),
    targets: query.targets.map((target) => ({ ...target, expression: rewrite(target.expression) })),
  };
  if (query.kind !== 'select') {
    const onConflict = query.onConflict && { ...query.onConflict, action: mapAction(query.onConflict.action, rewrite) };
    const checks = query.checks?.map((check) => ({ ...check, condition: rewrite(check.condition) }));
    return {
      ...original,
      ...common,
      actions: query.actions.map((action) => mapAction(action, rewrite)),
      onConflict,
      checks,
    };
  }
  const { grouping } = query;
  return {
    ...original,
    ...common,
    grouping: grouping && {
      ...grouping,
      keys: grouping.keys.map((key) => rewrite(key)),
      dependents: grouping.dependents.map((column) => rewrite(column)),
    },
    having: query.having && rewrite(query.having),
    windows: query.windows.map((window) => mapWindow(window, rewrite)),
    offset: query.offset && rewrite(query.offset),
    limit: query.limit && rewrite(query.limit),
  };
}

/** Gives a replacement for a node, or undefined to look inside it. */
export type Replacer = (node: Expression) => Expression | undefined;

/** Replaces from the top down, in subqueries too. */
export function replace(node: Expression, replacer: Replacer): Expression {
  const replacement = replacer(node);
  if (replacement) return replacement;
  const mapped = mapChildren(node, (child) => replace(child, replacer));
  return mapped.kind === 'subquery' ? { ...mapped, query: replaceInQuery(mapped.query, replacer) } : mapped;
}

export function replaceInQuery<Q extends Query>(query: Q, replacer: Replacer): Q {
  return mapQuery(
    query,
    (expression) => replace(expression, replacer),
    (nested) => replaceInQuery(nested, replacer),
  );
}

export function substituting(columns: ReadonlyMap<ColumnId, Expression>): Replacer {
  return (node) => (node.kind === 'column' ? columns.get(node.id) : undefined);
}

export interface Visitor {
  /** Returns false to skip what is inside the node. */
  expression?(node: Expression): boolean | void;
  query?(query: Query): void;
}

/** Visits every node, in subqueries too. */
export function walk(node: Expression, visitor: Visitor): void {
  if (visitor.expression?.(node) === false) return;
  for (const child of childrenOf(node)) walk(child, visitor);
  if (node.kind === 'subquery') walkQuery(node.query, visitor);
}

export function walkQuery(query: Query, visitor: Visitor): void {
  visitor.query?.(query);
  mapQuery(
    query,
    (expression) => (walk(expression, visitor), expression),
    (nested) => (walkQuery(nested, visitor), nested),
  );
}

/** Whether any node passes `test`, without looking into subqueries. */
export function contains(node: Expression, test: (node: Expression) => boolean): boolean {
  return test(node) || childrenOf(node).some((child) => contains(child, test));
}

export function sourcesOf(items: readonly FromItem[]): RowSource[] {
  return items.flatMap((item) => (item.kind === 'join' ? sourcesOf([item.left, item.right]) : [item]));
}

function collectColumns(visit: (visitor: Visitor) => void): Set<ColumnId> {
  const used = new Set<ColumnId>();
  const defined: ColumnId[] = [];
  visit({
    expression: (node) => void (node.kind === 'column' && used.add(node.id)),
    query: (query) => {
      for (const source of sourcesOf(query.from)) for (const { id } of source.columns) defined.push(id);
    },
  });
  for (const id of defined) used.delete(id);
  return used;
}

/** The columns that must have values for the expression to be evaluated. */
export function freeColumns(expression: Expression): Set<ColumnId> {
  return collectColumns((visitor) => walk(expression, visitor));
}

export function freeColumnsOfQuery(query: SelectQuery): Set<ColumnId> {
  return collectColumns((visitor) => walkQuery(query, visitor));
}
