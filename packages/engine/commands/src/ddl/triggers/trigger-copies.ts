/** Rows lie in partitions, so a row trigger on a partitioned table has a copy on each of those, which shares its fate. */
import { type Expression, loadTree, replace } from '@quintet/analyzer';
import { attnumMap, type StoredExpression, type TableDefinition, type TriggerDefinition } from '@quintet/catalog';
import { LockMode } from '@quintet/concurrency';
import { type Oid, SqlError, type Task } from '@quintet/runtime';
import { storeExpression } from '../expressions.ts';
import type { SchemaChange } from '../schema-change.ts';

function conditionFor(
  change: SchemaChange,
  { tree }: StoredExpression,
  from: TableDefinition,
  to: TableDefinition,
): StoredExpression {
  const [fields, others] = [from, to].map(({ rowType }) => change.catalog.type(rowType).fields!);
  const moved = (node: Expression): Expression | undefined => {
    if (node.kind === 'column') return { ...node, type: to.rowType };
    if (node.kind !== 'field' || node.args[0]!.kind !== 'column') return undefined;
    return {
      ...node,
      args: [moved(node.args[0]!)!],
      index: others!.findIndex(({ name }) => name === fields![node.index]!.name),
    };
  };
  return storeExpression(change, replace(loadTree(change.catalog, tree), moved));
}

function* copyTo(change: SchemaChange, trigger: TriggerDefinition, partition: Oid, replaces?: boolean): Task<void> {
  yield* change.transaction.lock(partition, LockMode.shareRowExclusive);
  const [from, to] = [change.table(trigger.table), change.table(partition)];
  const { condition, constraint, attnums } = trigger;
  const copy: TriggerDefinition = {
    ...trigger,
    oid: yield* change.newOid(),
    namespace: to.namespace,
    table: partition,
    parent: trigger.oid,
    comment: undefined,
    attnums: attnums.map(attnumMap(from, to)),
    condition: condition && conditionFor(change, condition, from, to),
    ...(constraint && { constraint: { ...constraint, oid: yield* change.newOid() } }),
  };
  yield* putTrigger(change, copy, replaces);
}

export function checkTriggerNameIsFree({ objects }: SchemaChange, table: Oid, name: string): void {
  if (!objects.named('trigger', table, name)) return;
  throw new SqlError(
    'duplicate_object',
    `trigger "${name}" for relation "${objects.find(table)!.name}" already exists`,
  );
}

export function* putTrigger(change: SchemaChange, fresh: TriggerDefinition, replaces?: boolean): Task<void> {
  const { objects } = change;
  const old = objects.named('trigger', fresh.table, fresh.name) as TriggerDefinition | undefined;
  if (!replaces || old?.constraint || (old?.parent && !fresh.parent))
    checkTriggerNameIsFree(change, fresh.table, fresh.name);
  const trigger = old ? { ...fresh, oid: old.oid, comment: old.comment } : fresh;
  yield* change.put(trigger);
  if (trigger.level !== 'row' || !objects.isPartitioned(trigger.table)) return;
  for (const { oid } of objects.childrenOf(trigger.table)) yield* copyTo(change, trigger, oid, replaces);
}

/** The trigger itself and its copies, at all levels. */
export function withCopies(change: SchemaChange, trigger: TriggerDefinition): TriggerDefinition[] {
  const { objects } = change;
  const copies = objects
    .childrenOf(trigger.table)
    .flatMap(({ oid }) => objects.triggersOf(oid).filter(({ parent }) => parent === trigger.oid));
  return [trigger, ...copies.flatMap((copy) => withCopies(change, copy))];
}

/** Its parent's statements would mix the rows of other tables into such a trigger's transition tables. */
export function checkMayBeChild({ objects }: SchemaChange, { oid, name }: TableDefinition): void {
  const trigger = objects
    .triggersOf(oid)
    .find(({ level, oldTable, newTable }) => level === 'row' && (oldTable ?? newTable));
  if (!trigger) return;
  throw new SqlError(
    'feature_not_supported',
    `trigger "${trigger.name}" prevents table "${name}" from becoming a partition or an inheritance child`,
  );
}

export function* copyParentTriggers(change: SchemaChange, partition: Oid, parent: Oid): Task<void> {
  for (const trigger of change.objects.triggersOf(parent))
    if (trigger.level === 'row') yield* copyTo(change, trigger, partition);
}

export function* dropParentTriggers(change: SchemaChange, table: Oid): Task<void> {
  const inherited = change.objects.triggersOf(table).filter(({ parent }) => parent);
  for (const { oid } of inherited.flatMap((trigger) => withCopies(change, trigger))) yield* change.changes.remove(oid);
}
