/**
 * CREATE, ALTER and DROP DATABASE. A new database is a copy of its template's files, catalog and all, page for page and
 * through the log.
 */
import type { Syntax } from '@quintet/analyzer';
import { checkMaySignal, holderOf } from '@quintet/builtins';
import type { CatalogStore, DatabaseDefinition } from '@quintet/catalog';
import { folderRecord } from '@quintet/format';
import { INVALID_OID, type Oid, sleep, SqlError, type Task, unsupported, waitFor } from '@quintet/runtime';
import type { SessionActivity } from '../../activity/session-activity.ts';
import type { CommandContext } from '../../command-context.ts';
import { noSuchDatabase } from '../../databases/databases.ts';
import { databaseTablespaces } from '../../databases/orphan-files.ts';
import { optionsByName } from '../options.ts';
import type { SchemaChange } from '../schema-change.ts';
import { readAccessOptions, readCreationOptions } from './database-options.ts';
import { finishFolders, refuseInBlock, tablespaceNamed } from './tablespaces.ts';
import { denied } from '../../security/role-names.ts';
import { removeSessionDefaults } from '../../security/role-commands.ts';

/** A client that has just hung up takes a moment to leave. */
const LEAVING_PATIENCE_MS = 5000;
const POLL_MS = 10;

function findDatabase({ objects }: SchemaChange, name: string): DatabaseDefinition | undefined {
  return objects.named('database', INVALID_OID, name) as DatabaseDefinition | undefined;
}

/** Finds a database and keeps new connections out of it. */
function* reserve(
  name: string,
  change: SchemaChange,
  { databases }: CommandContext,
  admit = (found: DatabaseDefinition): void => change.admit(found),
): Task<DatabaseDefinition | undefined> {
  for (let found; (found = findDatabase(change, name));) {
    admit(found);
    yield* databases.keepOut(found.oid, change.transaction);
    if (findDatabase(change, name)?.oid === found.oid) return findDatabase(change, name);
  }
  return undefined;
}

function othersIn(database: Oid, { env }: SchemaChange): SessionActivity[] {
  return [...env.peers.values()].filter(
    ({ session: { environment } }) => environment.database === database && environment !== env,
  );
}

function shutdownError(): SqlError {
  return new SqlError('admin_shutdown', 'terminating connection due to administrator command');
}

/** A prepared transaction uses its database as much as a connection does. */
function* awaitDisuse({ oid, name }: DatabaseDefinition, change: SchemaChange, noun = 'database'): Task<void> {
  for (const peer of othersIn(oid, change))
    if (peer.backendType === 'autovacuum worker') peer.terminate(shutdownError());
  for (let leftMs = LEAVING_PATIENCE_MS; leftMs > 0 && othersIn(oid, change).length > 0; leftMs -= POLL_MS) {
    yield* waitFor(sleep(change.env.clock, POLL_MS), 'Lock:object');
  }
  const sessions = othersIn(oid, change).length;
  const prepared = change.transaction.manager.prepared
    .list()
    .filter(({ transaction }) => transaction.backend.database === oid).length;
  if (sessions + prepared === 0) return;
  const [count, user] = sessions > 0 ? [sessions, 'other session'] : [prepared, 'prepared transaction'];
  throw new SqlError('object_in_use', `${noun} "${name}" is being accessed by other users`, {
    detail: `There ${count === 1 ? `is 1 ${user}` : `are ${count} ${user}s`} using the database.`,
  });
}

function* copyFiles(source: CatalogStore, target: DatabaseDefinition, { transaction }: SchemaChange): Task<void> {
  const { storage, home, committed } = source;
  for (const sequence of committed.all('sequence')) {
    if (!sequence.temporary) storage.sequence(source.filesOf(sequence)).logExactly();
  }
  for (const files of source.allFiles()) {
    const { tablespace, relation } = files.node;
    if (tablespace !== home.tablespace && tablespace === target.tablespace) {
      throw unsupported('a default tablespace in which the template already has relations');
    }
    const node = {
      database: target.oid,
      relation,
      tablespace: tablespace === home.tablespace ? target.tablespace : tablespace,
    };
    yield* storage.file({ ...files, node }).createFrom(transaction, storage.file(files));
  }
}

function logRemoval(database: Oid, { cluster, databases }: CommandContext): void {
  const tablespaces = databaseTablespaces(databases.catalog);
  cluster.wal.insert(folderRecord({ kind: 'drop database', database, tablespaces }));
  databases.forget(database);
}

export function* createDatabase(
  statement: Syntax.CreatedbStmt,
  change: SchemaChange,
  context: CommandContext,
): Task<string> {
  refuseInBlock('CREATE DATABASE', context);
  const { owner, templateName, tablespaceName, ...access } = readCreationOptions(
    optionsByName(statement.options),
    change,
  );
  const { rights } = change.catalog;
  if (!rights.hasAttribute('createDatabase')) throw denied('permission denied to create database');
  rights.requireMemberOf(owner);
  const template = yield* reserve(templateName, change, context, (found) => {
    if (!found.isTemplate && !rights.owns(found)) throw denied(`permission denied to copy database "${templateName}"`);
  });
  if (!template) throw new SqlError('invalid_catalog_name', `template database "${templateName}" does not exist`);
  change.isNameFree('database', INVALID_OID, statement.dbname!);
  yield* awaitDisuse(template, change, 'source database');

  const database: DatabaseDefinition = {
    kind: 'database',
    oid: yield* change.newOid(),
    name: statement.dbname!,
    namespace: INVALID_OID,
    tablespace: tablespaceName === undefined ? template.tablespace : tablespaceNamed(change, tablespaceName),
    hasCatalog: template.hasCatalog,
    isTemplate: false,
    allowsConnections: true,
    connectionLimit: -1,
    ...access,
  };
  yield* change.put(database, owner);
  const { oid, tablespace } = database;
  context.cluster.wal.insert(folderRecord({ kind: 'create database', database: oid, tablespace }));
  change.transaction.onAbort(() => logRemoval(oid, context));
  if (template.hasCatalog) {
    yield* copyFiles(context.databases.catalog.stores.get(template.oid)!, database, change);
    yield* context.databases.adopt(database);
  }
  yield* finishFolders(context);
  return 'CREATE DATABASE';
}

/** Only a session in the database can hold one of its logical slots, and by now there is none. */
function* dropSlotsOf({ oid }: DatabaseDefinition, { transaction, env }: SchemaChange): Task<void> {
  const slots = transaction.manager.cluster.replication?.slots;
  for (const { name, decoding } of slots?.list() ?? []) {
    if (decoding?.database === oid) yield* slots!.drop(name, holderOf(env));
  }
}

export function* dropDatabase(
  statement: Syntax.DropdbStmt,
  change: SchemaChange,
  context: CommandContext,
): Task<string> {
  refuseInBlock('DROP DATABASE', context);
  const name = statement.dbname!;
  const database = yield* reserve(name, change, context);
  if (!database) return change.skipOrThrow(statement.missing_ok, noSuchDatabase(name)) ?? 'DROP DATABASE';
  if (database.isTemplate) throw new SqlError('wrong_object_type', 'cannot drop a template database');
  if (database.oid === change.env.database)
    throw new SqlError('object_in_use', 'cannot drop the currently open database');
  if (optionsByName(statement.options).has('force')) {
    const peers = othersIn(database.oid, change);
    for (const peer of peers) if (peer.backendType === 'client backend') checkMaySignal(peer, change.env);
    for (const peer of peers) peer.terminate(shutdownError());
  }
  yield* awaitDisuse(database, change);
  yield* dropSlotsOf(database, change);
  yield* change.changes.remove(database.oid);
  yield* removeSessionDefaults(change, database.oid);
  change.transaction.onCommit(() => logRemoval(database.oid, context));
  yield* finishFolders(context);
  return 'DROP DATABASE';
}

export function* alterDatabase({ dbname, options }: Syntax.AlterDatabaseStmt, change: SchemaChange): Task<string> {
  const access = readAccessOptions(optionsByName(options));
  const database = findDatabase(change, dbname!);
  if (!database) throw noSuchDatabase(dbname!);
  change.admit(database);
  if (access.allowsConnections === false && database.oid === change.env.database) {
    throw new SqlError('invalid_parameter_value', 'cannot disallow connections for current database');
  }
  yield* change.put({ ...database, ...access });
  return 'ALTER DATABASE';
}

export function* renameDatabase(
  { subname, newname }: Syntax.RenameStmt,
  change: SchemaChange,
  context: CommandContext,
): Task<string> {
  const database = yield* reserve(subname!, change, context);
  if (!database) throw noSuchDatabase(subname!);
  if (!change.catalog.rights.hasAttribute('createDatabase')) throw denied('permission denied to rename database');
  change.isNameFree('database', INVALID_OID, newname!);
  if (database.oid === change.env.database)
    throw new SqlError('feature_not_supported', 'current database cannot be renamed');
  yield* awaitDisuse(database, change);
  yield* change.put({ ...database, name: newname! });
  return 'ALTER DATABASE';
}
