/** The catalogs of foreign-data wrappers, their servers and their tables. */
import { Privilege, PUBLIC, type StorageOptions, type UserMappingDefinition } from '@quintet/catalog';
import { roleName } from '../security/role-names.ts';
import type { SessionState } from '../settings/session-state.ts';
import { aclColumn, optionsArray, ownerOf, type RowSources } from './rows.ts';

/** They may hold a password. A role sees its own, and the server's owner sees those for PUBLIC. */
export function shownOptions(
  { role, server: oid, options }: UserMappingDefinition,
  env: SessionState,
): StorageOptions | undefined {
  const { rights, objects } = env.catalog;
  const server = objects.get(oid, 'server');
  const isOwn =
    role === PUBLIC ? rights.owns(server) : role === env.identity.role && rights.may(server, Privilege.USAGE);
  return isOwn || rights.isSuperuser ? options : undefined;
}

export const FOREIGN_CATALOGS: RowSources = {
  pg_foreign_data_wrapper: ({ catalog }) =>
    catalog.objects.all('foreign-data wrapper').map(({ oid, name, options }) => ({
      oid,
      fdwname: name,
      fdwowner: ownerOf(catalog, oid),
      fdwacl: aclColumn(catalog, oid),
      fdwhandler: 0,
      fdwvalidator: 0,
      fdwoptions: optionsArray(options),
    })),
  pg_foreign_server: ({ catalog }) =>
    catalog.objects.all('server').map(({ oid, name, wrapper, type, version, options }) => ({
      oid,
      srvname: name,
      srvowner: ownerOf(catalog, oid),
      srvacl: aclColumn(catalog, oid),
      srvfdw: wrapper,
      srvtype: type,
      srvversion: version,
      srvoptions: optionsArray(options),
    })),
  pg_user_mapping: ({ catalog }) =>
    catalog.objects.all('user mapping').map(({ oid, role, server, options }) => ({
      oid,
      umuser: role,
      umserver: server,
      umoptions: optionsArray(options),
    })),
  pg_user_mappings: (env) =>
    env.catalog.objects.all('user mapping').map((mapping) => ({
      umid: mapping.oid,
      srvid: mapping.server,
      srvname: env.catalog.objects.get(mapping.server, 'server').name,
      umuser: mapping.role,
      usename: mapping.role === PUBLIC ? 'public' : roleName(env, mapping.role),
      umoptions: optionsArray(shownOptions(mapping, env)),
    })),
  pg_foreign_table: ({ catalog }) =>
    catalog.objects
      .all('table')
      .flatMap(({ oid, external }) =>
        external && 'server' in external
          ? { ftrelid: oid, ftserver: external.server, ftoptions: optionsArray(external.options) }
          : [],
      ),
};
