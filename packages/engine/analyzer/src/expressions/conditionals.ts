/** AND, OR, NOT, the IS tests, CASE, COALESCE, GREATEST and LEAST. */
import { SqlError } from '@quintet/runtime';
import { baseType, TypeOid } from '@quintet/types';
import { coerceArgument, resolveUnknown } from '../coercion/coerce.ts';
import { unify } from '../coercion/common-type.ts';
import { isSortable } from '../coercion/comparability.ts';
import type { Scope } from '../scope/scope.ts';
import { bodiesOf, type Syntax } from '../syntax/parse.ts';
import { BOOLEAN, constant, nullTest, placeholder, plainType } from '../trees/build.ts';
import type { Expression } from '../trees/expression.ts';
import { returnsSet } from '../trees/properties.ts';
import { analyzeBoolean, analyzeExpression, analyzeExpressions } from './analyze-expression.ts';
import { applyOperator } from './operators.ts';

export function analyzeLogic({ boolop, args }: Syntax.BoolExpr, scope: Scope): Expression {
  const kind = boolop === 'AND_EXPR' ? 'and' : boolop === 'OR_EXPR' ? 'or' : 'not';
  const operands = args!.map((node) => analyzeBoolean(node, scope, kind.toUpperCase()));
  if (operands.some((operand) => returnsSet(scope.analysis.catalog, operand))) {
    throw new SqlError('datatype_mismatch', `argument of ${kind.toUpperCase()} must not return a set`);
  }
  return { kind, ...BOOLEAN, args: operands };
}

export function analyzeNullTest({ arg, nulltesttype }: Syntax.NullTest, scope: Scope): Expression {
  const value = analyzeExpression(arg!, scope);
  const isRow = value.type === TypeOid.record || baseType(scope.analysis.typeOf(value)).kind === 'composite';
  return nullTest(value, nulltesttype === 'IS_NOT_NULL', isRow);
}

export function analyzeBooleanTest({ arg, booltesttype }: Syntax.BooleanTest, scope: Scope): Expression {
  const words = booltesttype!.split('_');
  const value = words.includes('UNKNOWN') ? null : words.includes('TRUE');
  const args = [analyzeBoolean(arg!, scope, words.join(' '))];
  return { kind: 'boolean-test', ...BOOLEAN, args, value, negated: words.includes('NOT') };
}

/** A set would be expanded whether or not its branch is taken. */
function refuseSets(scope: Scope, expression: Expression, construct: string): Expression {
  if (!returnsSet(scope.analysis.catalog, expression)) return expression;
  throw new SqlError('feature_not_supported', `set-returning functions are not allowed in ${construct}`, {
    hint: 'You might be able to move the set-returning function into a LATERAL FROM item.',
  });
}

export function analyzeCase(node: Syntax.CaseExpr, scope: Scope): Expression {
  const { analysis } = scope;
  const subject = node.arg && resolveUnknown(analysis, analyzeExpression(node.arg, scope));
  const branches = bodiesOf(node.args, 'CaseWhen').map(({ expr, result }) => {
    const test = analyzeExpression(expr!, scope);
    const condition = subject ? applyOperator(scope, { name: '=' }, [placeholder(subject), test]) : test;
    return [coerceArgument(analysis, condition, TypeOid.bool, 'CASE/WHEN'), analyzeExpression(result!, scope)] as const;
  });
  const otherwise = node.defresult
    ? analyzeExpression(node.defresult, scope)
    : constant(plainType(TypeOid.unknown), null);
  const { typed, values } = unify(analysis, [otherwise, ...branches.map(([, result]) => result)], 'CASE');
  const pairs = branches.flatMap(([condition], index) => [condition, values[index + 1]!]);
  const args = [...(subject ? [subject] : []), ...pairs, values[0]!];
  return refuseSets(scope, { kind: 'case', ...typed, args, hasSubject: subject !== undefined }, 'CASE');
}

export function analyzeChoice(kind: 'coalesce' | 'greatest' | 'least', nodes: Syntax.Node[], scope: Scope): Expression {
  const { typed, values } = unify(scope.analysis, analyzeExpressions(nodes, scope), kind.toUpperCase());
  const choice: Expression = { kind, ...typed, args: values };
  if (kind === 'coalesce') return refuseSets(scope, choice, 'COALESCE');
  const type = scope.analysis.typeOf(typed);
  if (isSortable(type)) return choice;
  throw new SqlError('undefined_function', `could not identify a comparison function for type ${type.displayName()}`);
}
