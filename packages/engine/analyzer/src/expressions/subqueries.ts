/** Subqueries inside expressions. */
import type { QualifiedName } from '@quintet/catalog';
import { SqlError } from '@quintet/runtime';
import { TypeOid } from '@quintet/types';
import { arrayTypeOf } from '../coercion/type-names.ts';
import { analyzeSelect } from '../queries/select.ts';
import type { Scope } from '../scope/scope.ts';
import { qualifiedName } from '../syntax/names.ts';
import { bodyOf, type Syntax } from '../syntax/parse.ts';
import { BOOLEAN, placeholder, typeOf, visibleTargets } from '../trees/build.ts';
import type { Expression } from '../trees/expression.ts';
import type { SelectQuery } from '../trees/query.ts';
import { analyzeExpression } from './analyze-expression.ts';
import { compareRows } from './row-comparisons.ts';

export function queryOfSubLink(node: Syntax.SubLink, scope: Scope): SelectQuery {
  scope.admitSubquery();
  return analyzeSelect(bodyOf(node.subselect, 'SelectStmt')!, scope.child());
}

/** `left op (subquery)`, with ANY, with ALL, or of a single row. */
export function analyzeRowSubquery(
  form: 'any' | 'all' | 'row',
  name: QualifiedName,
  left: Expression,
  node: Syntax.SubLink,
  scope: Scope,
): Expression {
  const query = queryOfSubLink(node, scope);
  const values = left.kind === 'row' && left.type === TypeOid.record ? left.args : [left];
  if (values.length !== query.width) {
    throw new SqlError('syntax_error', `subquery has too ${values.length < query.width ? 'many' : 'few'} columns`);
  }
  const columns = visibleTargets(query).map(({ expression }, index) => placeholder(expression, index));
  return { kind: 'subquery', ...BOOLEAN, args: [compareRows(scope, name, values, columns)], form, query };
}

export function analyzeSubquery(node: Syntax.SubLink, scope: Scope): Expression {
  const { subLinkType } = node;
  if (node.testexpr) {
    const name = node.operName ? qualifiedName(node.operName) : { name: '=' };
    const form = subLinkType === 'ALL_SUBLINK' ? 'all' : 'any';
    return analyzeRowSubquery(form, name, analyzeExpression(node.testexpr, scope), node, scope);
  }
  const query = queryOfSubLink(node, scope);
  if (subLinkType === 'EXISTS_SUBLINK') return { kind: 'subquery', ...BOOLEAN, args: [], form: 'exists', query };
  if (query.width !== 1) throw new SqlError('syntax_error', 'subquery must return only one column');
  const typed = typeOf(query.targets[0]!.expression);
  if (subLinkType !== 'ARRAY_SUBLINK') return { kind: 'subquery', ...typed, args: [], form: 'scalar', query };
  const element = scope.analysis.typeOf(typed);
  const { oid } = element.kind === 'array' ? element : arrayTypeOf(scope.analysis.catalog, element);
  return { kind: 'subquery', ...typed, type: oid, args: [], form: 'array', query };
}
