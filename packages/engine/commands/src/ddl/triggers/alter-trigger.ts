/** ALTER TRIGGER, and the actions of ALTER TABLE that turn triggers on and off. */
import { relationName, type Syntax } from '@quintet/analyzer';
import type { TriggerDefinition } from '@quintet/catalog';
import { LockMode } from '@quintet/concurrency';
import { type Oid, SqlError, type Task } from '@quintet/runtime';
import type { Alteration, Alterations } from '../alter-table/alteration.ts';
import { descendantsOf } from '../inheritance/family.ts';
import type { SchemaChange } from '../schema-change.ts';
import { checkTriggerNameIsFree, withCopies } from './trigger-copies.ts';
import { denied } from '../../security/role-names.ts';

export function triggerNamed({ objects }: SchemaChange, table: Oid, name: string): TriggerDefinition {
  const trigger = objects.named('trigger', table, name);
  if (trigger) return trigger as TriggerDefinition;
  throw new SqlError('undefined_object', `trigger "${name}" for table "${objects.find(table)!.name}" does not exist`);
}

export function* renameTrigger({ relation, subname, newname }: Syntax.RenameStmt, change: SchemaChange): Task<string> {
  const table = (yield* change.relation(relationName(relation!), LockMode.accessExclusive))!;
  const trigger = triggerNamed(change, table.oid, subname!);
  if (trigger.parent)
    throw new SqlError('feature_not_supported', `cannot rename trigger "${subname}" on table "${table.name}"`);
  for (const each of subname === newname ? [] : withCopies(change, trigger)) {
    checkTriggerNameIsFree(change, each.table, newname!);
    yield* change.put({ ...each, name: newname! });
  }
  return 'ALTER TRIGGER';
}

/** PostgreSQL enforces foreign keys by triggers on both of their tables, so ALL takes those in. */
function* switchForeignKeys(change: SchemaChange, table: Oid, isChecked: boolean): Task<void> {
  const { objects } = change;
  for (const { oid } of [...objects.foreignKeysOf(table), ...objects.foreignKeysOf(table, 'referencedTable')]) {
    const key = objects.get(oid, 'foreign key');
    if (!change.catalog.rights.isSuperuser)
      throw denied(`permission denied: "${key.name}" is enforced by a system trigger`);
    const others = key.uncheckedIn?.filter((each) => each !== table) ?? [];
    yield* change.put({ ...key, uncheckedIn: isChecked ? others : [...others, table] });
  }
}

function switching(enabled: TriggerDefinition['enabled'], which: 'named' | 'user' | 'all' = 'named'): Alteration {
  return {
    spelling: `${enabled === 'never' ? 'DISABLE' : 'ENABLE'} TRIGGER`,
    pass: 'other',
    kinds: ['table'],
    lock: LockMode.shareRowExclusive,
    inheritance: 'own',
    *run({ name }, change, table, { only }) {
      const { objects } = change;
      const chosen = which === 'named' ? [triggerNamed(change, table, name!)] : objects.triggersOf(table);
      for (const trigger of only ? chosen : chosen.flatMap((each) => withCopies(change, each)))
        yield* change.put({ ...trigger, enabled });
      if (which !== 'all') return;
      const partitions =
        only || !objects.isPartitioned(table) ? [] : descendantsOf(objects, table).map(({ oid }) => oid);
      for (const oid of [table, ...partitions]) yield* switchForeignKeys(change, oid, enabled !== 'never');
    },
  };
}

export const TRIGGER_ALTERATIONS: Alterations = {
  AT_EnableTrig: switching('origin'),
  AT_EnableAlwaysTrig: switching('always'),
  AT_EnableReplicaTrig: switching('replica'),
  AT_DisableTrig: switching('never'),
  AT_EnableTrigUser: switching('origin', 'user'),
  AT_DisableTrigUser: switching('never', 'user'),
  AT_EnableTrigAll: switching('origin', 'all'),
  AT_DisableTrigAll: switching('never', 'all'),
};
