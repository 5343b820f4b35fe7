/** PREPARE TRANSACTION and what ends it. A prepared transaction may outlive its session, so it must need nothing of that. */
import { type Oid, SqlError, type Task } from '@quintet/runtime';
import type { SessionContext } from './session-context.ts';
import { denied } from '../security/role-names.ts';

function cannotPrepare(reason: string): SqlError {
  return new SqlError('feature_not_supported', `cannot PREPARE ${reason}`);
}

function touchedTemporaryObjects({ environment, transaction, catalog, shared }: SessionContext): boolean {
  if (!environment.hasTemporaryObjects) return false;
  const locked = transaction.heldLocks().flatMap(({ kind, fields }) => (kind === 'relation' ? (fields as Oid[]) : []));
  return [...locked, ...catalog.changesIn(transaction).claimedObjects()].some((oid) =>
    [catalog.objects, shared.store.committed].some((objects) => {
      const object = objects.ownerOf(oid);
      const schema = object?.kind === 'schema' ? object : object && objects.find(object.namespace);
      return schema?.kind === 'schema' && schema.temporary;
    }),
  );
}

export function* prepareTransaction(session: SessionContext, gid: string): Task<void> {
  const { environment: env, transaction } = session;
  if (env.constraintChecks.hasDeferred) yield* env.constraintChecks.beforeCommit();
  for (const { options, held } of env.cursors.values()) {
    if (options.holds && !held) throw cannotPrepare('a transaction that has created a cursor WITH HOLD');
  }
  if (touchedTemporaryObjects(session)) throw cannotPrepare('a transaction that has operated on temporary objects');
  if (env.notifications.hasPending) throw cannotPrepare('a transaction that has executed LISTEN, UNLISTEN, or NOTIFY');
  if (
    transaction.heldLocks().some(({ kind, fields }) => kind === 'advisory' && env.sessionLocks.holds(fields.join()))
  ) {
    throw cannotPrepare('while holding both session-level and transaction-level locks on the same object');
  }
  session.closeQueries();
  const label = { gid, owner: env.identity.role };
  yield* transaction.manager.prepared.prepare(
    transaction,
    label,
    session.shared.settings.get('max_prepared_transactions'),
  );
}

export function* finishPrepared(session: SessionContext, gid: string, outcome: 'commit' | 'abort'): Task<string> {
  const command = outcome === 'commit' ? 'COMMIT PREPARED' : 'ROLLBACK PREPARED';
  if (session.inTransactionBlock)
    throw new SqlError('active_sql_transaction', `${command} cannot run inside a transaction block`);
  const { rights } = session.catalog;
  const owner =
    session.storage.transactions.prepared.list().find(({ state }) => state.gid === gid)?.state.owner ?? rights.role;
  if (owner !== rights.role && !rights.isSuperuser)
    throw denied(
      'permission denied to finish prepared transaction',
      'Must be superuser or the user that prepared the transaction.',
    );
  yield* session.storage.transactions.prepared.finish(gid, outcome, session.environment);
  return command;
}
