/** What ANALYZE has learnt of columns, and the statistics objects that users have declared. */
import { type ColumnStatistics, columnDefinitionsOf, STATISTICS_KINDS, type SystemRow } from '@quintet/catalog';
import type { Oid } from '@quintet/runtime';
import { arrayOf, arrayType, type Datum, type TypedArrayValue, vectorOf } from '@quintet/types';
import type { SessionState } from '../settings/session-state.ts';
import { byObject, ownerOf, type RowSources, schemaOf } from './rows.ts';

function statisticsColumns(statistics: ColumnStatistics, type: Oid, env: SessionState): SystemRow {
  const { commonFrequencies, correlation } = statistics;
  const typed = (values: readonly Datum[]): TypedArrayValue | null =>
    values.length === 0 ? null : { ...arrayOf(values), type: arrayType(env.catalog.type(type)) };
  return {
    inherited: false,
    null_frac: Math.fround(statistics.nullFraction),
    avg_width: Math.trunc(statistics.averageWidth),
    n_distinct: Math.fround(statistics.distinct),
    most_common_vals: typed(statistics.commonValues),
    most_common_freqs: commonFrequencies.length === 0 ? null : arrayOf(commonFrequencies.map(Math.fround)),
    histogram_bounds: typed(statistics.histogram),
    correlation: correlation === undefined ? null : Math.fround(correlation),
  };
}

export const STATISTICS_CATALOGS: RowSources = {
  pg_stats: byObject(
    ({ catalog }) => catalog.objects.all('table', 'index'),
    { tablename: ({ name }) => name },
    function* (table, env) {
      const { rights } = env.catalog;
      for (const { name, attnum, type, dropped } of columnDefinitionsOf(table)) {
        const statistics = dropped ? undefined : env.catalog.statistics(table.oid, attnum);
        if (!statistics || !(table.kind === 'index' ? rights.owns(table) : rights.seesValuesOf(table.oid, [attnum])))
          continue;
        const names = { schemaname: schemaOf(env, table), tablename: table.name, attname: name };
        yield { ...names, ...statisticsColumns(statistics, type, env) };
      }
    },
  ),
  pg_statistic_ext: ({ catalog }) =>
    catalog.objects
      .all('statistics object')
      .map(({ oid, name, namespace, relation, attnums, expressions, kinds, target }) => ({
        oid,
        stxrelid: relation,
        stxname: name,
        stxnamespace: namespace,
        stxowner: ownerOf(catalog, oid),
        stxstattarget: target ?? -1,
        stxkeys: vectorOf(attnums),
        stxkind: arrayOf([...kinds.map((kind) => STATISTICS_KINDS[kind]), ...(expressions.length > 0 ? ['e'] : [])]),
        stxexprs: expressions.map(({ tree }) => tree).join('\n') || null,
      })),
};
