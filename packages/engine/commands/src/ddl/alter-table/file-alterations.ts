/** The actions of ALTER TABLE that give a relation new files: in another tablespace, or with or without WAL. */
import type { Syntax } from '@quintet/analyzer';
import { storedFilesOf, type TableDefinition } from '@quintet/catalog';
import { LockMode } from '@quintet/concurrency';
import { type Oid, SqlError, type Task } from '@quintet/runtime';
import { chooseTablespace } from '../cluster/tablespaces.ts';
import { rebuildIndex } from '../indexes/build-index.ts';
import type { SchemaChange } from '../schema-change.ts';
import { setSequenceLogging } from '../sequences.ts';
import { rewriteRows } from '../tables/existing-rows.ts';
import type { Alterations } from './alteration.ts';

/** The pages are copied as they are, so every row keeps its address and the indexes stay good. */
function* moveTable(change: SchemaChange, table: TableDefinition, tablespace: Oid | undefined): Task<void> {
  const { store } = change.catalog;
  const toast = table.toast && { ...table.toast, file: yield* change.newOid(), indexFile: yield* change.newOid() };
  const moved = { ...table, tablespace, file: yield* change.newOid(), toast };
  yield* change.put(moved);
  const [originals, copies] = [table, moved].map((each) =>
    storedFilesOf(each).map((stored) => store.storage.file(store.filesOf(stored))),
  );
  for (const [position, original] of originals!.entries()) {
    yield* copies![position]!.createFrom(change.transaction, original);
    yield* original.drop(change.transaction);
  }
}

function* setTablespace({ name }: Syntax.AlterTableCmd, change: SchemaChange, oid: Oid): Task<void> {
  const relation = change.objects.get(oid, 'table', 'index');
  const tablespace = chooseTablespace(change, name, relation.temporary);
  if (tablespace === relation.tablespace) return;
  if (relation.kind === 'table') return yield* moveTable(change, relation, tablespace);
  // Queries lock tables, not indexes, and none may be reading the old file when it goes.
  yield* change.transaction.lock(relation.table, LockMode.accessExclusive);
  yield* rebuildIndex(change, relation, { tablespace });
}

/** A crash must not be able to empty a table that a logged one refers to. */
function checkReferences({ objects }: SchemaChange, { oid, name }: TableDefinition, unlogged: boolean): void {
  const others = unlogged
    ? objects.foreignKeysOf(oid, 'referencedTable').map(({ table }) => table)
    : objects.foreignKeysOf(oid).map(({ referencedTable }) => referencedTable);
  const obstacle = others
    .map((other) => objects.get(other, 'table'))
    .find((other) => other.oid !== oid && Boolean(other.unlogged) !== unlogged);
  if (!obstacle) return;
  const [wanted, opposite] = unlogged ? ['unlogged', 'logged'] : ['logged', 'unlogged'];
  throw new SqlError(
    'invalid_table_definition',
    `could not change table "${name}" to ${wanted} because it references ${opposite} table "${obstacle.name}"`,
  );
}

function* setLogging({ subtype }: Syntax.AlterTableCmd, change: SchemaChange, oid: Oid): Task<void> {
  const relation = change.objects.get(oid, 'table', 'sequence');
  const unlogged = subtype === 'AT_SetUnLogged';
  if (relation.temporary) {
    throw new SqlError(
      'invalid_table_definition',
      `cannot change logged status of table "${relation.name}" because it is temporary`,
    );
  }
  if (Boolean(relation.unlogged) === unlogged || change.objects.isPartitioned(oid)) return;
  if (relation.kind === 'sequence') return yield* setSequenceLogging(change, oid, unlogged);
  checkReferences(change, relation, unlogged);
  if (unlogged && change.objects.all('published table').some(({ subject }) => subject === oid)) {
    const message = `cannot change table "${relation.name}" to unlogged because it is part of a publication`;
    throw new SqlError('object_not_in_prerequisite_state', message);
  }
  const old = change.catalog.heap(oid);
  yield* change.put({ ...relation, unlogged });
  yield* rewriteRows(change, oid, old, new Map());
  for (const sequence of change.objects.sequencesOf(oid)) yield* setSequenceLogging(change, sequence.oid, unlogged);
}

export const FILE_ALTERATIONS: Alterations = {
  AT_SetTableSpace: { spelling: 'SET TABLESPACE', pass: 'other', kinds: ['table', 'index'], run: setTablespace },
  AT_SetLogged: { spelling: 'SET LOGGED', pass: 'other', kinds: ['table', 'sequence'], run: setLogging },
  AT_SetUnLogged: { spelling: 'SET UNLOGGED', pass: 'other', kinds: ['table', 'sequence'], run: setLogging },
};
