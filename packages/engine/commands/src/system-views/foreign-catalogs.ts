/** The catalogs of foreign-data wrappers, their servers and their tables. */
import { aclColumn, optionsArray, ownerOf, type RowSources } from './rows.ts';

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
  pg_foreign_table: ({ catalog }) =>
    catalog.objects
      .all('table')
      .flatMap(({ oid, external }) =>
        external && 'server' in external
          ? { ftrelid: oid, ftserver: external.server, ftoptions: optionsArray(external.options) }
          : [],
      ),
};
