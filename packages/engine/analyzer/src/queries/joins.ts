/** JOIN, with ON, USING or NATURAL. */
import { SqlError } from '@quintet/runtime';
import { unify } from '../coercion/common-type.ts';
import { analyzeCondition } from '../expressions/analyze-expression.ts';
import { applyOperator } from '../expressions/operators.ts';
import { checkDistinctNames, renamed } from '../scope/ranges.ts';
import type { Range, Scope } from '../scope/scope.ts';
import { stringsOf } from '../syntax/names.ts';
import type { Syntax } from '../syntax/parse.ts';
import { allOf } from '../trees/build.ts';
import type { Join, Target } from '../trees/query.ts';
import { type AnalyzedItem, analyzeFromItem } from './from-clause.ts';

function usingColumn(columns: readonly Target[], name: string, side: string): Target {
  const [column, another] = columns.filter((each) => each.name === name);
  if (another) {
    throw new SqlError('ambiguous_column', `common column name "${name}" appears more than once in ${side} table`);
  }
  if (column) return column;
  throw new SqlError('undefined_column', `column "${name}" specified in USING clause does not exist in ${side} table`);
}

/** A USING column shows the value of the side that is never null-extended, or else of whichever has one. */
function mergedColumn(type: Join['type'], left: Target, right: Target, scope: Scope): Target {
  const { typed, values } = unify(scope.analysis, [left.expression, right.expression], 'JOIN/USING');
  if (type === 'full') return { name: left.name, expression: { kind: 'coalesce', ...typed, args: values } };
  const [shown, expression] = type === 'right' ? [right, values[1]!] : [left, values[0]!];
  return expression === shown.expression ? shown : { name: left.name, expression };
}

export function analyzeJoin(syntax: Syntax.JoinExpr, scope: Scope, before: readonly Range[]): AnalyzedItem {
  const type = syntax.jointype!.replace('JOIN_', '').toLowerCase() as Join['type'];
  const left = analyzeFromItem(syntax.larg!, scope, before);
  const forbidden =
    type === 'right' || type === 'full'
      ? 'The combining JOIN type must be INNER or LEFT for a LATERAL reference.'
      : undefined;
  const right = analyzeFromItem(syntax.rarg!, scope, [
    ...before,
    ...left.ranges.map((range) => ({ ...range, forbidden })),
  ]);
  checkDistinctNames(left.ranges, right.ranges);
  const sides = [...left.ranges, ...right.ranges];
  const leftColumns = left.ranges.at(-1)!.columns;
  const rightColumns = right.ranges.at(-1)!.columns;

  const names = syntax.isNatural
    ? leftColumns.map(({ name }) => name).filter((name) => rightColumns.some((column) => column.name === name))
    : stringsOf(syntax.usingClause);
  const pairs = names.map((name, index) => {
    const pair = [usingColumn(leftColumns, name, 'left'), usingColumn(rightColumns, name, 'right')] as const;
    if (names.indexOf(name) === index) return pair;
    throw new SqlError('duplicate_column', `column name "${name}" appears more than once in USING clause`);
  });
  const merged = pairs.map(([a, b]) => mergedColumn(type, a, b, scope));
  const on = syntax.quals
    ? scope.seeing(sides, () => analyzeCondition(syntax.quals, scope, 'JOIN conditions', 'JOIN/ON'))
    : allOf(pairs.map(([a, b]) => applyOperator(scope, { name: '=' }, [a.expression, b.expression])));

  const item: Join = {
    kind: 'join',
    type,
    left: left.item,
    right: right.item,
    on,
    ...(!syntax.quals && { byName: true }),
  };
  const others = [...leftColumns, ...rightColumns].filter(({ name }) => !names.includes(name));
  const range: Range = { name: syntax.alias?.aliasname, columns: renamed([...merged, ...others], syntax.alias) };
  if (syntax.alias) return { item, ranges: [range] };
  if (syntax.join_using_alias) {
    const using = { name: syntax.join_using_alias.aliasname, columns: merged };
    checkDistinctNames(sides, [using]);
    sides.push(using);
  }
  return { item, ranges: [...sides.map((side) => ({ ...side, columnsHidden: true })), range] };
}
