/** Which of a table's conditions an index other than a B-tree can search by. Its operator classes have the last word. */
import type { IndexOperator } from '@quintet/access';
import { type ColumnId, type Expression, freeColumns, sameExpression, type SortKey } from '@quintet/analyzer';
import { isUserOid } from '@quintet/runtime';
import { baseType } from '@quintet/types';
import type { Planning } from '../planning.ts';
import type { IndexProbe, Nearness } from '../plans/plan.ts';
import { isVolatile, MIRRORED, sameValue } from '../rewriting/comparisons.ts';
import type { IndexMatch, IndexView } from './index-matching.ts';
import { prefixBounds } from './pattern-prefix.ts';

const SYMMETRIC = '= <> && ~= -|- @@ @@@ % <->'.split(' ');
const OPPOSITES = '< >,<= >=,@> <@,<< >>,<<= >>=,<<| |>>,<^ >^,<% %>,<<% %>>,<<-> <->>,<<<-> <->>>'.split(',');
const COMMUTATORS = new Map([
  ...SYMMETRIC.map((name) => [name, name] as const),
  ...OPPOSITES.map((pair) => pair.split(' ') as [string, string]).flatMap(([a, b]) => [
    [a, b] as const,
    [b, a] as const,
  ]),
]);

/** The name of the built-in operator that says the same with its operands exchanged. */
export function commutatorOf(name: string): string | undefined {
  return COMMUTATORS.get(name);
}

type IsOwn = (id: ColumnId) => boolean;

/** An operator between `key` and something that is the same for all rows, seen from the key's side. */
function operationOn(
  planning: Planning,
  key: Expression,
  node: Expression,
  isOwn: IsOwn,
): { operator: IndexOperator; value: Expression } | undefined {
  const { catalog } = planning;
  if ((node.kind !== 'call' && node.kind !== 'any') || !node.operator || isUserOid(node.operator)) return undefined;
  const side = node.args.findIndex((operand) => sameValue(planning, operand, key));
  const value = node.args[1 - side];
  if (side < 0 || !value || (side > 0 && node.kind === 'any')) return undefined;
  if ([...freeColumns(value)].some(isOwn) || isVolatile(planning, value)) return undefined;
  const declared = catalog.operator(node.operator);
  const name = side === 0 ? declared.name : commutatorOf(declared.name);
  const comparison = declared.comparison && (side === 0 ? declared.comparison : MIRRORED[declared.comparison]);
  const type = baseType(catalog.type(value.type));
  const operand = node.kind === 'any' ? baseType(type.element!) : type;
  const collation = node.inputCollation === 0 ? undefined : catalog.collation(node.inputCollation);
  return name === undefined ? undefined : { operator: { name, comparison, operand, collation }, value };
}

function probeFor(
  planning: Planning,
  view: IndexView,
  column: number,
  condition: Expression,
  isOwn: IsOwn,
): IndexProbe | undefined {
  const { index, keys } = view;
  const key = keys[column]!.expression;
  if (condition.kind === 'null-test') {
    const applies =
      index.method.capabilities.includes('nulls') &&
      !condition.fieldwise &&
      sameValue(planning, condition.args[0]!, key);
    return applies ? { kind: 'null', column, isNull: !condition.negated } : undefined;
  }
  const found = operationOn(planning, key, condition, isOwn);
  // An index that can be searched for `<>` has that for the sake of exclusion constraints.
  const strategy = found && found.operator.name !== '<>' && index.columns[column]!.keyClass!.strategy(found.operator);
  return strategy
    ? { kind: condition.kind === 'any' ? 'any' : 'value', column, value: found.value, strategy }
    : undefined;
}

export function matchOperators(
  planning: Planning,
  view: IndexView,
  conditions: readonly Expression[],
  isOwn: IsOwn,
): IndexMatch {
  const used = new Map<Expression, IndexProbe>();
  view.keys.forEach(({ expression }, column) => {
    for (const condition of conditions) {
      const own = probeFor(planning, view, column, condition, isOwn);
      if (own) used.set(condition, own);
      for (const implied of own ? [] : prefixBounds(planning, expression, condition)) {
        const probe = probeFor(planning, view, column, implied, isOwn);
        if (probe) used.set(implied, probe);
      }
    }
  });
  const ensured = conditions.filter((condition) => view.predicate.some((each) => sameExpression(each, condition)));
  return {
    search: { index: view.index, equal: [], notNull: false, probes: [...used.values()], conditions: [...used.keys()] },
    served: [...used.keys(), ...ensured],
  };
}

/** How the index can give rows in the order of `wanted`, if that is by a distance from one of its keys. */
export function matchNearness(
  planning: Planning,
  { index, keys }: IndexView,
  wanted: SortKey | undefined,
  isOwn: IsOwn,
): Nearness | undefined {
  if (!wanted || wanted.descending || wanted.nullsFirst || wanted.expression.kind !== 'call') return undefined;
  for (const [column, { expression }] of keys.entries()) {
    const found = operationOn(planning, expression, wanted.expression, isOwn);
    const strategy = found && index.columns[column]!.keyClass!.ordering?.(found.operator);
    // What another table gives is not the same throughout the scan.
    if (strategy && freeColumns(found.value).size === 0)
      return { column, value: found.value, strategy, distance: wanted.expression };
  }
  return undefined;
}
