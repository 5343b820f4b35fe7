/** Writes statistics objects back as SQL. */
import { STATISTICS_KINDS, type StatisticsDefinition } from '@quintet/catalog';
import type { Oid } from '@quintet/runtime';
import { arrayOf, quoteIdentifier, type Value } from '@quintet/types';
import { type Body, type Family, fn } from '../registry/declare.ts';
import type { SessionEnvironment } from '../session-environment.ts';
import { expressionText, keyExpressionText } from './definition-text.ts';

function itemsText({ relation, attnums, expressions }: StatisticsDefinition, env: SessionEnvironment): string {
  const table = env.catalog.objects.get(relation, 'table');
  return [
    ...attnums.map((attnum) => quoteIdentifier(table.columns[attnum - 1]!.name)),
    ...expressions.map(({ tree }) => keyExpressionText(tree, table, env, true)),
  ].join(', ');
}

function statisticsText(statistics: StatisticsDefinition, env: SessionEnvironment): string {
  const { path, objects } = env.catalog;
  const { name, namespace, kinds } = statistics;
  const table = objects.get(statistics.relation, 'table');
  const listed = kinds.length % Object.keys(STATISTICS_KINDS).length === 0 ? '' : ` (${kinds.join(', ')})`;
  const source = path.displayName('relation', table.namespace, table.name);
  return `CREATE STATISTICS ${path.qualifiedName(namespace, name)}${listed} ON ${itemsText(statistics, env)} FROM ${source}`;
}

function ofStatistics(describe: (statistics: StatisticsDefinition, env: SessionEnvironment) => Value): Body {
  return (oid: Oid, env: SessionEnvironment) => {
    const found = env.catalog.objects.find(oid);
    return found?.kind === 'statistics object' ? describe(found, env) : null;
  };
}

export const STATISTICS_TEXTS: Family = [
  fn('pg_get_statisticsobjdef(oid)', ofStatistics(statisticsText)),
  fn('pg_get_statisticsobjdef_columns(oid)', ofStatistics(itemsText)),
  fn(
    'pg_get_statisticsobjdef_expressions(oid)',
    ofStatistics(({ relation, expressions }, env) => {
      const texts = expressions.map(({ tree }) => expressionText(tree, env.catalog.objects.find(relation), env));
      return texts.length > 0 ? arrayOf(texts) : null;
    }),
  ),
  fn(
    'pg_statistics_obj_is_visible(oid)',
    ofStatistics(({ kind, namespace, name }, { catalog }) => catalog.path.isVisible(kind, namespace, name)),
  ),
];
