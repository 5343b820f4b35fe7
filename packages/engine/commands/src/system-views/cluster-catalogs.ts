/** The catalogs of the database as a whole: schemas, extensions and comments. */
import { zoneAbbreviationRows, zoneNameRows } from '@quintet/builtins';
import {
  type ClusterCatalog,
  commentsOn,
  type Definition,
  isShared,
  oldestIdsOf,
  type SystemRow,
  TRUSTED_EXTENSIONS,
} from '@quintet/catalog';
import type { Oid } from '@quintet/runtime';
import type { SessionState } from '../settings/session-state.ts';
import { aclColumn, each, optionsArray, ownerOf, type RowSources, UTF8 } from './rows.ts';

function descriptionRows(definitions: readonly Definition[]): SystemRow[] {
  return definitions
    .flatMap(commentsOn)
    .map(({ oid, attnum, catalog, text }) => ({ objoid: oid, classoid: catalog, objsubid: attnum, description: text }));
}

/** The columns of both views. Each extension comes in one version. */
function availableExtensions({ catalog }: SessionState): SystemRow[] {
  return catalog.store.builtIn.routines.extensions.map(({ name, version, comment }) => {
    const installed = catalog.objects.all('extension').some((extension) => extension.name === name);
    return {
      name,
      comment,
      ...each('version default_version', version),
      installed,
      installed_version: installed ? version : null,
      ...each('superuser relocatable', true),
      trusted: TRUSTED_EXTENSIONS.has(name),
    };
  });
}

function frozenColumns({ stores, storage }: ClusterCatalog, database: Oid): SystemRow {
  const { xid, multiXact } = oldestIdsOf(stores.get(database), storage.transactions.oldestActiveIds);
  return { datfrozenxid: xid >>> 0, datminmxid: multiXact };
}

export const CLUSTER_CATALOGS: RowSources = {
  pg_available_extensions: availableExtensions,
  pg_available_extension_versions: availableExtensions,
  pg_extension: ({ catalog }) =>
    catalog.objects.all('extension').map(({ oid, name, namespace, version }) => ({
      oid,
      extname: name,
      extowner: ownerOf(catalog, oid),
      extnamespace: namespace,
      extrelocatable: name !== 'plpgsql',
      extversion: version,
    })),
  pg_database: ({ catalog }) =>
    catalog.objects
      .all('database')
      .map(({ oid, name, tablespace, isTemplate, allowsConnections, connectionLimit }) => ({
        oid,
        datname: name,
        datdba: ownerOf(catalog, oid),
        datacl: aclColumn(catalog, oid),
        encoding: UTF8,
        dattablespace: tablespace,
        datlocprovider: 'c',
        datcollate: 'C',
        datctype: 'C',
        datistemplate: isTemplate,
        datallowconn: allowsConnections,
        datconnlimit: connectionLimit,
        ...frozenColumns(catalog.store.cluster, oid),
      })),
  pg_namespace: ({ catalog }) =>
    catalog.objects.all('schema').map(({ oid, name }) => ({
      oid,
      nspname: name,
      nspowner: ownerOf(catalog, oid),
      nspacl: aclColumn(catalog, oid),
    })),
  pg_tablespace: ({ catalog }) =>
    catalog.objects.all('tablespace').map(({ oid, name, options }) => ({
      oid,
      spcname: name,
      spcowner: ownerOf(catalog, oid),
      spcacl: aclColumn(catalog, oid),
      spcoptions: optionsArray(options),
    })),
  pg_description: ({ catalog }) => descriptionRows(catalog.objects.all().filter((definition) => !isShared(definition))),
  pg_shdescription: ({ catalog }) => descriptionRows(catalog.objects.all().filter(isShared)),
  pg_timezone_names: zoneNameRows,
  pg_timezone_abbrevs: zoneAbbreviationRows,
};
