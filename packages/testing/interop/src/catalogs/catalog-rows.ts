/** Reads a system relation in a form in which two servers can agree, though they give their objects different OIDs. */
import type pg from 'pg';

const AS_TEXT = { getTypeParser: () => String };
/** Those whose rows have OIDs of their own. A view's rule is left out, since in Quintet it has the view's OID. */
const CATALOGS = `
  pg_attrdef pg_authid pg_cast pg_class pg_collation pg_constraint pg_database pg_default_acl pg_extension
  pg_foreign_data_wrapper pg_foreign_server pg_namespace pg_operator pg_policy pg_proc pg_statistic_ext
  pg_trigger pg_ts_config pg_ts_dict pg_type pg_user_mapping`.match(/\w+/g)!;
const FIRST_USER_OID = 16_384;
const PG_NODE_TREE = 194;

export type CatalogRow = Record<string, string | null>;

export class CatalogReader {
  private constructor(
    private readonly client: pg.Client,
    private readonly labels: ReadonlyMap<string, string>,
  ) {}

  static async open(client: pg.Client): Promise<CatalogReader> {
    const described = CATALOGS.map(
      (name) => `select oid, pg_describe_object(tableoid, oid, 0) from ${name} where oid >= ${FIRST_USER_OID}`,
    );
    const text = [...described, 'select oid, opcname from pg_opclass', 'select oid, lanname from pg_language'].join(
      ' union all ',
    );
    const { rows } = await client.query<[string, string]>({ text, rowMode: 'array', types: AS_TEXT });
    return new CatalogReader(client, new Map(rows));
  }

  /** In the order of their text. Of a stored expression, only whether there is one. */
  async rows(query: string, without: readonly string[] = []): Promise<CatalogRow[]> {
    const { rows, fields } = await this.client.query<CatalogRow>({ text: query, types: AS_TEXT });
    const shown = fields.filter(({ name }) => !without.includes(name));
    const cell = (text: string | null, type: number): string | null =>
      text && (type === PG_NODE_TREE ? 'a tree' : text.replace(/\d{5,}/g, (oid) => this.#label(oid)));
    return rows
      .map((row) => JSON.stringify(shown.map(({ name, dataTypeID }) => [name, cell(row[name]!, dataTypeID)])))
      .sort()
      .map((text) => Object.fromEntries(JSON.parse(text) as [string, string][]));
  }

  #label(oid: string): string {
    return this.labels.get(oid)?.replace(/\d{5,}/g, (inner) => this.#label(inner)) ?? oid;
  }
}

/** For a catalog and one of its columns: the object there is a user's, and no part of an extension. */
function isUsers(catalog: string, column: string): string {
  return `${column} >= ${FIRST_USER_OID} and not exists (
    select from pg_depend d where d.classid = '${catalog}'::regclass and d.objid = ${column} and d.deptype = 'e')`;
}

function ofUsers(catalog: string, column = 'oid', owner = catalog): string {
  return `select * from ${catalog} where ${isUsers(owner, column)}`;
}

const SCHEMAS = `('public', 'app', 'q', 'Odd Names')`;
/** PostgreSQL makes functions in C for a range type. */
const CONSTRUCTORS = `'range|words'`;
const IS_TOAST = `(select oid from pg_class where relnamespace = 'pg_toast'::regnamespace)`;

function inSchemas(view: string, column: string): string {
  return `select * from ${view} where ${column} in ${SCHEMAS}`;
}

/** Each query, and the columns that are bound to differ: those about files, or about functions written in C. */
export const CATALOG_QUERIES: Readonly<Record<string, readonly [query: string, without?: string]>> = {
  pg_class: [ofUsers('pg_class'), 'relfilenode relpages reltuples relallvisible relfrozenxid relminmxid'],
  pg_attribute: [
    `${ofUsers('pg_attribute', 'attrelid', 'pg_class')} and attrelid not in ${IS_TOAST}
    and attrelid not in (select c.oid from pg_class c join pg_am a on a.oid = relam where amname in ('hash', 'gin', 'gist'))`,
  ],
  pg_attrdef: [ofUsers('pg_attrdef')],
  pg_index: [`${ofUsers('pg_index', 'indrelid', 'pg_class')} and indrelid not in ${IS_TOAST}`],
  pg_constraint: [ofUsers('pg_constraint')],
  pg_sequence: ['select * from pg_sequence'],
  pg_inherits: ['select * from pg_inherits'],
  pg_partitioned_table: ['select * from pg_partitioned_table'],
  pg_type: [`${ofUsers('pg_type')} and typnamespace <> 'ext'::regnamespace`],
  pg_enum: ['select * from pg_enum', 'oid'],
  pg_range: [ofUsers('pg_range', 'rngtypid', 'pg_type')],
  pg_collation: [ofUsers('pg_collation'), 'collversion'],
  pg_proc: [`${ofUsers('pg_proc')} and proname !~ ${CONSTRUCTORS}`],
  pg_aggregate: [ofUsers('pg_aggregate', 'aggfnoid::oid', 'pg_proc')],
  pg_operator: [ofUsers('pg_operator')],
  pg_cast: [`${ofUsers('pg_cast')} and castsource not in (select rngtypid from pg_range)`],
  pg_trigger: ['select * from pg_trigger where not tgisinternal'],
  pg_rewrite: [ofUsers('pg_rewrite', 'ev_class', 'pg_class'), 'oid'],
  pg_policy: ['select * from pg_policy'],
  pg_statistic_ext: ['select * from pg_statistic_ext'],
  pg_namespace: [ofUsers('pg_namespace')],
  pg_extension: ['select * from pg_extension', 'oid'],
  pg_am: ['select * from pg_am'],
  pg_opfamily: ['select * from pg_opfamily where oid < 10000'],
  pg_ts_config_map: [ofUsers('pg_ts_config_map', 'mapcfg', 'pg_ts_config')],
  pg_foreign_data_wrapper: [ofUsers('pg_foreign_data_wrapper')],
  pg_foreign_server: ['select * from pg_foreign_server'],
  pg_foreign_table: ['select * from pg_foreign_table'],
  pg_user_mappings: ['select * from pg_user_mappings'],
  pg_default_acl: ['select * from pg_default_acl'],
  pg_description: [
    `select pg_describe_object(classoid, objoid, objsubid), description from pg_description d0
    where objoid >= ${FIRST_USER_OID} and not exists (select from pg_depend where objid = objoid and deptype = 'e')
      and classoid <> 'pg_extension'::regclass`,
  ],
  // The edges that tools follow: from a sequence, an index or a view to its columns, and from a table to its parent.
  pg_depend: [
    `select distinct pg_describe_object(classid, objid, objsubid) as dependent,
      pg_describe_object(refclassid, refobjid, refobjsubid) as referenced, deptype
    from pg_depend join pg_class referenced on referenced.oid = refobjid and relnamespace::regnamespace::text in ${SCHEMAS}
    where classid in ('pg_class'::regclass, 'pg_rewrite'::regclass) and refclassid = 'pg_class'::regclass
      and objsubid = 0 and (refobjsubid > 0 or (deptype <> 'n' or classid <> 'pg_rewrite'::regclass) and objid not in (select indexrelid from pg_index))`,
  ],
  pg_tables: [inSchemas('pg_tables', 'schemaname')],
  pg_views: [inSchemas('pg_views', 'schemaname')],
  pg_matviews: ['select * from pg_matviews'],
  pg_indexes: [inSchemas('pg_indexes', 'schemaname')],
  pg_sequences: ['select * from pg_sequences'],
  pg_rules: [inSchemas('pg_rules', 'schemaname')],
  pg_policies: ['select * from pg_policies'],
};

/** By the column that tells a user's objects from the system's. */
const STANDARD_VIEWS = {
  table_schema: `tables columns views table_constraints key_column_usage constraint_column_usage constraint_table_usage
    column_domain_usage column_udt_usage column_column_usage column_options table_privileges column_privileges
    role_table_grants role_column_grants view_table_usage view_column_usage view_routine_usage`,
  constraint_schema: 'referential_constraints check_constraints domain_constraints check_constraint_routine_usage',
  domain_schema: 'domains domain_udt_usage',
  udt_schema: 'attributes udt_privileges role_udt_grants',
  user_defined_type_schema: 'user_defined_types',
  trigger_schema: 'triggers triggered_update_columns',
  sequence_schema: 'sequences',
  schema_name: 'schemata',
  collation_schema: 'collations collation_character_set_applicability',
  specific_schema: `routines parameters routine_privileges role_routine_grants routine_table_usage routine_column_usage
    routine_routine_usage routine_sequence_usage`,
  object_schema: 'element_types data_type_privileges usage_privileges role_usage_grants',
  [`'app'`]: `character_sets enabled_roles applicable_roles foreign_data_wrappers foreign_data_wrapper_options
    foreign_servers foreign_server_options foreign_tables foreign_table_options user_mappings user_mapping_options`,
};

/** Rows that are left out, since PostgreSQL has them or lacks them by an accident of how its view is written. */
const ODDITIES: Readonly<Record<string, string>> = {
  // A partition's key is matched with the index of each key of that name.
  referential_constraints: 'unique_constraint_name is null',
  // ON CONFLICT is taken to use all of `excluded`.
  routine_column_usage: `table_name = 'cache'`,
  data_type_privileges: 'dtd_identifier is null',
  // A sequence's first privileges are taken to be a table's.
  usage_privileges: `object_type = 'SEQUENCE' and grantor = grantee`,
  role_usage_grants: `object_type = 'SEQUENCE' and grantor = grantee`,
};

function standardQuery(view: string, column: string): string {
  const name = { specific_schema: 'specific_name', object_schema: 'object_name' }[column] ?? `''`;
  return `${inSchemas(`information_schema.${view}`, column)} and ${name} !~ ${CONSTRUCTORS} and not (${ODDITIES[view] ?? 'false'})`;
}

export const STANDARD_QUERIES: Readonly<Record<string, string>> = Object.fromEntries(
  Object.entries(STANDARD_VIEWS).flatMap(([column, views]) =>
    views.match(/\w+/g)!.map((view) => [view, standardQuery(view, column)]),
  ),
);
