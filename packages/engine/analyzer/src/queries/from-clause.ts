/** FROM. An item is analyzed while only the items that it may refer to are in sight: none, unless it is LATERAL. */
import type { Relation } from '@quintet/catalog';
import { SqlError, unsupported } from '@quintet/runtime';
import { findTransitionTable } from '../routines/variables.ts';
import { checkDistinctNames, newColumns, rangeOver, relationRange } from '../scope/ranges.ts';
import type { Range, Scope } from '../scope/scope.ts';
import { formatName, relationName } from '../syntax/names.ts';
import { at, bodyOf, handlerFor, kindOf, type NodeTable, type Syntax } from '../syntax/parse.ts';
import type { FromItem, SubquerySource } from '../trees/query.ts';
import { analyzeFunctionSource } from './function-sources.ts';
import { analyzeJoin } from './joins.ts';
import { analyzeSelect } from './select.ts';
import { resultTypesOf } from './set-operations.ts';
import { findCommonTable } from './with-clause.ts';

export interface AnalyzedItem {
  readonly item: FromItem;
  /** The last one has the item's columns. */
  readonly ranges: readonly Range[];
}

function single(range: Range): AnalyzedItem {
  return { item: range.source!, ranges: [range] };
}

export function requireRelation(syntax: Syntax.RangeVar, { analysis }: Scope): Relation {
  return at(syntax.location, () => {
    const name = relationName(syntax);
    const relation = analysis.catalog.findRelation(name);
    if (!relation) throw new SqlError('undefined_table', `relation "${formatName(name)}" does not exist`);
    if (relation.kind === 'index' || relation.kind === 'composite type') {
      throw new SqlError(
        'wrong_object_type',
        `"${relation.name}" is ${relation.kind === 'index' ? 'an index' : 'a composite type'}`,
      );
    }
    return relation;
  });
}

function analyzeSubquerySource(syntax: Syntax.RangeSubselect, scope: Scope, before: readonly Range[]): AnalyzedItem {
  const { alias, lateral = false } = syntax;
  const query = scope.seeing(lateral ? before : [], () =>
    analyzeSelect(bodyOf(syntax.subquery, 'SelectStmt')!, scope.child()),
  );
  const columns = newColumns(scope, resultTypesOf(query), alias);
  const source: SubquerySource = {
    kind: 'subquery',
    alias: alias?.aliasname ?? 'unnamed_subquery',
    columns,
    query,
    lateral,
  };
  const range = rangeOver(source);
  const traced = range.columns.map((column, index) => ({ ...column, origin: query.targets[index]!.origin }));
  return single({ ...range, name: alias?.aliasname, columns: traced });
}

const ITEMS: NodeTable<[Scope, readonly Range[]], AnalyzedItem> = {
  RangeVar: (syntax, scope) =>
    single(
      findCommonTable(syntax, scope) ??
        findTransitionTable(syntax, scope) ??
        relationRange(scope, requireRelation(syntax, scope), syntax.alias, !syntax.inh),
    ),
  RangeSubselect: analyzeSubquerySource,
  RangeFunction: (syntax, scope, before) =>
    single(rangeOver(scope.seeing(before, () => analyzeFunctionSource(syntax, scope)))),
  JoinExpr: analyzeJoin,
};

export function analyzeFromItem(node: Syntax.Node, scope: Scope, before: readonly Range[]): AnalyzedItem {
  const handler = handlerFor(ITEMS, node);
  if (handler) return handler(scope, before);
  throw unsupported(
    { RangeTableSample: 'TABLESAMPLE', RangeTableFunc: 'XMLTABLE' }[kindOf(node) as string] ?? 'JSON_TABLE',
  );
}

/** Adds the items' ranges to those of `scope`. The table that a statement changes is there, but out of their reach. */
export function analyzeFromClause(nodes: readonly Syntax.Node[] | undefined, scope: Scope): FromItem[] {
  const target = scope.ranges;
  const unreachable = target.map((range) => ({
    ...range,
    forbidden: 'It cannot be referenced from this part of the query.',
  }));
  const added: Range[] = [];
  const items = (nodes ?? []).map((node) => {
    const { item, ranges } = analyzeFromItem(node, scope, [...unreachable, ...added]);
    checkDistinctNames([...target, ...added], ranges);
    added.push(...ranges);
    return item;
  });
  scope.ranges = [...target, ...added];
  return items;
}
