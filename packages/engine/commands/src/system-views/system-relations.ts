/**
 * Every system relation, and how to compute its rows. Their OIDs and columns are PostgreSQL's, from the catalog's table
 * of facts. Reading one that PostgreSQL has and that is not here fails with 0A000.
 */
import type { SystemRelations } from '@quintet/catalog';
import { SETTING_VIEWS } from '../settings/setting-views.ts';
import { DATABASE_STATISTICS } from '../statistics/database-views.ts';
import { PROGRESS_VIEWS } from '../statistics/progress-views.ts';
import { RELATION_STATISTICS } from '../statistics/relation-views.ts';
import { SERVICE_STATISTICS } from '../statistics/service-views.ts';
import { ACCESS_VIEWS } from './access-views.ts';
import { ACTIVITY_VIEWS } from './activity-views.ts';
import { CLUSTER_CATALOGS } from './cluster-catalogs.ts';
import { CONSTRAINT_CATALOGS } from './constraint-catalogs.ts';
import { CONVENIENCE_VIEWS } from './convenience-views.ts';
import { DEPENDENCY_CATALOGS } from './dependency-catalogs.ts';
import { FAMILY_CATALOGS } from './family-catalogs.ts';
import { FOREIGN_CATALOGS } from './foreign-catalogs.ts';
import { METHOD_CATALOGS } from './method-catalogs.ts';
import { PROGRAM_CATALOGS } from './program-catalogs.ts';
import { RELATION_CATALOGS } from './relation-catalogs.ts';
import { REPLICATION_VIEWS } from './replication-views.ts';
import type { RowSources } from './rows.ts';
import { STANDARD_CONSTRAINTS } from './standard/constraints.ts';
import { STANDARD_FOREIGN_DATA } from './standard/foreign-data.ts';
import { STANDARD_PRIVILEGES } from './standard/privileges.ts';
import { STANDARD_ROUTINES } from './standard/routines.ts';
import { STANDARD_TABLES } from './standard/tables.ts';
import { STANDARD_TYPES } from './standard/types.ts';
import { STANDARD_USAGE } from './standard/usage.ts';
import { STATISTICS_CATALOGS } from './statistics-catalogs.ts';
import { TEXT_SEARCH_CATALOGS } from './text-search-catalogs.ts';
import { TYPE_CATALOGS } from './type-catalogs.ts';
import { VIEW_CATALOGS } from './view-catalogs.ts';
import { PUBLICATION_CATALOGS } from './publication-catalogs.ts';
import { ROLE_CATALOGS } from './role-catalogs.ts';

/** These list kinds of object that cannot be made, so they are truly empty. Tools join them as a matter of course. */
const EMPTY_CATALOGS = `
  pg_amproc pg_conversion pg_event_trigger pg_transform pg_seclabel pg_seclabels pg_shseclabel
  pg_subscription pg_subscription_rel
  pg_replication_origin pg_replication_origin_status
  pg_stat_subscription pg_stat_subscription_stats
  pg_statistic_ext_data pg_stats_ext pg_stats_ext_exprs`;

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
    CONSTRAINT_CATALOGS,
    FAMILY_CATALOGS,
    METHOD_CATALOGS,
    DEPENDENCY_CATALOGS,
    VIEW_CATALOGS,
    TYPE_CATALOGS,
    TEXT_SEARCH_CATALOGS,
    PROGRAM_CATALOGS,
    FOREIGN_CATALOGS,
    CLUSTER_CATALOGS,
    ROLE_CATALOGS,
    ACCESS_VIEWS,
    SETTING_VIEWS,
    CONVENIENCE_VIEWS,
    ACTIVITY_VIEWS,
    REPLICATION_VIEWS,
    PUBLICATION_CATALOGS,
    RELATION_STATISTICS,
    DATABASE_STATISTICS,
    SERVICE_STATISTICS,
    PROGRESS_VIEWS,
    STATISTICS_CATALOGS,
    empty(EMPTY_CATALOGS),
  ),
  ...inSchema(
    'information_schema',
    STANDARD_CONSTRAINTS,
    STANDARD_FOREIGN_DATA,
    STANDARD_PRIVILEGES,
    STANDARD_ROUTINES,
    STANDARD_TABLES,
    STANDARD_TYPES,
    STANDARD_USAGE,
    empty('transforms'),
  ),
};
