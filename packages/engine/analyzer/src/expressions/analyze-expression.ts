/** The entry to expression analysis: one handler for each kind of parse node. */
import { SqlError, unsupported } from '@quintet/runtime';
import { TypeOid } from '@quintet/types';
import { coerceArgument } from '../coercion/coerce.ts';
import type { Clause, Scope } from '../scope/scope.ts';
import { handlerFor, kindOf, located, MAX_NESTING, type NodeTable, type Syntax, tooDeep } from '../syntax/parse.ts';
import type { Expression } from '../trees/expression.ts';
import { analyzeGroupingCall } from './aggregates.ts';
import { analyzeCast, analyzeCollate } from './casts.ts';
import { analyzeColumnReference } from './column-references.ts';
import { analyzeBooleanTest, analyzeCase, analyzeChoice, analyzeLogic, analyzeNullTest } from './conditionals.ts';
import { analyzeArray, analyzeRow } from './constructors.ts';
import { analyzeFunctionCall } from './function-calls.ts';
import { analyzeIndirection } from './indirection.ts';
import { analyzeKeyword } from './keywords.ts';
import { analyzeLiteral, analyzeParameter } from './literals.ts';
import { analyzeOperatorExpression } from './operator-forms.ts';
import { analyzeSubquery } from './subqueries.ts';

const HANDLERS: NodeTable<[Scope], Expression> = {
  A_ArrayExpr: (node, scope) => analyzeArray(node, scope),
  A_Const: analyzeLiteral,
  A_Expr: analyzeOperatorExpression,
  A_Indirection: analyzeIndirection,
  BoolExpr: analyzeLogic,
  BooleanTest: analyzeBooleanTest,
  CaseExpr: analyzeCase,
  CoalesceExpr: (node, scope) => analyzeChoice('coalesce', node.args!, scope),
  CollateClause: analyzeCollate,
  ColumnRef: (node, scope) => analyzeColumnReference(node, scope).expression,
  FuncCall: analyzeFunctionCall,
  GroupingFunc: analyzeGroupingCall,
  MinMaxExpr: (node, scope) => analyzeChoice(node.op === 'IS_LEAST' ? 'least' : 'greatest', node.args!, scope),
  NullTest: analyzeNullTest,
  ParamRef: analyzeParameter,
  RowExpr: analyzeRow,
  SQLValueFunction: analyzeKeyword,
  SubLink: analyzeSubquery,
  TypeCast: analyzeCast,
  SetToDefault: () => {
    throw new SqlError('syntax_error', 'DEFAULT is not allowed in this context');
  },
};

function featureOf(kind: string): string {
  if (kind.startsWith('Xml')) return 'XML';
  if (kind.startsWith('Json')) return 'SQL/JSON syntax';
  return kind;
}

export function locationOf(node: Syntax.Node): number | undefined {
  return (Object.values(node)[0] as { location?: number }).location;
}

export function analyzeExpression(node: Syntax.Node, scope: Scope): Expression {
  const { analysis } = scope;
  try {
    if (++analysis.depth > MAX_NESTING) throw tooDeep();
    const handler = handlerFor(HANDLERS, node);
    if (!handler) throw unsupported(featureOf(kindOf(node)));
    return handler(scope);
  } catch (error) {
    throw located(error, locationOf(node));
  } finally {
    analysis.depth--;
  }
}

export function analyzeExpressions(nodes: readonly Syntax.Node[] | undefined, scope: Scope): Expression[] {
  return (nodes ?? []).map((node) => analyzeExpression(node, scope));
}

export function analyzeBoolean(node: Syntax.Node, scope: Scope, construct: string): Expression {
  const value = analyzeExpression(node, scope);
  try {
    return coerceArgument(scope.analysis, value, TypeOid.bool, construct);
  } catch (error) {
    throw located(error, locationOf(node));
  }
}

export function analyzeCondition(
  node: Syntax.Node | undefined,
  scope: Scope,
  clause: Clause,
  construct: string = clause,
): Expression | undefined {
  return node && scope.within(clause, () => analyzeBoolean(node, scope, construct));
}
