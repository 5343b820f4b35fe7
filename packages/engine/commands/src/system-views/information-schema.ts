/** The views of the SQL standard's `information_schema` that tools read most. */
import { takesChange } from '@quintet/analyzer';
import { checkText, expressionText, viewText, isUpdatable } from '@quintet/builtins';
import type { Oid } from '@quintet/runtime';
import {
  type ColumnDefinition,
  type Definition,
  type DefinitionOf,
  liveColumns,
  nounOf,
  type RowDefinition,
  type SystemRow,
  type TableDefinition,
} from '@quintet/catalog';
import { INVALID_OID } from '@quintet/runtime';
import { NO_TYPMOD } from '@quintet/types';
import type { SessionState } from '../settings/session-state.ts';
import { columnsChecked } from './relation-catalogs.ts';
import { each, ownerNameOf, type RowSources } from './rows.ts';
import { standardName, standardType, yesOrNo } from './standard-types.ts';
import { isAccessible } from './privilege-views.ts';

interface TableConstraint {
  readonly name: string;
  readonly type: 'CHECK' | 'PRIMARY KEY' | 'UNIQUE' | 'FOREIGN KEY';
  readonly deferral?: string | undefined;
  readonly foreignKey?: DefinitionOf<'foreign key'>;
  readonly attnums: readonly number[];
  readonly clause?: string;
  readonly nullsDistinct?: boolean;
}

const NOT_DEFERRABLE = each('is_deferrable initially_deferred', 'NO');

function visible<Kind extends Definition['kind']>(env: SessionState, ...kinds: Kind[]): DefinitionOf<Kind>[] {
  const { catalog } = env;
  // The standard knows no materialized views.
  return catalog.objects
    .all(...kinds)
    .filter((each) => isAccessible(env, each))
    .filter((each) => !catalog.isOtherTemporarySchema(each.namespace) && nounOf(each) !== 'materialized view');
}

function isInsertable(oid: Oid, { catalog }: SessionState): boolean {
  return takesChange(catalog, catalog.relation(oid), 'insert', { triggers: false });
}

function tableType(relation: RowDefinition, { catalog }: SessionState): string {
  if (relation.namespace === catalog.path.temporarySchema) return 'LOCAL TEMPORARY';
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

/** The standard counts NOT NULL among the checks. */
function constraintsOf(table: TableDefinition, env: SessionState): TableConstraint[] {
  const keys = env.catalog.objects
    .indexesOf(table.oid)
    .filter(({ constraint, exclusions }) => constraint && !exclusions);
  return [
    ...table.checks.map((check): TableConstraint => ({
      name: check.name,
      type: 'CHECK',
      attnums: columnsChecked(check, table),
      clause: checkText(check, table, env).slice('CHECK '.length),
    })),
    ...keys.map(({ name, constraint, columns, keyCount, nullsNotDistinct }): TableConstraint => ({
      name,
      type: constraint!.primary ? 'PRIMARY KEY' : 'UNIQUE',
      nullsDistinct: !nullsNotDistinct,
      deferral: constraint!.deferral,
      attnums: columns.slice(0, keyCount).map(({ attnum }) => attnum),
    })),
    ...env.catalog.objects
      .foreignKeysOf(table.oid)
      .map((foreignKey): TableConstraint => ({ ...foreignKey, type: 'FOREIGN KEY', foreignKey })),
    ...liveColumns(table)
      .filter(({ notNull }) => notNull)
      .map(({ name, attnum }): TableConstraint => ({
        name: `${table.namespace}_${table.oid}_${attnum}_not_null`,
        type: 'CHECK',
        attnums: [],
        clause: `${name} IS NOT NULL`,
      })),
  ];
}

function byConstraint(
  rowsOf: (constraint: TableConstraint, table: TableDefinition, env: SessionState) => SystemRow[],
): (env: SessionState) => SystemRow[] {
  return (env) =>
    visible(env, 'table').flatMap((table) =>
      constraintsOf(table, env).flatMap((constraint) => {
        const names = {
          ...standardName('table', table, env),
          ...standardName('constraint', { ...table, name: constraint.name }, env),
        };
        return rowsOf(constraint, table, env).map((row) => ({ ...names, ...row }));
      }),
    );
}

function columnUsage({ attnums }: TableConstraint, { columns }: TableDefinition): SystemRow[] {
  return attnums.map((attnum, index) => ({ column_name: columns[attnum - 1]!.name, ordinal_position: index + 1 }));
}

function keyColumnUsage(constraint: TableConstraint, table: TableDefinition, { catalog }: SessionState): SystemRow[] {
  const { type, foreignKey: key } = constraint;
  const place = (position: number): number | undefined =>
    key &&
    catalog.objects
      .get(key.index, 'index')
      .columns.findIndex(({ attnum }) => attnum === key.referencedAttnums[position]) + 1;
  return type === 'CHECK'
    ? []
    : columnUsage(constraint, table).map((row, position) => ({
        ...row,
        position_in_unique_constraint: place(position),
      }));
}

/** For a foreign key, these are the columns that it refers to. */
function constraintColumnUsage(constraint: TableConstraint, table: TableDefinition, env: SessionState): SystemRow[] {
  const { foreignKey: key } = constraint;
  if (!key) return columnUsage(constraint, table);
  const parent = env.catalog.objects.get(key.referencedTable, 'table');
  return columnUsage({ ...constraint, attnums: key.referencedAttnums }, parent).map((row) => ({
    ...row,
    ...standardName('table', parent, env),
  }));
}

function referentialConstraint(
  { foreignKey: key }: TableConstraint,
  _table: TableDefinition,
  env: SessionState,
): SystemRow[] {
  if (!key) return [];
  const index = env.catalog.objects.get(key.index, 'index');
  const rules = { update_rule: key.onUpdate.toUpperCase(), delete_rule: key.onDelete.toUpperCase() };
  return [
    {
      ...(index.constraint && standardName('unique_constraint', index, env)),
      match_option: key.matchFull ? 'FULL' : 'NONE',
      ...rules,
    },
  ];
}

function domainConstraints(env: SessionState): SystemRow[] {
  return visible(env, 'domain').flatMap((domain) =>
    domain.checks.map((check) => ({
      ...standardName('constraint', { ...domain, name: check.name }, env),
      ...standardName('domain', domain, env),
      ...NOT_DEFERRABLE,
      check_clause: checkText(check, domain, env).slice('CHECK '.length),
    })),
  );
}

function allColumns(env: SessionState): SystemRow[] {
  return visible(env, 'table', 'view', 'system').flatMap((relation) =>
    liveColumns(relation)
      .filter(({ attnum }) => isAccessible(env, relation, attnum))
      .map((column) => columnRow(relation, column, env)),
  );
}

const tableChecks = byConstraint(({ clause }) => (clause ? [{ check_clause: clause }] : []));

export const INFORMATION_SCHEMA: RowSources = {
  information_schema_catalog_name: ({ catalog }) => [{ catalog_name: catalog.databaseName }],
  schemata: (env) =>
    visible(env, 'schema').map((schema) => ({
      catalog_name: env.catalog.databaseName,
      schema_name: schema.name,
      schema_owner: ownerNameOf(env, schema),
    })),
  tables: (env) =>
    visible(env, 'table', 'view', 'system').map((relation) => ({
      ...standardName('table', relation, env),
      table_type: tableType(relation, env),
      is_insertable_into: yesOrNo(isInsertable(relation.oid, env)),
      is_typed: yesOrNo(relation.kind === 'table' && relation.ofType !== undefined),
    })),
  columns: allColumns,
  column_domain_usage: (env) => allColumns(env).filter((row) => row.domain_name),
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
  view_table_usage: (env) =>
    visible(env, 'view').flatMap((view) =>
      [...new Set(view.query.uses.flatMap(({ oid }) => env.catalog.objects.find(oid) ?? []))]
        .filter(({ kind }) => kind === 'table' || kind === 'view')
        .map((table) => ({ ...standardName('view', view, env), ...standardName('table', table, env) })),
    ),
  table_constraints: byConstraint(({ type, nullsDistinct, deferral }) => [
    {
      constraint_type: type,
      is_deferrable: yesOrNo(deferral !== undefined),
      initially_deferred: yesOrNo(deferral === 'deferred'),
      enforced: 'YES',
      nulls_distinct: type === 'UNIQUE' ? yesOrNo(nullsDistinct) : null,
    },
  ]),
  key_column_usage: byConstraint(keyColumnUsage),
  constraint_column_usage: byConstraint(constraintColumnUsage),
  referential_constraints: byConstraint(referentialConstraint),
  check_constraints: (env) => [...tableChecks(env), ...domainConstraints(env)],
  domain_constraints: domainConstraints,
  domains: (env) =>
    visible(env, 'domain').map((domain) => ({
      ...standardName('domain', domain, env),
      ...standardType(env.catalog.type(domain.base), domain.typmod, domain.collation, env),
      domain_default: domain.default && expressionText(domain.default.tree, domain, env),
      dtd_identifier: '1',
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
