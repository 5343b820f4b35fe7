import { noteTruncation } from '@quintet/access';
import { bodiesOf, type Syntax } from '@quintet/analyzer';
import { Privilege, type TableDefinition } from '@quintet/catalog';
import { LockMode, retrying } from '@quintet/concurrency';
import { triggersOf } from '@quintet/executor';
import { TruncateOption } from '@quintet/format';
import { type Oid, SqlError, type Task } from '@quintet/runtime';
import { changeExternalTable } from '../foreign/external-tables.ts';
import { descendantsOf, lockDescendants } from '../inheritance/family.ts';
import type { SchemaChange } from '../schema-change.ts';
import { changeSequence } from '../sequences.ts';
import { replaceFiles } from './table-files.ts';

export function emptyTable(change: SchemaChange, oid: Oid): Task<void> {
  return replaceFiles(change, oid, change.catalog.heap(oid));
}

function withPartitions({ objects }: SchemaChange, table: Oid): Oid[] {
  return [table, ...(objects.isPartitioned(table) ? descendantsOf(objects, table).map(({ oid }) => oid) : [])];
}

export function* truncate(statement: Syntax.TruncateStmt, change: SchemaChange): Task<string> {
  const tables = new Set<Oid>();
  for (const name of bodiesOf(statement.relations, 'RangeVar')) {
    const { oid, partitionKey } = yield* change.needing(
      { privileges: Privilege.TRUNCATE },
      change.existingTable(name, LockMode.accessExclusive),
    );
    if (partitionKey && !name.inh) throw new SqlError('wrong_object_type', 'cannot truncate only a partitioned table');
    tables.add(oid);
    const isReachable = ({ namespace }: TableDefinition): boolean => !change.catalog.isOtherTemporarySchema(namespace);
    for (const child of name.inh ? yield* lockDescendants(change, oid, LockMode.accessExclusive, isReachable) : [])
      tables.add(child.oid);
  }
  // A set's iterator also visits what is added meanwhile.
  for (const oid of tables) {
    for (const table of change.objects
      .foreignKeysOf(oid, 'referencedTable')
      .flatMap(({ table }) => withPartitions(change, table))) {
      if (tables.has(table)) continue;
      const { name } = change.table(table);
      if (statement.behavior !== 'DROP_CASCADE') {
        throw new SqlError('feature_not_supported', 'cannot truncate a table referenced in a foreign key constraint', {
          detail: `Table "${name}" references "${change.table(oid).name}".`,
          hint: `Truncate table "${name}" at the same time, or use TRUNCATE ... CASCADE.`,
        });
      }
      change.catalog.rights.require(change.table(table), Privilege.TRUNCATE);
      change.notice(`truncate cascades to table "${name}"`);
      yield* change.transaction.lock(table, LockMode.accessExclusive);
      if (change.objects.find(table)) tables.add(table);
    }
  }
  for (const oid of tables) change.checkNotInUse(change.table(oid), 'TRUNCATE');
  const { env, catalog } = change;
  const firing = { env, checks: [] };
  const triggers = [...tables].map((oid) => triggersOf(catalog, catalog.relation(oid)));
  for (const each of triggers) yield* each.beforeStatement(firing, 'truncate');
  for (const oid of tables) {
    change.catalog.heap(oid).checkTruncation(change.transaction);
    yield* change.table(oid).external
      ? changeExternalTable(change, 'truncate', change.table(oid))
      : emptyTable(change, oid);
    if (!statement.restart_seqs) continue;
    for (const sequence of change.objects.sequencesOf(oid)) {
      change.catalog.rights.requireOwner(sequence);
      yield* changeSequence(change, sequence.oid, new Map([['restart', {}]]));
    }
  }
  const decoded = [...tables].flatMap((oid) => (change.table(oid).external ? [] : (catalog.heap(oid).notes ?? [])));
  const flags =
    (statement.behavior === 'DROP_CASCADE' ? TruncateOption.cascade : 0) |
    (statement.restart_seqs ? TruncateOption.restartIdentity : 0);
  yield* retrying(() => noteTruncation(change.transaction, decoded, flags));
  for (const each of triggers) each.afterStatement(firing, 'truncate');
  yield* env.constraintChecks.afterStatement(firing.checks);
  return 'TRUNCATE TABLE';
}
