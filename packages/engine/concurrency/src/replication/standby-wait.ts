import { SqlError, type Task, waitFor } from '@quintet/runtime';
import type { Backend } from '../backend.ts';
import type { Standbys } from './standbys.ts';

const DETAIL = 'The transaction has already committed locally, but might not have been replicated to the standby.';

/**
 * Waits until the synchronous standbys have `lsn`. A client that cancels the wait is warned, and is told of success, as
 * in PostgreSQL. No timeout ends it. It never throws, since the caller must finish the commit in any case: it gives the
 * error that is to end the session instead, so that its client hears neither of success nor of failure.
 */
export function* awaitStandbys(standbys: Standbys, lsn: number, backend: Backend): Task<SqlError | undefined> {
  const level = backend.remoteCommitLevel;
  if (!level || !standbys.areAwaited) return undefined;
  for (const confirmation = standbys.confirmation(lsn, level); ;) {
    try {
      yield* waitFor(confirmation, 'IPC:SyncRep');
      return undefined;
    } catch (thrown) {
      const error = thrown as SqlError;
      if (error.condition !== 'query_canceled')
        return new SqlError('admin_shutdown', error.message, { detail: DETAIL });
      if (!error.message.endsWith('user request')) continue;
      const message = 'canceling wait for synchronous replication due to user request';
      backend.notice?.({ severity: 'WARNING', message, detail: DETAIL });
      return undefined;
    }
  }
}
