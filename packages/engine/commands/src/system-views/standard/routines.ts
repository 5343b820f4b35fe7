/** The SQL standard's views of routines and triggers. */
import { parametersOf, triggerActionText, triggerConditionText } from '@quintet/builtins';
import { isInput, Privilege, type SystemRow, type TriggerDefinition } from '@quintet/catalog';
import type { Oid } from '@quintet/runtime';
import type { Routine } from '@quintet/types';
import type { SessionState } from '../../settings/session-state.ts';
import { allRoutines, sourceOf } from '../program-catalogs.ts';
import { byObject, each, ownerOf, type RowSources, schemaOf } from '../rows.ts';
import { specific, standardName, standardTypeName, visible } from './columns.ts';

export function visibleRoutines(env: SessionState): Routine[] {
  const { rights } = env.catalog;
  return allRoutines(env).filter((routine) => {
    const subject = rights.securables.routine(routine);
    return rights.hasPrivilegesOf(subject.owner) || rights.has(subject, Privilege.EXECUTE);
  });
}

function typeColumns(env: SessionState, oid: Oid, prefix: string): SystemRow {
  const type = env.type(oid);
  return { data_type: standardTypeName(type), ...standardName(`${prefix}udt`, type, env) };
}

function standardRoutineRow(routine: Routine, env: SessionState): SystemRow {
  const found = env.catalog.objects.find(routine.oid);
  const own = found?.kind === 'function' || found?.kind === 'procedure' ? found : undefined;
  const language = own?.language ?? 'internal';
  const isProcedure = own?.kind === 'procedure';
  return {
    ...standardName('specific', specific(routine), env),
    routine_catalog: env.catalog.databaseName,
    routine_schema: schemaOf(env, routine),
    routine_name: routine.name,
    routine_type: routine.kind === 'function' ? (own?.kind ?? 'function').toUpperCase() : null,
    ...(!isProcedure && {
      ...typeColumns(env, routine.resultType, 'type_'),
      dtd_identifier: '0',
      is_null_call: routine.strict ? 'YES' : 'NO',
    }),
    routine_body: language === 'sql' ? 'SQL' : 'EXTERNAL',
    routine_definition: found && !env.catalog.rights.owns(found) ? null : sourceOf(routine, own),
    external_language: language.toUpperCase(),
    parameter_style: 'GENERAL',
    is_deterministic: routine.volatility === 'immutable' ? 'YES' : 'NO',
    sql_data_access: 'MODIFIES',
    schema_level_routine: 'YES',
    max_dynamic_result_sets: 0,
    security_type: own?.securityDefiner ? 'DEFINER' : 'INVOKER',
    ...each('as_locator is_udt_dependent', 'NO'),
  };
}

function parameterRows(routine: Routine, env: SessionState): SystemRow[] {
  return parametersOf(routine, env).map(({ name, type, mode, default: value }, index) => ({
    ...standardName('specific', specific(routine), env),
    ...typeColumns(env, type, ''),
    ordinal_position: index + 1,
    parameter_mode: mode === 'inout' ? 'INOUT' : isInput({ name, type, mode }) ? 'IN' : 'OUT',
    ...each('is_result as_locator', 'NO'),
    parameter_name: name || null,
    dtd_identifier: String(index + 1),
    parameter_default: env.catalog.rights.hasPrivilegesOf(ownerOf(env.catalog, routine.oid)) ? value : null,
  }));
}

function byTrigger(rowsOf: (trigger: TriggerDefinition, env: SessionState) => SystemRow[]): RowSources[string] {
  return byObject(
    (env) => visible(env, 'table', 'view'),
    { event_object_table: ({ name }) => name },
    (table, env) =>
      env.catalog.objects.triggersOf(table.oid).flatMap((trigger) =>
        rowsOf(trigger, env).map((row) => ({
          ...row,
          ...each('trigger_catalog event_object_catalog', env.catalog.databaseName),
          ...each('trigger_schema event_object_schema', schemaOf(env, table)),
          trigger_name: trigger.name,
          event_object_table: table.name,
        })),
      ),
  );
}

function eventRows(trigger: TriggerDefinition, env: SessionState): SystemRow[] {
  const alike = env.catalog.objects
    .triggersOf(trigger.table)
    .filter(({ level, timing }) => level === trigger.level && timing === trigger.timing);
  return trigger.events
    .filter((event) => event !== 'truncate')
    .map((event) => ({
      event_manipulation: event.toUpperCase(),
      action_order: alike.filter(({ events }) => events.includes(event)).indexOf(trigger) + 1,
      action_condition: env.catalog.rights.owns(trigger) ? triggerConditionText(trigger, env) : null,
      action_statement: triggerActionText(trigger, env),
      action_orientation: trigger.level.toUpperCase(),
      action_timing: trigger.timing.toUpperCase(),
      action_reference_old_table: trigger.oldTable,
      action_reference_new_table: trigger.newTable,
    }));
}

export const STANDARD_ROUTINES: RowSources = {
  routines: byObject(visibleRoutines, { routine_name: ({ name }) => name }, (routine, env) => [
    standardRoutineRow(routine, env),
  ]),
  parameters: byObject(visibleRoutines, { specific_name: (routine) => specific(routine).name }, parameterRows),
  triggers: byTrigger(eventRows),
  triggered_update_columns: byTrigger(({ table, attnums }, { catalog }) =>
    attnums.map((attnum) => ({ event_object_column: catalog.relation(table).columns[attnum - 1]!.name })),
  ),
};
