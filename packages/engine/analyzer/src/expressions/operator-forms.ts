/** Operators as they can be written: plainly, with ANY or ALL, as IN, BETWEEN, LIKE, NULLIF or IS DISTINCT FROM. */
import type { QualifiedName } from '@quintet/catalog';
import { TypeOid } from '@quintet/types';
import { coerce } from '../coercion/coerce.ts';
import { resultOf } from '../coercion/collations.ts';
import { findCommonType } from '../coercion/common-type.ts';
import type { Scope } from '../scope/scope.ts';
import { qualifiedName } from '../syntax/names.ts';
import { bodyOf, itemsOf, type Syntax } from '../syntax/parse.ts';
import { allOf, anyOf, not, nullTest, typeOf } from '../trees/build.ts';
import type { Expression } from '../trees/expression.ts';
import { contains } from '../trees/traversal.ts';
import { analyzeExpression, analyzeExpressions } from './analyze-expression.ts';
import { applyOperator, applyOperatorToArray, requireBooleanResult } from './operators.ts';
import { compareRows, pairUp } from './row-comparisons.ts';
import { analyzeRowSubquery } from './subqueries.ts';

function isRowConstructor(value: Expression): boolean {
  return value.kind === 'row' && value.type === TypeOid.record;
}

function compare(scope: Scope, name: QualifiedName, left: Expression, right: Expression): Expression {
  if (isRowConstructor(left) && isRowConstructor(right)) return compareRows(scope, name, left.args, right.args);
  return applyOperator(scope, name, [left, right]);
}

function distinctFrom(scope: Scope, name: QualifiedName, left: Expression, right: Expression): Expression {
  const isNull = (value: Expression): boolean =>
    value.kind === 'constant' && value.value === null && value.type === TypeOid.unknown;
  if (isNull(left) || isNull(right)) return nullTest(isNull(left) ? right : left, true);
  const pairs = isRowConstructor(left) && isRowConstructor(right) ? pairUp(left.args, right.args) : [[left, right]];
  return anyOf(
    pairs.map((pair) => {
      const equality = applyOperator(scope, name, pair);
      requireBooleanResult(equality, 'IS DISTINCT FROM');
      return { ...equality, kind: 'distinct' };
    }),
  );
}

/** The values that name no column of this query become one array, if they have a common type. */
function inList(scope: Scope, name: QualifiedName, left: Expression, values: readonly Expression[]): Expression {
  const { analysis } = scope;
  const negated = name.name === '<>';
  const fixed = new Set(values.filter((value) => !contains(value, (node) => scope.owns(node))));
  const common =
    fixed.size > 1
      ? findCommonType(
          analysis,
          [left, ...fixed].map(({ type }) => type),
        )
      : undefined;
  const arrayType = common !== undefined && common !== TypeOid.record && analysis.catalog.type(common).arrayOid;
  const tests: Expression[] = [];
  if (arrayType) {
    const args = [...fixed].map((value) => coerce(analysis, value, common));
    const typed = resultOf(analysis, arrayType, [
      ...args.slice(0, 1),
      ...args.filter((each) => each.explicitCollation),
    ]);
    tests.push(
      applyOperatorToArray(scope, name, negated ? 'all' : 'any', left, {
        kind: 'array',
        ...typed,
        args,
        ofArrays: false,
      }),
    );
  }
  for (const value of values) if (!arrayType || !fixed.has(value)) tests.push(compare(scope, name, left, value));
  return negated ? allOf(tests) : anyOf(tests);
}

function between(scope: Scope, kind: string, value: Expression, [a, b]: readonly Expression[]): Expression {
  const test = (name: string, bound: Expression): Expression => compare(scope, { name }, value, bound);
  const ranges = kind.endsWith('SYM') ? [[a!, b!] as const, [b!, a!] as const] : [[a!, b!] as const];
  if (kind.includes('NOT')) return allOf(ranges.map(([low, high]) => anyOf([test('<', low), test('>', high)])));
  return anyOf(ranges.map(([low, high]) => allOf([test('>=', low), test('<=', high)])));
}

export function analyzeOperatorExpression(node: Syntax.A_Expr, scope: Scope): Expression {
  const { kind = 'AEXPR_OP', lexpr, rexpr } = node;
  const name = qualifiedName(node.name);
  if (!lexpr) return applyOperator(scope, name, [analyzeExpression(rexpr!, scope)]);
  const left = analyzeExpression(lexpr, scope);
  if (kind === 'AEXPR_IN') return inList(scope, name, left, analyzeExpressions(itemsOf(rexpr), scope));
  if (kind.includes('BETWEEN')) return between(scope, kind, left, analyzeExpressions(itemsOf(rexpr), scope));

  const subquery = bodyOf(rexpr, 'SubLink');
  if (kind === 'AEXPR_OP' && isRowConstructor(left) && subquery?.subLinkType === 'EXPR_SUBLINK') {
    return analyzeRowSubquery('row', name, left, subquery, scope);
  }
  const right = analyzeExpression(rexpr!, scope);
  switch (kind) {
    case 'AEXPR_OP_ANY':
    case 'AEXPR_OP_ALL':
      return applyOperatorToArray(scope, name, kind === 'AEXPR_OP_ANY' ? 'any' : 'all', left, right);
    case 'AEXPR_DISTINCT':
      return distinctFrom(scope, name, left, right);
    case 'AEXPR_NOT_DISTINCT':
      return not(distinctFrom(scope, name, left, right));
    case 'AEXPR_NULLIF': {
      const equality = applyOperator(scope, name, [left, right]);
      requireBooleanResult(equality, 'NULLIF');
      return { ...equality, kind: 'nullif', ...typeOf(equality.args[0]!) };
    }
    default:
      return compare(scope, name, left, right);
  }
}
