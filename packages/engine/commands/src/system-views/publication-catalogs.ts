/** Publications, and the tables and schemas in them. */
import { expressionText, publishedTables } from '@quintet/builtins';
import { liveColumns, PUBLISHED_ACTIONS } from '@quintet/catalog';
import { arrayOf, vectorOf } from '@quintet/types';
import { ownerOf, type RowSources, schemaOf } from './rows.ts';

export const PUBLICATION_CATALOGS: RowSources = {
  pg_publication: ({ catalog }) =>
    catalog.objects.all('publication').map(({ oid, name, allTables, actions, viaRoot }) => ({
      oid,
      pubname: name,
      pubowner: ownerOf(catalog, oid),
      puballtables: allTables,
      ...Object.fromEntries(PUBLISHED_ACTIONS.map((action) => [`pub${action}`, actions.includes(action)])),
      pubviaroot: viaRoot,
    })),
  pg_publication_rel: ({ catalog }) =>
    catalog.objects.all('published table').map(({ oid, publication, subject, attnums, filter }) => ({
      oid,
      prpubid: publication,
      prrelid: subject,
      prqual: filter?.tree,
      prattrs: attnums && vectorOf(attnums),
    })),
  pg_publication_namespace: ({ catalog }) =>
    catalog.objects
      .all('published schema')
      .map(({ oid, publication, subject }) => ({ oid, pnpubid: publication, pnnspid: subject })),
  pg_publication_tables: (env) =>
    env.catalog.objects.all('publication').flatMap(({ name }) =>
      publishedTables(env.catalog, name).map(({ as, attnums, filter }) => {
        const table = env.catalog.objects.get(as, 'table');
        const columns = liveColumns(table).filter(({ attnum }) => attnums?.includes(attnum) ?? true);
        return {
          pubname: name,
          schemaname: schemaOf(env, table),
          tablename: table.name,
          attnames: columns.length > 0 ? arrayOf(columns.map((column) => column.name)) : null,
          rowfilter: filter && expressionText(filter.tree, table, env),
        };
      }),
    ),
};
