/** The SQL standard's views of foreign data. Each kind of object has one for itself and one for its options. */
import { liveColumns, PUBLIC, type SystemRow } from '@quintet/catalog';
import type { Oid } from '@quintet/runtime';
import { roleName } from '../../security/role-names.ts';
import type { SessionState } from '../../settings/session-state.ts';
import { shownOptions } from '../foreign-catalogs.ts';
import { ownerNameOf, type RowSources } from '../rows.ts';
import { isAccessible, standardName, visible } from './columns.ts';

type Listing = (
  env: SessionState,
) => (readonly [row: SystemRow, options: Readonly<Record<string, string | null>> | undefined])[];

function globalName(prefix: string, oid: Oid, { catalog }: SessionState): SystemRow {
  return { [`${prefix}_catalog`]: catalog.databaseName, [`${prefix}_name`]: catalog.objects.find(oid)!.name };
}

const LISTINGS: Readonly<Record<string, Listing>> = {
  foreign_data_wrapper: (env) =>
    visible(env, 'foreign-data wrapper').map((wrapper) => [
      {
        ...globalName('foreign_data_wrapper', wrapper.oid, env),
        authorization_identifier: ownerNameOf(env, wrapper),
        foreign_data_wrapper_language: 'c',
      },
      wrapper.options,
    ]),
  foreign_server: (env) =>
    visible(env, 'server').map((server) => [
      {
        ...globalName('foreign_server', server.oid, env),
        ...globalName('foreign_data_wrapper', server.wrapper, env),
        foreign_server_type: server.type,
        foreign_server_version: server.version,
        authorization_identifier: ownerNameOf(env, server),
      },
      server.options,
    ]),
  foreign_table: (env) =>
    visible(env, 'table').flatMap((table) => {
      const { external } = table;
      if (!external || !('server' in external)) return [];
      const names = {
        ...standardName('foreign_table', table, env),
        ...globalName('foreign_server', external.server, env),
      };
      return [[names, external.options] as const];
    }),
  user_mapping: (env) =>
    env.catalog.objects
      .all('user mapping')
      .filter(({ server }) => isAccessible(env, env.catalog.objects.get(server, 'server')))
      .map((mapping) => [
        {
          ...globalName('foreign_server', mapping.server, env),
          authorization_identifier: mapping.role === PUBLIC ? 'PUBLIC' : roleName(env, mapping.role),
        },
        shownOptions(mapping, env) ?? Object.fromEntries(Object.keys(mapping.options).map((name) => [name, null])),
      ]),
};

function columnListing(env: SessionState): ReturnType<Listing> {
  return visible(env, 'table').flatMap((table) =>
    liveColumns(table)
      .filter(({ foreignOptions }) => foreignOptions)
      .map(
        ({ name, foreignOptions }) =>
          [{ ...standardName('table', table, env), column_name: name }, foreignOptions] as const,
      ),
  );
}

function optionsIn(listing: Listing): RowSources[string] {
  return (env) =>
    listing(env).flatMap(([row, options = {}]) =>
      Object.entries(options).map(([option_name, option_value]) => ({ ...row, option_name, option_value })),
    );
}

export const STANDARD_FOREIGN_DATA: RowSources = {
  ...Object.fromEntries(
    Object.entries(LISTINGS).flatMap(([kind, listing]) => [
      [`${kind}s`, (env: SessionState) => listing(env).map(([row]) => row)],
      [`${kind}_options`, optionsIn(listing)],
    ]),
  ),
  column_options: optionsIn(columnListing),
};
