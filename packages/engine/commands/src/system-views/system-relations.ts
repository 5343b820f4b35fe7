/**
 * Every system relation, and how to compute its rows. Their OIDs and columns are PostgreSQL's, from the catalog's table
 * of facts. Reading one that PostgreSQL has and that is not here fails with 0A000.
 */
import type { SystemRelations } from '@quintet/catalog';
import { ACTIVITY_VIEWS } from './activity-views.ts';
import { CLUSTER_CATALOGS } from './cluster-catalogs.ts';
import { CONVENIENCE_VIEWS } from './convenience-views.ts';
import { FAMILY_CATALOGS } from './family-catalogs.ts';
import { INFORMATION_SCHEMA } from './information-schema.ts';
import { FOREIGN_CATALOGS } from './foreign-catalogs.ts';
import { PROGRAM_CATALOGS, STANDARD_PROGRAM_VIEWS } from './program-catalogs.ts';
import { RELATION_CATALOGS } from './relation-catalogs.ts';
import type { RowSources } from './rows.ts';
import { TABLE_STATISTICS } from './table-statistics.ts';
import { TEXT_SEARCH_CATALOGS } from './text-search-catalogs.ts';
import { TYPE_CATALOGS } from './type-catalogs.ts';
import { VIEW_CATALOGS } from './view-catalogs.ts';
import { PRIVILEGE_VIEWS } from './privilege-views.ts';
import { ROLE_CATALOGS } from './role-catalogs.ts';

/** These list kinds of object that cannot be made, so they are truly empty. Tools join them as a matter of course. */
const EMPTY_CATALOGS = `
  pg_event_trigger pg_publication pg_publication_namespace pg_publication_rel pg_seclabel pg_statistic_ext
  pg_subscription`;

function empty(names: string): RowSources {
  return Object.fromEntries(names.match(/\w+/g)!.map((name) => [name, () => []]));
}

function inSchema(schema: string, ...sources: RowSources[]): SystemRelations {
  return Object.fromEntries(sources.flatMap(Object.entries).map(([name, rows]) => [`${schema}.${name}`, rows]));
}

export const SYSTEM_RELATIONS: SystemRelations = {
  ...inSchema(
    'pg_catalog',
    RELATION_CATALOGS,
    FAMILY_CATALOGS,
    VIEW_CATALOGS,
    TYPE_CATALOGS,
    TEXT_SEARCH_CATALOGS,
    PROGRAM_CATALOGS,
    FOREIGN_CATALOGS,
    CLUSTER_CATALOGS,
    ROLE_CATALOGS,
    CONVENIENCE_VIEWS,
    ACTIVITY_VIEWS,
    TABLE_STATISTICS,
    empty(EMPTY_CATALOGS),
  ),
  ...inSchema('information_schema', INFORMATION_SCHEMA, PRIVILEGE_VIEWS, STANDARD_PROGRAM_VIEWS),
};
