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
  readonly clause?: () => string;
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
      clause: () => checkText(check, table, env).slice('CHECK '.length),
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
        clause: () => `${name} IS NOT NULL`,
      })),
  ];
}

type ConstraintRows = (constraint: TableConstraint, table: TableDefinition, env: SessionState) => SystemRow[];

function constraintRows(
  constraint: TableConstraint,
  table: TableDefinition,
  env: SessionState,
  rowsOf: ConstraintRows,
): SystemRow[] {
  return rowsOf(constraint, table, env).map((row) => ({
    ...standardName('table', table, env),
    ...standardName('constraint', { namespace: table.namespace, name: constraint.name }, env),
    ...row,
  }));
}

/** Tools join these views by the names of constraints. Where `table_name` is the table that has it, they search by that. */
function byConstraint(rowsOf: ConstraintRows, namesOwnTable = false): RowSources[string] {
  return byObject<{ table: TableDefinition; constraint: TableConstraint }>(
    (env) =>
      visible(env, 'table')
        .filter((table) => nounOf(table) === 'table')
        .flatMap((table) => constraintsOf(table, env).map((constraint) => ({ table, constraint }))),
    {
      constraint_name: ({ constraint }) => constraint.name,
      ...(namesOwnTable && { table_name: ({ table }) => table.name }),
    },
    ({ constraint, table }, env) => constraintRows(constraint, table, env, rowsOf),
  );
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
    constraintsOf(table, env)
      // A foreign table's NOT NULL is no constraint, though its checks are.
      .filter(({ attnums }) => attnums.length > 0 || nounOf(table) === 'table')
      .flatMap((each) =>
        constraintRows(each, table, env, ({ clause }) => (clause ? [{ check_clause: clause() }] : [])),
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
  table_constraints: byConstraint(
    ({ type, nullsDistinct, deferral }) => [
      {
        constraint_type: type,
        is_deferrable: yesOrNo(deferral !== undefined),
        initially_deferred: yesOrNo(deferral === 'deferred'),
        enforced: 'YES',
        nulls_distinct: type === 'UNIQUE' ? yesOrNo(nullsDistinct) : null,
      },
    ],
    true,
  ),
  key_column_usage: byConstraint(keyColumnUsage, true),
  constraint_column_usage: byConstraint(constraintColumnUsage),
  constraint_table_usage: byConstraint(constraintTableUsage),
  referential_constraints: byConstraint(referentialConstraint),
  check_constraints: checkConstraints,
  check_constraint_routine_usage: checkRoutineUsage,
  domain_constraints: (env) => domainConstraints(env),
};
