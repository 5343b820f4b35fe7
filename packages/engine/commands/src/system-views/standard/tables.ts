/** The SQL standard's views of schemas, tables, views, columns and sequences. */
import { takesChange } from '@quintet/analyzer';
import { expressionText, isUpdatable, viewText } from '@quintet/builtins';
import { type ColumnDefinition, liveColumns, nounOf, type RowDefinition, type SystemRow } from '@quintet/catalog';
import { INVALID_OID, type Oid } from '@quintet/runtime';
import { type DataType, NO_TYPMOD } from '@quintet/types';
import type { SessionState } from '../../settings/session-state.ts';
import { byObject, ownerNameOf, ownerOf, type RowSources } from '../rows.ts';
import { isAccessible, standardName, standardType, visible, yesOrNo } from './columns.ts';

function isInsertable(oid: Oid, { catalog }: SessionState): boolean {
  return takesChange(catalog, catalog.relation(oid), 'insert', { triggers: false });
}

function tableType(relation: RowDefinition, { catalog }: SessionState): string {
  if (relation.namespace === catalog.path.temporarySchema) return 'LOCAL TEMPORARY';
  if (nounOf(relation) === 'foreign table') return 'FOREIGN';
  return relation.kind === 'view' || (relation.kind === 'system' && relation.isView) ? 'VIEW' : 'BASE TABLE';
}

function columnRow(relation: RowDefinition, column: ColumnDefinition, env: SessionState): SystemRow {
  const type = env.catalog.type(column.type);
  const { domain } = type;
  const expression = column.default && !column.identity ? expressionText(column.default.tree, relation, env) : null;
  const sequence = column.identity && env.catalog.objects.identitySequenceOf(relation.oid, column.attnum);
  return {
    ...standardName('table', relation, env),
    ...standardType(domain?.base ?? type, domain?.baseTypmod ?? column.typmod, column.collation, env),
    ...(domain && standardName('domain', type, env)),
    column_name: column.name,
    ordinal_position: column.attnum,
    [column.generated ? 'generation_expression' : 'column_default']: expression,
    is_nullable: yesOrNo(!column.notNull && !domain?.notNull),
    dtd_identifier: String(column.attnum),
    is_self_referencing: 'NO',
    is_identity: yesOrNo(column.identity),
    identity_generation: column.identity?.toUpperCase(),
    identity_start: sequence?.start,
    identity_increment: sequence?.increment,
    identity_maximum: sequence?.max,
    identity_minimum: sequence?.min,
    identity_cycle: yesOrNo(sequence?.cycle),
    is_generated: column.generated ? 'ALWAYS' : 'NEVER',
    is_updatable: yesOrNo(isUpdatable(relation.oid, column.attnum, false, env)),
  };
}

function tableRow(relation: RowDefinition, env: SessionState): SystemRow {
  const ofType = relation.kind === 'table' && relation.ofType;
  return {
    ...standardName('table', relation, env),
    ...(ofType && standardName('user_defined_type', env.catalog.type(ofType), env)),
    table_type: tableType(relation, env),
    is_insertable_into: yesOrNo(isInsertable(relation.oid, env)),
    is_typed: yesOrNo(ofType),
  };
}

function byTable(rowsOf: (relation: RowDefinition, env: SessionState) => SystemRow[]): RowSources[string] {
  return byObject((env) => visible(env, 'table', 'view', 'system'), { table_name: ({ name }) => name }, rowsOf);
}

function columnRows(relation: RowDefinition, env: SessionState): SystemRow[] {
  return liveColumns(relation)
    .filter(({ attnum }) => isAccessible(env, relation, attnum))
    .map((column) => columnRow(relation, column, env));
}

/** These are shown to the owner of the type, whoever owns the table. */
function columnsOfOwnTypes(
  relation: RowDefinition,
  env: SessionState,
  used: (type: DataType) => DataType | undefined,
): SystemRow[] {
  const { catalog } = env;
  return liveColumns(relation).flatMap((column) => {
    const type = used(catalog.type(column.type));
    return type && catalog.rights.hasPrivilegesOf(ownerOf(catalog, type.oid)) ? [columnRow(relation, column, env)] : [];
  });
}

function typeUsage(used: (type: DataType) => DataType | undefined): RowSources[string] {
  return (env) =>
    env.catalog.objects
      .all('table', 'view', 'system')
      .filter((relation) => nounOf(relation) !== 'materialized view')
      .flatMap((relation) => columnsOfOwnTypes(relation, env, used));
}

export const STANDARD_TABLES: RowSources = {
  information_schema_catalog_name: ({ catalog }) => [{ catalog_name: catalog.databaseName }],
  schemata: (env) =>
    visible(env, 'schema').map((schema) => ({
      catalog_name: env.catalog.databaseName,
      schema_name: schema.name,
      schema_owner: ownerNameOf(env, schema),
    })),
  tables: byTable((relation, env) => [tableRow(relation, env)]),
  columns: byTable(columnRows),
  column_domain_usage: typeUsage((type) => type.domain && type),
  column_udt_usage: typeUsage((type) => type.domain?.base ?? type),
  views: (env) =>
    visible(env, 'view').map((view) => ({
      ...standardName('table', view, env),
      view_definition: env.catalog.rights.owns(view) ? viewText(view, env) : null,
      check_option: view.options.check_option?.toUpperCase() ?? 'NONE',
      is_updatable: yesOrNo(isUpdatable(view.oid, undefined, false, env)),
      is_insertable_into: yesOrNo(isInsertable(view.oid, env)),
      is_trigger_updatable: yesOrNo(env.catalog.relation(view.oid).insteadTriggers.includes('update')),
      is_trigger_deletable: yesOrNo(env.catalog.relation(view.oid).insteadTriggers.includes('delete')),
      is_trigger_insertable_into: yesOrNo(env.catalog.relation(view.oid).insteadTriggers.includes('insert')),
    })),
  sequences: (env) =>
    visible(env, 'sequence')
      .filter(({ owner }) => !owner?.identity)
      .map(({ type, start, min, max, increment, cycle, ...sequence }) => ({
        ...standardName('sequence', sequence, env),
        ...standardType(env.catalog.type(type), NO_TYPMOD, INVALID_OID, env),
        start_value: start,
        minimum_value: min,
        maximum_value: max,
        increment,
        cycle_option: yesOrNo(cycle),
      })),
};
