/** A child table need not be read if its CHECK constraints and the scan's conditions cannot both hold. */
import { columnReference, freeColumns, loadOverSource, type Expression, type RelationSource } from '@quintet/analyzer';
import { Partitioning } from '@quintet/catalog';
import type { Planning } from '../planning.ts';
import { simplify } from '../rewriting/simplify.ts';
import { type KeyTest, KeyTests } from './key-tests.ts';
import { isImpossible } from './pruning.ts';

/** A row passes a constraint that is null for it, which a comparison is for a null on either side. */
function orNull(test: KeyTest): KeyTest {
  if (test.kind === 'null') return test;
  if ('parts' in test) return { ...test, parts: test.parts.map(orNull) };
  return { kind: 'or', parts: [test, { kind: 'null', key: test.key, negated: false }] };
}

function hasNullConstant(node: Expression): boolean {
  if (node.kind !== 'constant') return node.args.some(hasNullConstant);
  const { value } = node;
  return (
    value === null || (typeof value === 'object' && 'elements' in value && (value.elements as unknown[]).includes(null))
  );
}

export function isExcluded(planning: Planning, source: RelationSource, conditions: readonly Expression[]): boolean {
  const { catalog, settings } = planning;
  if (!settings.excludesByConstraints || conditions.length === 0) return false;
  const checks = catalog
    .relation(source.relation)
    .checks.filter(({ validated }) => validated)
    .map(({ expression }) => simplify(planning, loadOverSource(catalog, expression, source)))
    .filter((check) => !hasNullConstant(check));
  const checked = new Set(checks.flatMap((check) => [...freeColumns(check)]));
  const columns = source.columns.filter(({ id, type }) => checked.has(id) && catalog.type(type).compare);
  if (columns.length === 0) return false;

  // The columns are taken for the keys of a table without partitions, so as to use the pruner's reasoning.
  const keys = columns.map(({ attnum, type, collation }) => ({
    attnum,
    expression: undefined,
    type,
    collation,
    dataType: catalog.type(type),
    order: collation ? catalog.collation(collation) : undefined,
  }));
  const tests = new KeyTests(planning, (id) => source.columns.some((column) => column.id === id));
  const references = columns.map(columnReference);
  const parts = [tests.of(references, conditions), orNull(tests.of(references, checks))];
  const values = tests.values.map((value) => (value.kind === 'constant' ? value.value : undefined));
  return isImpossible(new Partitioning('range', keys, []), { kind: 'and', parts }, values);
}
