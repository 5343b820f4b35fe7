/** The views of `pg_catalog` that show relations by name. */
import { indexText, lastValueOf, viewText } from '@quintet/builtins';
import {
  type ColumnDefinition,
  type Definition,
  nounOf,
  Privilege,
  columnDefinitionsOf,
  type IndexDefinition,
  type SystemRow,
  type TableDefinition,
} from '@quintet/catalog';
import { arrayOf, arrayType, type Datum, toInt8, type TypedArrayValue } from '@quintet/types';
import type { SessionState } from '../settings/session-state.ts';
import { ownerNameOf, type RowSources, schemaOf } from './rows.ts';

function statisticsRows(
  table: TableDefinition | IndexDefinition,
  column: ColumnDefinition,
  env: SessionState,
): SystemRow[] {
  const statistics = env.catalog.statistics(table.oid, column.attnum);
  const { rights } = env.catalog;
  if (!statistics || !(table.kind === 'index' ? rights.owns(table) : rights.seesValuesOf(table.oid, [column.attnum])))
    return [];
  const { commonFrequencies, correlation } = statistics;
  const typed = (values: readonly Datum[]): TypedArrayValue | null =>
    values.length === 0 ? null : { ...arrayOf(values), type: arrayType(env.catalog.type(column.type)) };
  return [
    {
      schemaname: schemaOf(env, table),
      tablename: table.name,
      attname: column.name,
      inherited: false,
      null_frac: Math.fround(statistics.nullFraction),
      avg_width: Math.trunc(statistics.averageWidth),
      n_distinct: Math.fround(statistics.distinct),
      most_common_vals: typed(statistics.commonValues),
      most_common_freqs: commonFrequencies.length === 0 ? null : arrayOf(commonFrequencies.map(Math.fround)),
      histogram_bounds: typed(statistics.histogram),
      correlation: correlation === undefined ? null : Math.fround(correlation),
    },
  ];
}

function tablespaceOf({ catalog }: SessionState, relation: Definition): string | undefined {
  return 'tablespace' in relation && relation.tablespace ? catalog.objects.find(relation.tablespace)?.name : undefined;
}

export const CONVENIENCE_VIEWS: RowSources = {
  pg_tables: (env) =>
    env.catalog.objects
      .all('table', 'system')
      .filter((table) => (table.kind === 'table' ? nounOf(table) === 'table' : !table.isView))
      .map((table) => ({
        schemaname: schemaOf(env, table),
        tablename: table.name,
        tableowner: ownerNameOf(env, table),
        tablespace: tablespaceOf(env, table),
        rowsecurity: table.kind === 'table' && !!table.rowSecurity,
        hasrules: env.catalog.objects.rulesOf(table.oid).length > 0,
        hastriggers: env.catalog.objects.triggersOf(table.oid).length > 0,
        hasindexes: env.catalog.objects.indexesOf(table.oid).length > 0,
      })),
  pg_cursors: ({ cursors }) =>
    Array.from(cursors, ([name, { options, created }]) => ({
      name,
      statement: options.sql,
      is_holdable: options.holds,
      is_binary: options.binary,
      is_scrollable: options.scrolls,
      creation_time: created,
    })),
  pg_views: (env) =>
    env.catalog.objects.all('view').map((view) => ({
      schemaname: schemaOf(env, view),
      viewname: view.name,
      viewowner: ownerNameOf(env, view),
      definition: viewText(view, env),
    })),
  pg_indexes: (env) =>
    env.catalog.objects.all('index').map((index) => ({
      schemaname: schemaOf(env, index),
      tablename: env.catalog.relation(index.table).name,
      tablespace: tablespaceOf(env, index),
      indexname: index.name,
      indexdef: indexText(index, env),
    })),
  pg_sequences: (env) =>
    env.catalog.objects
      .all('sequence')
      .filter(({ namespace }) => !env.catalog.isOtherTemporarySchema(namespace))
      .map((sequence) => {
        const [start_value, min_value, max_value, increment_by, cache_size] = (
          ['start', 'min', 'max', 'increment', 'cache'] as const
        ).map((name) => toInt8(BigInt(sequence[name])));
        return {
          schemaname: schemaOf(env, sequence),
          sequencename: sequence.name,
          sequenceowner: ownerNameOf(env, sequence),
          data_type: sequence.type,
          start_value,
          min_value,
          max_value,
          increment_by,
          cycle: sequence.cycle,
          cache_size,
          last_value: env.catalog.rights.may(sequence, Privilege.SELECT | Privilege.USAGE)
            ? lastValueOf(sequence.oid, env)
            : null,
        };
      }),
  pg_stats: (env) =>
    env.catalog.objects.all('table', 'index').flatMap((table) =>
      columnDefinitionsOf(table)
        .filter(({ dropped }) => !dropped)
        .flatMap((column) => statisticsRows(table, column, env)),
    ),
};
