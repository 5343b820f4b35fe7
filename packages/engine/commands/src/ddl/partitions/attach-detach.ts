/**
 * ATTACH PARTITION and DETACH PARTITION.
 *
 * DETACH CONCURRENTLY never keeps anyone out of the parent. One transaction marks the partition, so that new statements
 * pass it over. Another waits for all who may have planned with it, and cuts it loose. FINALIZE repeats the second.
 */
import { bodyOf, type Syntax } from '@quintet/analyzer';
import { partitionConstraintText } from '@quintet/builtins';
import { liveColumns, type TableDefinition } from '@quintet/catalog';
import { LockMode } from '@quintet/concurrency';
import { type Oid, SqlError, type Task } from '@quintet/runtime';
import type { CommandContext } from '../../command-context.ts';
import type { Alterations, Extent } from '../alter-table/alteration.ts';
import { parseExpression } from '../expressions.ts';
import { ConcurrentWork, checkOutsideBlock } from '../indexes/concurrently.ts';
import { adopt, disown } from '../inheritance/adoption.ts';
import { lockDescendants } from '../inheritance/family.ts';
import { SchemaChange } from '../schema-change.ts';
import { findColumn } from '../tables/columns.ts';
import { addConstraints } from '../tables/constraints.ts';
import { readBound } from './partition-bound.ts';
import { checkSamePersistence, joinParent, leaveParent, lockDefaultPartition } from './partition-parts.ts';
import { attachIndex } from './partitioned-indexes.ts';
import { checkIsUnreferenced, keysAt } from './partitioned-keys.ts';

function partitionedTable(change: SchemaChange, oid: Oid): TableDefinition {
  const table = change.table(oid);
  if (!table.partitionKey) throw new SqlError('invalid_object_definition', `table "${table.name}" is not partitioned`);
  return table;
}

function checkMayAttach(change: SchemaChange, table: TableDefinition, parent: TableDefinition): void {
  const { objects } = change;
  const refuse = (message: string): SqlError => new SqlError('wrong_object_type', message);
  if (table.bound) throw refuse(`"${table.name}" is already a partition`);
  if (table.ofType) throw refuse('cannot attach a typed table as partition');
  if (table.parents?.length) throw refuse('cannot attach inheritance child as partition');
  if (!table.partitionKey && objects.childrenOf(table.oid).length > 0)
    throw refuse('cannot attach inheritance parent as partition');
  checkSamePersistence(parent, table.temporary, 'attach');
  const extra = liveColumns(table).find(({ name }) => !findColumn(parent, name));
  if (extra) {
    const message = `table "${table.name}" contains column "${extra.name}" not found in parent "${parent.name}"`;
    throw new SqlError('datatype_mismatch', message, {
      detail: 'The new partition may contain only the columns present in parent.',
    });
  }
  const key = keysAt(objects, parent.oid, 'table').find(({ referencedTable }) => referencedTable === table.oid);
  if (!key) return;
  const message = `cannot attach table "${table.name}" as a partition because it is referenced by foreign key "${key.name}"`;
  throw new SqlError('feature_not_supported', message);
}

function* attach(command: Syntax.AlterTableCmd, change: SchemaChange, oid: Oid): Task<void> {
  const subject = change.objects.get(oid, 'table', 'index');
  const { name, bound } = bodyOf(command.def, 'PartitionCmd')!;
  if (subject.kind === 'index') {
    if (change.table(subject.table).partitionKey && !bound) return yield* attachIndex(command, change, oid);
    throw new SqlError(
      'invalid_object_definition',
      `"${subject.name}" is not a partitioned ${bound ? 'table' : 'index'}`,
    );
  }
  const parent = partitionedTable(change, oid);
  yield* lockDefaultPartition(change, oid);
  const table = yield* change.existingTable(name!, LockMode.accessExclusive);
  yield* lockDescendants(change, table.oid, LockMode.accessExclusive);
  checkMayAttach(change, table, parent);
  yield* adopt(change, table, parent, yield* readBound(change, parent, table.name, bound!));
  yield* joinParent(change, table.oid, parent);
}

function* partitionNamed(
  change: SchemaChange,
  parent: TableDefinition,
  name: Syntax.RangeVar,
  mode: LockMode,
): Task<TableDefinition> {
  const table = yield* change.needing('nothing', change.existingTable(name, mode));
  if (table.bound && table.parents![0] === parent.oid) return table;
  throw new SqlError('undefined_table', `relation "${table.name}" is not a partition of relation "${parent.name}"`);
}

function* cutLoose(change: SchemaChange, partition: Oid, parent: Oid): Task<void> {
  yield* change.transaction.lock(partition, LockMode.accessExclusive);
  yield* lockDescendants(change, partition, LockMode.accessExclusive);
  yield* disown(change, partition, parent);
  yield* leaveParent(change, partition);
}

function* finalize(context: CommandContext, partition: Oid, parent: Oid): Task<void> {
  yield* new ConcurrentWork(context, parent).waitForUsers();
  const change = new SchemaChange(context.environment, context.transaction);
  yield* change.transaction.lock(parent, LockMode.shareUpdateExclusive);
  yield* change.transaction.lock(partition, LockMode.accessExclusive);
  const table = change.objects.find(partition);
  if (table?.kind === 'table' && table.detaching) return yield* cutLoose(change, partition, parent);
  throw new SqlError('object_not_in_prerequisite_state', 'the partition was removed concurrently');
}

function* detachConcurrently(
  change: SchemaChange,
  table: TableDefinition,
  parent: TableDefinition,
  context: CommandContext,
): Task<void> {
  const siblings = change.objects.childrenOf(parent.oid);
  const refuse = (message: string, hint?: string): SqlError =>
    new SqlError('object_not_in_prerequisite_state', message, { hint });
  if (siblings.some(({ bound }) => bound!.kind === 'default'))
    throw refuse('cannot detach partitions concurrently when a default partition exists');
  const pending = siblings.find(({ detaching }) => detaching);
  if (pending) {
    const name = `${change.catalog.namespaceName(parent.namespace)}.${parent.name}`;
    throw refuse(
      `partition "${pending.name}" already pending detach in partitioned table "${name}"`,
      'Use ALTER TABLE ... DETACH PARTITION ... FINALIZE to complete the pending detach operation.',
    );
  }
  // The table keeps its bound as a check, as it does in PostgreSQL.
  if (table.bound!.kind !== 'hash') {
    const raw_expr = parseExpression(partitionConstraintText(table.oid, change.env)!);
    yield* addConstraints(change, table.oid, [{ contype: 'CONSTR_CHECK', raw_expr, is_enforced: true }]);
  }
  yield* change.transaction.assignXid();
  yield* change.put({ ...change.table(table.oid), detaching: change.transaction.fullXid! });
  yield* context.restartTransaction();
  yield* finalize(context, table.oid, parent.oid);
}

function* detach(
  { def, subtype }: Syntax.AlterTableCmd,
  change: SchemaChange,
  oid: Oid,
  { context }: Extent,
): Task<void> {
  const { name, concurrent } = bodyOf(def, 'PartitionCmd')!;
  if (concurrent) checkOutsideBlock(context, 'ALTER TABLE ... DETACH CONCURRENTLY');
  const parent = partitionedTable(change, oid);
  const finalizes = subtype === 'AT_DetachPartitionFinalize';
  if (!concurrent) yield* lockDefaultPartition(change, oid);
  const table = yield* partitionNamed(
    change,
    parent,
    name!,
    concurrent || finalizes ? LockMode.shareUpdateExclusive : LockMode.accessExclusive,
  );
  if (finalizes) {
    if (table.detaching) return yield* finalize(context, table.oid, oid);
    throw new SqlError('object_not_in_prerequisite_state', `cannot complete detaching partition "${table.name}"`, {
      detail: "There's no pending concurrent detach.",
    });
  }
  if (!concurrent) checkIsNotDetaching(table, 'detach');
  yield* checkIsUnreferenced(change, table.oid);
  yield* concurrent ? detachConcurrently(change, table, parent, context) : cutLoose(change, table.oid, oid);
}

export function checkIsNotDetaching({ name, detaching }: TableDefinition, verb: 'alter' | 'detach'): void {
  if (!detaching) return;
  const message = `cannot ${verb} partition "${name}"${verb === 'alter' ? ' with an incomplete detach' : ''}`;
  throw new SqlError('object_not_in_prerequisite_state', message, {
    hint: 'Use ALTER TABLE ... DETACH PARTITION ... FINALIZE to complete the pending detach operation.',
  });
}

const LIGHTLY = { pass: 'other', kinds: ['table'], lock: LockMode.shareUpdateExclusive } as const;

export const PARTITION_ALTERATIONS: Alterations = {
  AT_AttachPartition: { ...LIGHTLY, spelling: 'ATTACH PARTITION', kinds: ['table', 'index'], run: attach },
  AT_DetachPartition: {
    ...LIGHTLY,
    spelling: 'DETACH PARTITION',
    lock: ({ def }) => (bodyOf(def, 'PartitionCmd')!.concurrent ? LIGHTLY.lock : LockMode.accessExclusive),
    run: detach,
  },
  AT_DetachPartitionFinalize: { ...LIGHTLY, spelling: 'DETACH PARTITION ... FINALIZE', run: detach },
};
