/** GROUP BY with its sets, and the rule that a grouped query uses only what is the same throughout a group. */
import { SqlError } from '@quintet/runtime';
import { resolveUnknown } from '../coercion/coerce.ts';
import { requireEquality } from '../coercion/comparability.ts';
import { analyzeExpression } from '../expressions/analyze-expression.ts';
import { findColumnInLevel } from '../scope/name-lookup.ts';
import type { Scope } from '../scope/scope.ts';
import { bodyOf, type Syntax } from '../syntax/parse.ts';
import type { ColumnReference, Expression } from '../trees/expression.ts';
import type { Grouping, GroupingItem, RowSource, SelectQuery } from '../trees/query.ts';
import { childrenOf, contains, mapWindow, sameExpression, sourcesOf, walk } from '../trees/traversal.ts';
import { bareName, type TargetList } from './target-list.ts';

const MAX_CUBE_ELEMENTS = 12;
const MAX_SETS = 4096;

const WORDS: Readonly<Record<string, string>> = {
  GROUPING_SET_ROLLUP: 'ROLLUP',
  GROUPING_SET_CUBE: 'CUBE',
  GROUPING_SET_SETS: 'GROUPING SETS ',
};

type Sets = number[][];

class GroupByClause {
  readonly keys: Expression[] = [];
  readonly #positions = new Map<Syntax.Node, number>();

  constructor(
    private readonly list: TargetList,
    private readonly scope: Scope,
  ) {}

  /** Items side by side multiply: each set of one goes with each set of the next. */
  product(items: readonly Syntax.Node[]): Sets {
    let sets: Sets = [[]];
    for (const item of items) {
      const next = this.#setsOf(item);
      if (sets.length * next.length > MAX_SETS) {
        throw new SqlError('statement_too_complex', `too many grouping sets present (maximum ${MAX_SETS})`);
      }
      sets = sets.flatMap((set) => next.map((other) => [...new Set([...set, ...other])]));
    }
    return sets;
  }

  /** For an item whose sets have been made. */
  spellingOf(item: Syntax.Node): GroupingItem {
    const set = bodyOf(item, 'GroupingSet');
    const items = set?.content ?? bodyOf(item, 'RowExpr')?.args ?? [];
    return (
      this.#positions.get(item) ?? {
        word: WORDS[set?.kind ?? ''] ?? '',
        items: items.map((each) => this.spellingOf(each)),
      }
    );
  }

  #setsOf(item: Syntax.Node): Sets {
    const row = bodyOf(item, 'RowExpr');
    if (row?.row_format === 'COERCE_IMPLICIT_CAST') return this.product(row.args ?? []);
    const set = bodyOf(item, 'GroupingSet');
    if (!set) return [[this.#positions.set(item, this.#keyOf(item)).get(item)!]];
    if (set.kind === 'GROUPING_SET_EMPTY') return [[]];
    const parts = (set.content ?? []).flatMap((part) => this.#setsOf(part));
    if (set.kind === 'GROUPING_SET_SETS') return parts;
    if (set.kind === 'GROUPING_SET_ROLLUP')
      return [...parts.map((_, cut) => parts.slice(0, parts.length - cut).flat()), []];
    if (parts.length > MAX_CUBE_ELEMENTS) {
      throw new SqlError('too_many_columns', `CUBE is limited to ${MAX_CUBE_ELEMENTS} elements`);
    }
    return parts.reduceRight((sets: Sets, part) => [...sets.map((rest) => [...part, ...rest]), ...sets], [[]]);
  }

  /** Here, unlike in ORDER BY, a name is first taken for an input column. */
  #keyOf(item: Syntax.Node): number {
    const { list, scope, keys } = this;
    const name = bareName(item);
    const target = name !== undefined && findColumnInLevel(scope, name) ? undefined : list.findNamed(item, 'GROUP BY');
    if (target !== undefined) list.resolveUnknown(target);
    const key = scope.within('GROUP BY', () => {
      if (target === undefined) return resolveUnknown(scope.analysis, analyzeExpression(item, scope));
      const { expression } = list.targets[target]!;
      if (contains(expression, (node) => 'owner' in node && node.owner === scope.id))
        scope.admitAggregate('aggregate functions');
      if (contains(expression, ({ kind }) => kind === 'window')) scope.admitWindowCall();
      return expression;
    });
    requireEquality(scope.analysis, key);
    const known = keys.findIndex((other) => sameExpression(other, key));
    return known >= 0 ? known : keys.push(key) - 1;
  }
}

export function analyzeGroupBy(select: Syntax.SelectStmt, list: TargetList, scope: Scope): Grouping {
  const clause = new GroupByClause(list, scope);
  let sets = clause.product(select.groupClause ?? []);
  if (select.groupDistinct) sets = [...new Map(sets.map((set) => [set.toSorted().join(), set])).values()];
  const items = select.groupClause?.some((item) => 'GroupingSet' in item) && select.groupClause;
  const written = items && { distinct: !!select.groupDistinct, items: items.map((item) => clause.spellingOf(item)) };
  return { keys: clause.keys, sets, dependents: [], ...(written && { written }) };
}

function isDeterminedByKeys(source: RowSource, { keys, sets }: Grouping, scope: Scope): boolean {
  if (source.kind !== 'relation') return false;
  const primary = scope.analysis.catalog
    .relation(source.relation)
    .indexes.find((index) => index.primary && !index.deferral);
  const alwaysGrouped = (attnum: number): boolean => {
    const { id } = source.columns.find((column) => column.attnum === attnum)!;
    const position = keys.findIndex((key) => key.kind === 'column' && key.id === id);
    return sets.every((set) => set.includes(position));
  };
  return primary?.columns.slice(0, primary.keyCount).every(({ attnum }) => alwaysGrouped(attnum)) ?? false;
}

/** Checks all that is computed after grouping, and notes the columns that ride along with a primary key. */
export function checkGrouping(query: SelectQuery, grouping: Grouping, scope: Scope): Grouping {
  const dependents = new Map<number, Expression>();
  const isKey = (node: Expression): boolean => grouping.keys.some((key) => sameExpression(key, node));
  const ungrouped = (column: ColumnReference): void => {
    const source = sourcesOf(query.from).find(({ columns }) => columns.some(({ id }) => id === column.id))!;
    if (isDeterminedByKeys(source, grouping, scope)) return void dependents.set(column.id, column);
    const { name } = source.columns.find(({ id }) => id === column.id)!;
    throw new SqlError(
      'grouping_error',
      `column "${source.alias}.${name}" must appear in the GROUP BY clause or be used in an aggregate function`,
    );
  };
  const check = (expression: Expression): Expression => {
    walk(expression, {
      expression: (node) => {
        if (isKey(node)) return false;
        if (node.kind === 'column' && scope.owns(node)) ungrouped(node);
        if (!('owner' in node) || node.owner !== scope.id) return true;
        if (node.kind === 'aggregate' && node.withinGroup) node.args.forEach(check);
        if (node.kind === 'aggregate' || childrenOf(node).every(isKey)) return false;
        throw new SqlError(
          'grouping_error',
          'arguments to GROUPING must be grouping expressions of the associated query level',
        );
      },
    });
    return expression;
  };
  for (const { expression } of query.targets) check(expression);
  for (const window of query.windows) mapWindow(window, check);
  if (query.having) check(query.having);
  return { ...grouping, dependents: [...dependents.values()] };
}
