/** Comparisons of two row constructors become plain logic over their fields, which the planner understands. */
import type { QualifiedName } from '@quintet/catalog';
import { SqlError } from '@quintet/runtime';
import { TypeOid } from '@quintet/types';
import type { Scope } from '../scope/scope.ts';
import { allOf, anyOf } from '../trees/build.ts';
import type { Expression } from '../trees/expression.ts';
import { applyOperator } from './operators.ts';

export function pairUp(left: readonly Expression[], right: readonly Expression[]): [Expression, Expression][] {
  if (left.length !== right.length) throw new SqlError('syntax_error', 'unequal number of entries in row expressions');
  return left.map((value, index) => [value, right[index]!]);
}

export function compareRows(
  scope: Scope,
  name: QualifiedName,
  left: readonly Expression[],
  right: readonly Expression[],
): Expression {
  const pairs = pairUp(left, right);
  if (pairs.length === 0) throw new SqlError('feature_not_supported', 'cannot compare rows of zero length');
  const tests = pairs.map((pair) => applyOperator(scope, name, pair));
  const odd = tests.find(({ type }) => type !== TypeOid.bool);
  if (odd) {
    const type = scope.analysis.typeName(odd.type);
    throw new SqlError('datatype_mismatch', `row comparison operator must yield type boolean, not type ${type}`);
  }
  if (tests.length === 1 || name.name === '=') return allOf(tests);
  if (name.name === '<>') return anyOf(tests);
  if (!/^[<>]=?$/.test(name.name)) {
    throw new SqlError(
      'feature_not_supported',
      `could not determine interpretation of row comparison operator ${name.name}`,
    );
  }
  // (a, b) < (x, y) is a <= x AND (a < x OR b < y), with nulls too. An index can use the first half.
  const apply = (spelling: string, pair: Expression[]): Expression =>
    applyOperator(scope, { ...name, name: spelling }, pair);
  const strict = name.name[0]!;
  return pairs
    .slice(0, -1)
    .reduceRight(
      (rest: Expression, pair) => allOf([apply(`${strict}=`, pair), anyOf([apply(strict, pair), rest])]),
      tests.at(-1)!,
    );
}
