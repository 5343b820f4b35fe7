/** The SQL standard's views of what a view, a routine or a generated column uses. */
import {
  type Definition,
  isRoutine,
  liveColumns,
  needsOfProgram,
  nounOf,
  type Reference,
  type SystemRow,
} from '@quintet/catalog';
import type { SessionState } from '../../settings/session-state.ts';
import type { RowSources } from '../rows.ts';
import { owned, specific, standardName } from './columns.ts';

type Usage = (uses: readonly Reference[], env: SessionState) => SystemRow[];

function allObjectsIn(uses: readonly Reference[], { catalog }: SessionState): Definition[] {
  return [...new Set(uses.flatMap(({ oid }) => catalog.objects.find(oid) ?? []))];
}

/** It is the owner of what is used who is told. */
function objectsIn(uses: readonly Reference[], env: SessionState): Definition[] {
  return allObjectsIn(uses, env).filter((each) => env.catalog.rights.owns(each));
}

function isTable(definition: Definition): boolean {
  return ['table', 'view', 'foreign table'].includes(nounOf(definition));
}

function tablesUsed(uses: readonly Reference[], env: SessionState): SystemRow[] {
  return objectsIn(uses, env).flatMap((each) => (isTable(each) ? [standardName('table', each, env)] : []));
}

function columnsUsed(uses: readonly Reference[], env: SessionState): SystemRow[] {
  return objectsIn(uses, env)
    .filter(isTable)
    .flatMap((table) =>
      env.catalog
        .relation(table.oid)
        .columns.filter(({ attnum }) => uses.some((used) => used.oid === table.oid && used.attnum === attnum))
        .map(({ name }) => ({ ...standardName('table', table, env), column_name: name })),
    );
}

/** An operator's function counts as a part of the operator. */
export function routinesUsed(uses: readonly Reference[], env: SessionState, prefix = 'specific'): SystemRow[] {
  const used = allObjectsIn(uses, env);
  return objectsIn(uses, env)
    .filter(
      (each) => isRoutine(each) && !used.some((other) => other.kind === 'operator' && other.function === each.oid),
    )
    .map((each) => standardName(prefix, specific(each), env));
}

function ofViews(prefix: string, usage: Usage): RowSources[string] {
  return (env) =>
    env.catalog.objects
      .all('view')
      .flatMap((view) => usage(view.query.uses, env).map((row) => ({ ...standardName(prefix, view, env), ...row })));
}

function ofRoutines(usage: Usage): RowSources[string] {
  return (env) =>
    env.catalog.objects.all('function', 'procedure').flatMap((routine) =>
      usage(needsOfProgram(routine), env).map((row) => ({
        ...standardName('specific', specific(routine), env),
        ...standardName('routine', routine, env),
        ...row,
      })),
    );
}

export const STANDARD_USAGE: RowSources = {
  view_table_usage: ofViews('view', tablesUsed),
  view_column_usage: ofViews('view', columnsUsed),
  view_routine_usage: ofViews('table', routinesUsed),
  routine_table_usage: ofRoutines(tablesUsed),
  routine_column_usage: ofRoutines(columnsUsed),
  routine_routine_usage: ofRoutines((uses, env) => routinesUsed(uses, env, 'routine')),
  routine_sequence_usage: ofRoutines((uses, env) =>
    objectsIn(uses, env).flatMap((each) => (each.kind === 'sequence' ? [standardName('sequence', each, env)] : [])),
  ),
  column_column_usage: (env) =>
    owned(env, 'table').flatMap((table) =>
      liveColumns(table).flatMap((column) =>
        columnsUsed(column.generated ? column.default!.uses : [], env).map((row) => ({
          ...row,
          dependent_column: column.name,
        })),
      ),
    ),
};
