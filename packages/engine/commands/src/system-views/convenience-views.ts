/** The views of `pg_catalog` that show relations by name. */
import { indexText, lastValueOf, viewText } from '@quintet/builtins';
import { type Definition, nounOf, Privilege } from '@quintet/catalog';
import { toInt8 } from '@quintet/types';
import type { SessionState } from '../settings/session-state.ts';
import { hasTriggers } from './relation-catalogs.ts';
import { byObject, ownerNameOf, type RowSources, schemaOf } from './rows.ts';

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
        hastriggers: hasTriggers(env.catalog, table.oid),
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
  pg_indexes: byObject(
    ({ catalog }) => catalog.objects.all('table'),
    { tablename: ({ name }) => name },
    (table, env) =>
      env.catalog.objects.indexesOf(table.oid).map((index) => ({
        schemaname: schemaOf(env, index),
        tablename: table.name,
        tablespace: tablespaceOf(env, index),
        indexname: index.name,
        indexdef: indexText(index, env),
      })),
  ),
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
};
