/** The SQL standard's views of constraints. */
import { checkText } from '@quintet/builtins';
import { type DefinitionOf, liveColumns, nounOf, type SystemRow, type TableDefinition } from '@quintet/catalog';
import type { SessionState } from '../../settings/session-state.ts';
import { columnsChecked } from '../constraint-catalogs.ts';
import { byObject, each, type RowSources } from '../rows.ts';
import { isAccessible, owned, standardName, visible, yesOrNo } from './columns.ts';
import { routinesUsed } from './usage.ts';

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

type ConstraintRows = (constraint: TableConstraint, table: TableDefinition, env: SessionState) => SystemRow[];

function constraintRows(table: TableDefinition, env: SessionState, rowsOf: ConstraintRows): SystemRow[] {
  return constraintsOf(table, env).flatMap((constraint) =>
    rowsOf(constraint, table, env).map((row) => ({
      ...standardName('table', table, env),
      ...standardName('constraint', { namespace: table.namespace, name: constraint.name }, env),
      ...row,
    })),
  );
}

function constrained(env: SessionState): TableDefinition[] {
  return visible(env, 'table').filter((table) => nounOf(table) === 'table');
}

/** For rows whose `table_name` is that of the table that has the constraint. */
function byTable(rowsOf: ConstraintRows): RowSources[string] {
  return byObject(constrained, { table_name: ({ name }) => name }, (table, env) => constraintRows(table, env, rowsOf));
}

function allConstraints(env: SessionState, rowsOf: ConstraintRows): SystemRow[] {
  return constrained(env).flatMap((table) => constraintRows(table, env, rowsOf));
}

function columnUsage({ attnums }: TableConstraint, { columns }: TableDefinition): SystemRow[] {
  return attnums.map((attnum, index) => ({ column_name: columns[attnum - 1]!.name, ordinal_position: index + 1 }));
}

function keyColumnUsage(constraint: TableConstraint, table: TableDefinition, env: SessionState): SystemRow[] {
  const { catalog } = env;
  const { type, attnums, foreignKey: key } = constraint;
  const place = (position: number): number | undefined =>
    key &&
    catalog.objects
      .get(key.index, 'index')
      .columns.findIndex(({ attnum }) => attnum === key.referencedAttnums[position]) + 1;
  return type === 'CHECK'
    ? []
    : columnUsage(constraint, table)
        .map((row, position) => ({
          ...row,
          position_in_unique_constraint: place(position),
        }))
        .filter((_, position) => isAccessible(env, table, attnums[position]));
}

/** For a foreign key, these are the columns that it refers to. */
function constraintColumnUsage(constraint: TableConstraint, table: TableDefinition, env: SessionState): SystemRow[] {
  const { foreignKey: key } = constraint;
  const parent = key ? env.catalog.objects.get(key.referencedTable, 'table') : table;
  if (!env.catalog.rights.owns(parent)) return [];
  if (!key) return columnUsage(constraint, table);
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

function domainConstraints(env: SessionState, list = visible): SystemRow[] {
  return list(env, 'domain').flatMap((domain) =>
    domain.checks.map((check) => ({
      ...standardName('constraint', { ...domain, name: check.name }, env),
      ...standardName('domain', domain, env),
      ...NOT_DEFERRABLE,
      check_clause: checkText(check, domain, env).slice('CHECK '.length),
    })),
  );
}

function constraintTableUsage(constraint: TableConstraint, table: TableDefinition, env: SessionState): SystemRow[] {
  return constraint.type === 'CHECK' ? [] : constraintColumnUsage(constraint, table, env).slice(0, 1);
}

/** A child has its parent's check under the same name, and the standard's views have one row for both. */
function distinct(rows: readonly SystemRow[], columns: string): SystemRow[] {
  const keyOf = (row: SystemRow): string => JSON.stringify(columns.split(' ').map((name) => row[name]));
  return [...new Map(rows.map((row) => [keyOf(row), row])).values()];
}

function checkConstraints(env: SessionState): SystemRow[] {
  const rows = owned(env, 'table').flatMap((table) =>
    // A foreign table's NOT NULL is no constraint, though its checks are.
    constraintRows(table, env, ({ clause, attnums }) =>
      clause && (attnums.length > 0 || nounOf(table) === 'table') ? [{ check_clause: clause }] : [],
    ),
  );
  return distinct([...rows, ...domainConstraints(env, owned)], 'constraint_schema constraint_name check_clause');
}

function checkRoutineUsage(env: SessionState): SystemRow[] {
  const rows = env.catalog.objects.all('table', 'domain').flatMap(({ namespace, checks }) =>
    checks.flatMap(({ name, expression }) =>
      routinesUsed(expression.uses, env).map((row) => ({
        ...row,
        ...standardName('constraint', { namespace, name }, env),
      })),
    ),
  );
  return distinct(rows, 'constraint_schema constraint_name specific_name');
}

export const STANDARD_CONSTRAINTS: RowSources = {
  table_constraints: byTable(({ type, nullsDistinct, deferral }) => [
    {
      constraint_type: type,
      is_deferrable: yesOrNo(deferral !== undefined),
      initially_deferred: yesOrNo(deferral === 'deferred'),
      enforced: 'YES',
      nulls_distinct: type === 'UNIQUE' ? yesOrNo(nullsDistinct) : null,
    },
  ]),
  key_column_usage: byTable(keyColumnUsage),
  constraint_column_usage: (env) => allConstraints(env, constraintColumnUsage),
  constraint_table_usage: (env) => allConstraints(env, constraintTableUsage),
  referential_constraints: (env) => allConstraints(env, referentialConstraint),
  check_constraints: checkConstraints,
  check_constraint_routine_usage: checkRoutineUsage,
  domain_constraints: (env) => domainConstraints(env),
};
