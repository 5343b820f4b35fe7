/** CREATE, ALTER and DROP TABLESPACE, and which tablespace a new relation goes in. */
import { posix } from 'node:path';
import type { Syntax } from '@quintet/analyzer';
import type { TablespaceDefinition } from '@quintet/catalog';
import type { LocationVerdict } from '@quintet/concurrency';
import { folderRecord, GLOBAL_TABLESPACE_OID } from '@quintet/format';
import { type Condition, INVALID_OID, type Oid, SqlError, type Task, waitFor } from '@quintet/runtime';
import type { CommandContext } from '../../command-context.ts';
import { readStorageOptions, withoutOptions } from '../options.ts';
import type { SchemaChange } from '../schema-change.ts';
import { roleOf, denied } from '../../security/role-names.ts';

const REFUSALS: Readonly<Record<Exclude<LocationVerdict, 'usable'>, readonly [Condition, string]>> = {
  missing: ['undefined_file', 'does not exist'],
  'not a folder': ['wrong_object_type', 'is not a directory'],
  'in use': ['object_in_use', 'already in use as a tablespace'],
  'not writable': ['insufficient_privilege', 'cannot be written to'],
};

export function noSuchTablespace(name: string): SqlError {
  return new SqlError('undefined_object', `tablespace "${name}" does not exist`);
}

function findTablespace({ objects }: SchemaChange, name: string): TablespaceDefinition | undefined {
  return objects.named('tablespace', INVALID_OID, name) as TablespaceDefinition | undefined;
}

/** One that users' relations can be put in. */
export function tablespaceNamed(change: SchemaChange, name: string): Oid {
  const tablespace = findTablespace(change, name);
  if (!tablespace) throw noSuchTablespace(name);
  if (tablespace.oid !== GLOBAL_TABLESPACE_OID) return tablespace.oid;
  throw new SqlError('invalid_parameter_value', 'only shared relations can be placed in pg_global tablespace');
}

/** For a relation's definition, in which the database's own tablespace goes without saying. */
export function chooseTablespace(change: SchemaChange, name: string | undefined, temporary: boolean): Oid | undefined {
  const chosen = name ?? (temporary ? '' : change.env.settings.get('default_tablespace'));
  const oid = chosen === '' ? undefined : tablespaceNamed(change, chosen);
  return oid === change.catalog.store.home.tablespace ? undefined : oid;
}

export function checkTablespaceName(name: string): void {
  if (!name.startsWith('pg_')) return;
  throw new SqlError('reserved_name', `unacceptable tablespace name "${name}"`, {
    detail: 'The prefix "pg_" is reserved for system tablespaces.',
  });
}

/** Folders are made and removed outside any transaction, so the statements that do so must be their own. */
export function refuseInBlock(command: string, context: CommandContext): void {
  if (context.inTransactionBlock)
    throw new SqlError('active_sql_transaction', `${command} cannot run inside a transaction block`);
}

/** Commits, and waits until the folders are as the statement has left them. */
export function* finishFolders(context: CommandContext): Task<void> {
  yield* context.restartTransaction();
  try {
    yield* waitFor(context.environment.inspector.awaitReplay(), 'IPC:RecoveryReplay');
  } catch (error) {
    // An error would tell the client that nothing has happened.
    if (!(error instanceof SqlError) || error.isFatal) throw error;
    const message = 'the statement has committed, but its folders may not have been changed yet';
    context.environment.notice({ severity: 'WARNING', message, detail: `The wait for them ended: ${error.message}.` });
  }
}

function* checkLocation(written: string, { env }: SchemaChange): Task<string> {
  if (written === '' && env.settings.get('allow_in_place_tablespaces')) return written;
  if (written.includes("'")) throw new SqlError('invalid_name', 'tablespace location cannot contain single quotes');
  if (!posix.isAbsolute(written))
    throw new SqlError('invalid_object_definition', 'tablespace location must be an absolute path');
  const location = posix.resolve(written);
  const verdict = yield* waitFor(env.inspector.checkLocation(location), 'IO:DataFileRead');
  if (verdict === 'usable') return location;
  const [condition, reason] = REFUSALS[verdict];
  throw new SqlError(condition, `directory "${location}" ${reason}`);
}

export function* createTablespace(
  statement: Syntax.CreateTableSpaceStmt,
  change: SchemaChange,
  context: CommandContext,
): Task<string> {
  refuseInBlock('CREATE TABLESPACE', context);
  const name = statement.tablespacename!;
  if (!change.catalog.rights.isSuperuser)
    throw denied(`permission denied to create tablespace "${name}"`, 'Must be superuser to create a tablespace.');
  const owner = statement.owner && roleOf(change.env, statement.owner).oid;
  checkTablespaceName(name);
  change.isNameFree('tablespace', INVALID_OID, name);
  const options = readStorageOptions('tablespace', statement.options);
  const location = yield* checkLocation(statement.location ?? '', change);
  const tablespace = yield* change.newOid();
  yield* change.put({ kind: 'tablespace', oid: tablespace, name, namespace: INVALID_OID, location, options }, owner);
  const { wal } = context.cluster;
  wal.insert(folderRecord({ kind: 'create tablespace', tablespace, location }));
  change.transaction.onAbort(() => wal.insert(folderRecord({ kind: 'drop tablespace', tablespace })));
  yield* finishFolders(context);
  // From here on no recovery will make the location anew, in the place of a disk that is merely not mounted.
  yield* waitFor(context.cluster.checkpoint(), 'IPC:CheckpointDone');
  return 'CREATE TABLESPACE';
}

function isInUse(oid: Oid, { catalog }: SchemaChange): boolean {
  const { committed, stores, sharedUsers } = catalog.store.cluster;
  const definitions = [committed, ...[...stores.values()].map((store) => store.committed)].flatMap((objects) =>
    objects.all(),
  );
  return (
    Boolean(sharedUsers.get(oid)?.size) || definitions.some((each) => 'tablespace' in each && each.tablespace === oid)
  );
}

export function* dropTablespace(
  statement: Syntax.DropTableSpaceStmt,
  change: SchemaChange,
  context: CommandContext,
): Task<string> {
  refuseInBlock('DROP TABLESPACE', context);
  const name = statement.tablespacename!;
  const tablespace = findTablespace(change, name)?.oid;
  if (!tablespace) return change.skipOrThrow(statement.missing_ok, noSuchTablespace(name)) ?? 'DROP TABLESPACE';
  change.admit(change.objects.get(tablespace, 'tablespace'));
  // Removing it claims it, so that nobody begins to use it after the check.
  yield* change.changes.remove(tablespace);
  if (isInUse(tablespace, change))
    throw new SqlError('object_not_in_prerequisite_state', `tablespace "${name}" is not empty`);
  change.transaction.onCommit(() => context.cluster.wal.insert(folderRecord({ kind: 'drop tablespace', tablespace })));
  yield* finishFolders(context);
  return 'DROP TABLESPACE';
}

export function* alterTablespace(statement: Syntax.AlterTableSpaceOptionsStmt, change: SchemaChange): Task<string> {
  const tablespace = findTablespace(change, statement.tablespacename!);
  if (!tablespace) throw noSuchTablespace(statement.tablespacename!);
  change.admit(tablespace);
  const options = statement.isReset
    ? withoutOptions(tablespace.options, statement.options)
    : { ...tablespace.options, ...readStorageOptions('tablespace', statement.options) };
  yield* change.put({ ...tablespace, options });
  return 'ALTER TABLESPACE';
}
