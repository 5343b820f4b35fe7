/** Recognising the conditions that indexes, hash tables and sorts can serve. */
import { type Expression, sameExpression, volatilityOf } from '@quintet/analyzer';
import { baseType, type Comparison, TypeOid } from '@quintet/types';
import type { Planning } from '../planning.ts';

export const MIRRORED: Readonly<Record<Comparison, Comparison>> = {
  '=': '=',
  '<>': '<>',
  '<': '>',
  '>': '<',
  '<=': '>=',
  '>=': '<=',
};

/** The comparison that an operator makes, also one under ANY or ALL. */
export function comparisonOf({ catalog }: Planning, node: Expression): Comparison | undefined {
  return 'operator' in node && node.operator ? catalog.operator(node.operator).comparison : undefined;
}

export function isEquality(planning: Planning, node: Expression): boolean {
  return node.kind === 'call' && comparisonOf(planning, node) === '=';
}

/** The same operands under another comparison, or with `swap` in the other order. */
export function withComparison(
  { catalog }: Planning,
  node: Expression,
  name: Comparison,
  swap = false,
): Expression | undefined {
  if (node.kind !== 'call') return undefined;
  const order = <T>(pair: readonly T[]): readonly T[] => (swap ? pair.toReversed() : pair);
  const { namespace, argumentTypes } = catalog.operator(node.operator!);
  const types = order(argumentTypes).join();
  const found = catalog
    .findOperators({ schema: catalog.namespaceName(namespace), name })
    .find((each) => each.argumentTypes.join() === types);
  return found && { ...node, args: order(node.args), operator: found.oid, routine: found.function };
}

export function mirrored(planning: Planning, node: Expression): Expression {
  return withComparison(planning, node, MIRRORED[comparisonOf(planning, node)!], true) ?? node;
}

/** Without the relabelling that leaves order and equality alone, such as that from varchar to text. */
export function unlabelled(planning: Planning, node: Expression): Expression {
  if (node.kind !== 'conversion' || (node.method !== 'relabel' && node.method !== 'collate')) return node;
  const inner = node.args[0]!;
  const [from, to] = [inner, node].map(({ type }) => baseType(planning.catalog.type(type)));
  // An extension's string type has an order of its own.
  const keepsOrder = to!.preferred && from!.oid !== TypeOid.int4 && from!.namespace === to!.namespace;
  return from!.oid === to!.oid || keepsOrder ? unlabelled(planning, inner) : node;
}

export function sameValue(planning: Planning, a: Expression, b: Expression): boolean {
  return sameExpression(unlabelled(planning, a), unlabelled(planning, b));
}

export function isVolatile({ catalog }: Planning, node: Expression): boolean {
  return node.kind !== 'column' && node.kind !== 'constant' && volatilityOf(catalog, node) === 'volatile';
}
