/**
 * Merging subqueries into the query around them, so that all their tables take part in one search for a join order.
 *
 *     FROM (SELECT a FROM t WHERE p) s      becomes   FROM t WHERE p
 *     WHERE x IN (SELECT ...), EXISTS (...)   become    semi-joins, and NOT EXISTS an anti-join
 */
import {
  allOf,
  type ColumnId,
  columnReference,
  conjunctsOf,
  contains,
  type Expression,
  freeColumns,
  freeColumnsOfQuery,
  type FromItem,
  type Join,
  mapChildren,
  type Query,
  replace,
  replaceInQuery,
  type Replacer,
  returnsSet,
  type RowLock,
  rowOf,
  type SelectQuery,
  type SourceColumn,
  sourcesOf,
  type Subquery,
  type SubquerySource,
  typeOf,
  type ValuesSource,
  visibleTargets,
  volatilityOf,
  WHOLE_ROW,
} from '@quintet/analyzer';
import type { Planning } from '../planning.ts';
import { isVolatile } from './comparisons.ts';

/** The FROM clause of a query that has none. */
export const ONE_ROW: ValuesSource = { kind: 'values', alias: '*RESULT*', columns: [], rows: [[]] };

export function joinAll(items: readonly FromItem[], on?: Expression): FromItem {
  const inner = (left: FromItem, right: FromItem, condition?: Expression): Join => ({
    kind: 'join',
    type: 'inner',
    left,
    right,
    on: condition,
  });
  const product = items.length > 0 ? items.reduce((left, right) => inner(left, right)) : ONE_ROW;
  return on ? inner(product, ONE_ROW, on) : product;
}

export function columnIdsOf(items: readonly FromItem[]): Set<ColumnId> {
  return new Set(sourcesOf(items).flatMap(({ columns }) => columns.map(({ id }) => id)));
}

/** What a column of a subquery stands for, given the values of the subquery's own columns. */
export function valueOfColumn(column: SourceColumn, values: readonly Expression[]): Expression {
  if (column.attnum !== WHOLE_ROW) return values[column.attnum - 1]!;
  const { args } = rowOf(values.map((expression) => ({ name: '', expression })));
  return { kind: 'row', ...typeOf(column), args };
}

export function outputsOf(query: Query): Expression[] {
  return visibleTargets(query).map(({ expression }) => expression);
}

function canMerge(planning: Planning, query: SelectQuery): boolean {
  const { ctes, grouping, windows, distinct, orderBy, offset, limit, locking, barrier } = query;
  if (barrier) return false;
  if (grouping || distinct || offset || limit || ctes.length + windows.length + orderBy.length > 0 || locking === 'own')
    return false;
  // A merged target is computed wherever it is used, so it had better be cheap and give the same value each time.
  return outputsOf(query).every(
    (output) =>
      !contains(output, ({ kind }) => kind === 'subquery') &&
      !returnsSet(planning.catalog, output) &&
      !isVolatile(planning, output),
  );
}

class PullUp {
  readonly #merged = new Map<ColumnId, Expression>();
  /** The merged subqueries' share of this query's locking clause. It now applies only to the rows that are returned. */
  readonly #locks: RowLock[] = [];

  constructor(private readonly planning: Planning) {}

  run<Q extends Query>(query: Q): Q {
    let from = query.from;
    const own = columnIdsOf(from);
    const where = conjunctsOf(query.where).filter((condition) => {
      const join = from.length > 0 && this.#asJoin(condition, from, own);
      if (join) from = [join];
      return !join;
    });
    const items = from.map((item) => this.#item(item, false));
    const locks = query.kind === 'select' ? { locks: [...query.locks, ...this.#locks] } : {};
    const flattened: Q = { ...query, ...locks, from: items, where: allOf(where) };
    const replacer: Replacer = (node) => {
      const value = node.kind === 'column' ? this.#merged.get(node.id) : undefined;
      return value && replace(value, replacer);
    };
    return this.#merged.size > 0 ? replaceInQuery(flattened, replacer) : flattened;
  }

  #item(item: FromItem, nullable: boolean): FromItem {
    if (item.kind === 'join') {
      const left = this.#item(item.left, nullable || item.type === 'right' || item.type === 'full');
      return { ...item, left, right: this.#item(item.right, nullable || item.type === 'left' || item.type === 'full') };
    }
    if (item.kind !== 'subquery' || !canMerge(this.planning, item.query)) return item;
    const query = pullUpSubqueries(this.planning, item.query);
    const values = item.columns.map((column) => valueOfColumn(column, outputsOf(query)));
    // An outer join makes columns null. It would leave a constant, or a COALESCE computed above it, as it is.
    const own = columnIdsOf(query.from);
    if (nullable && !values.every((value) => value.kind === 'column' && own.has(value.id))) return { ...item, query };
    item.columns.forEach(({ id }, index) => this.#merged.set(id, values[index]!));
    this.#locks.push(...query.locks);
    return joinAll(query.from, query.where);
  }

  #asJoin(condition: Expression, from: readonly FromItem[], own: ReadonlySet<ColumnId>): Join | undefined {
    const negated = condition.kind === 'not';
    const node = negated ? condition.args[0]! : condition;
    if (node.kind !== 'subquery' || (node.form !== 'exists' && (node.form !== 'any' || negated))) return undefined;
    const usesOwn = (ids: Iterable<ColumnId>): boolean => [...ids].some((id) => own.has(id));
    if (!usesOwn(freeColumns(node)) || node.args.some((test) => isVolatile(this.planning, test))) return undefined;
    const right = this.#sourceFor(node);
    if (usesOwn(freeColumnsOfQuery(right.query))) {
      if (!canMerge(this.planning, right.query) || volatilityOf(this.planning.catalog, right.query) === 'volatile')
        return undefined;
    }
    const fill = (part: Expression): Expression => {
      if (part.kind === 'placeholder') return columnReference(right.columns[part.index]!);
      // These bind placeholders of their own, everywhere but in their first argument.
      const binds =
        part.kind === 'subquery' ||
        (part.kind === 'case' && part.hasSubject) ||
        (part.kind === 'conversion' && part.method === 'elements');
      if (!binds) return mapChildren(part, fill);
      return part.kind === 'conversion' ? { ...part, args: [fill(part.args[0]!), part.args[1]!] } : part;
    };
    return {
      kind: 'join',
      type: negated ? 'anti' : 'semi',
      left: joinAll(from),
      right,
      on: node.args[0] && fill(node.args[0]),
    };
  }

  #sourceFor({ form, query }: Subquery): SubquerySource {
    const onlyExistence =
      form === 'exists' && !query.offset && !outputsOf(query).some((each) => returnsSet(this.planning.catalog, each));
    const inner =
      onlyExistence && !query.limit
        ? { ...query, targets: [], width: 0, orderBy: [], distinct: undefined, windows: [] }
        : query;
    const columns = visibleTargets(inner).map(({ name, expression }, index) => ({
      name,
      ...typeOf(expression),
      id: this.planning.newId(),
      attnum: index + 1,
    }));
    return { kind: 'subquery', alias: 'ANY_subquery', columns, query: inner, lateral: true };
  }
}

export function pullUpSubqueries<Q extends Query>(planning: Planning, query: Q): Q {
  return new PullUp(planning).run(query);
}
