/**
 * SEARCH and CYCLE add columns to a recursive query. Each new row's are made from its own keys and from the
 * extra columns of the row that it came from:
 *
 *     BREADTH FIRST   ROW(0, keys)        then  ROW(depth + 1, keys)
 *     DEPTH FIRST     ARRAY[ROW(keys)]    then  path || ROW(keys)
 *     CYCLE           a path likewise, and a mark if ROW(keys) is on it. A marked row leads to no others.
 */
import { SqlError } from '@quintet/runtime';
import { TypeOid } from '@quintet/types';
import { unify } from '../coercion/common-type.ts';
import { analyzeExpressions } from '../expressions/analyze-expression.ts';
import { callBuiltin } from '../expressions/function-calls.ts';
import { applyOperator, applyOperatorToArray } from '../expressions/operators.ts';
import { newColumns, rangeOver } from '../scope/ranges.ts';
import type { CteEntry, Scope } from '../scope/scope.ts';
import { stringsOf } from '../syntax/names.ts';
import type { Syntax } from '../syntax/parse.ts';
import { columnReference, constant, plainType, rowOf, simpleSelect, typeOf } from '../trees/build.ts';
import type { Expression, NamedType } from '../trees/expression.ts';
import type { SelectQuery, SetOperationSource, Target } from '../trees/query.ts';
import { sourcesOf } from '../trees/traversal.ts';
import { asSubquery } from './set-operations.ts';

const DEPTH = plainType(TypeOid.int8);

function keysOf(list: readonly Syntax.Node[] | undefined, row: readonly Target[], clause: string): Target[] {
  return stringsOf(list).map((name, index, all) => {
    if (all.indexOf(name) < index)
      throw new SqlError('duplicate_column', `${clause} column "${name}" specified more than once`);
    const key = row.find((column) => column.name === name);
    if (!key) throw new SqlError('syntax_error', `${clause} column "${name}" not in WITH query column list`);
    return key;
  });
}

interface Traversal {
  readonly columns: Target[];
  /** What the earlier row must satisfy. */
  readonly condition?: Expression;
}

/** `earlier` holds the extra columns of the row that `row` came from, and is empty for a first row. */
function traverse(
  syntax: Syntax.CommonTableExpr,
  row: readonly Target[],
  earlier: Expression[],
  scope: Scope,
): Traversal {
  const { search_clause: search, cycle_clause: cycle } = syntax;
  const columns: Target[] = [];
  const extend = (path: Expression | undefined, keys: readonly Target[]): Expression => {
    const step: Expression = { kind: 'array', ...plainType(TypeOid._record), args: [rowOf(keys)], ofArrays: false };
    return path ? callBuiltin(scope, 'array_cat', [path, step]) : step;
  };
  if (search) {
    const keys = keysOf(search.search_col_list, row, 'search');
    const before = earlier.shift();
    const deeper = (level: Expression): Expression =>
      applyOperator(scope, { name: '+' }, [{ kind: 'field', ...DEPTH, args: [level], index: 0 }, constant(DEPTH, 1)]);
    const expression = search.search_breadth_first
      ? rowOf([{ name: '*DEPTH*', expression: before ? deeper(before) : constant(DEPTH, 0) }, ...keys])
      : extend(before, keys);
    columns.push({ name: search.search_seq_column!, expression });
  }
  if (!cycle) return { columns };
  const keys = keysOf(cycle.cycle_col_list, row, 'cycle');
  const [mark, path] = earlier;
  const marks = analyzeExpressions([cycle.cycle_mark_value!, cycle.cycle_mark_default!], scope);
  const { typed, values } = unify(scope.analysis, marks, 'CYCLE');
  const seen = path && applyOperatorToArray(scope, { name: '=' }, 'any', rowOf(keys), path);
  const marking: Expression = seen
    ? { kind: 'case', ...typed, args: [seen, ...values], hasSubject: false }
    : values[1]!;
  columns.push({ name: cycle.cycle_mark_column!, expression: marking });
  columns.push({ name: cycle.cycle_path_column!, expression: extend(path, keys) });
  return { columns, condition: mark && applyOperator(scope, { name: '<>' }, [mark, values[0]!]) };
}

export function traversalColumnTypes(
  syntax: Syntax.CommonTableExpr,
  own: readonly NamedType[],
  scope: Scope,
): NamedType[] {
  const row = own.map((column) => ({ name: column.name, expression: constant(column, null) }));
  const { columns } = traverse(syntax, row, [], scope);
  const names = [...own, ...columns].map(({ name }) => name);
  const clash = columns.find(({ name }) => names.indexOf(name) !== names.lastIndexOf(name));
  if (clash) throw new SqlError('syntax_error', `column name "${clash.name}" already used in WITH query column list`);
  return columns.map(({ name, expression }) => ({ name, ...typeOf(expression) }));
}

export function addSearchAndCycleColumns(entry: CteEntry, query: SelectQuery, scope: Scope): SelectQuery {
  const { extraColumns } = entry.recursion!;
  if (extraColumns.length === 0) return query;
  const union = query.from[0] as SetOperationSource;
  const { right: step } = union;
  const working = sourcesOf(step.from).find((source) => source.kind === 'cte' && source.cte === entry.id);
  if (!working || step.grouping || union.left.from[0]?.kind === 'set-operation') {
    throw new SqlError(
      'feature_not_supported',
      'with a SEARCH or CYCLE clause, both sides of the UNION must be plain SELECTs',
    );
  }
  const extendSide = (side: SelectQuery): SelectQuery => {
    const wrapper = scope.child();
    const { source, values } = asSubquery(side, wrapper);
    const row = entry.columns!.map(({ name }, index) => ({ name, expression: values[index]! }));
    const { columns, condition } = traverse(entry.syntax, row, values.slice(row.length), wrapper);
    return { ...simpleSelect(wrapper.id, [source], [...row, ...columns]), where: condition };
  };
  const carried = working.columns
    .filter(({ attnum }) => attnum > entry.columns!.length)
    .map((column) => ({ name: column.name, expression: columnReference(column) }));
  const targets = [...step.targets.slice(0, step.width), ...carried];
  const extended: SetOperationSource = {
    ...union,
    columns: newColumns(scope, [...entry.columns!, ...extraColumns]),
    left: extendSide(union.left),
    right: extendSide({ ...step, targets, width: targets.length, orderBy: [] }),
  };
  return { ...simpleSelect(query.id, [extended], rangeOver(extended).columns), ctes: query.ctes };
}
