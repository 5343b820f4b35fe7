/**
 * What to do about a row that another transaction has changed since the snapshot. READ COMMITTED goes on with
 * its newest version, once the statement's conditions have been tested again. A stricter level has to give up.
 */
import type { Heap, LockRequest, Outcome } from '@quintet/access';
import type { RowLock } from '@quintet/analyzer';
import { Snapshot } from '@quintet/concurrency';
import type { Tid } from '@quintet/format';
import { SqlError, type Task } from '@quintet/runtime';
import type { Execution } from '../execution.ts';

export function followsChanges({ options }: Execution): boolean {
  return options.snapshot.transaction.isolation === 'read committed';
}

export function serializationFailure(status: Outcome['status']): SqlError {
  const change = status === 'deleted' ? 'delete' : 'update';
  return new SqlError('serialization_failure', `could not serialize access due to concurrent ${change}`);
}

export function affectedTwice(command: string): SqlError {
  return new SqlError('cardinality_violation', `${command} command cannot affect row a second time`);
}

export function* lockVersion(
  { options: { snapshot } }: Execution,
  heap: Heap,
  tid: Tid,
  request: LockRequest,
): Task<Outcome> {
  return heap.tryLock(snapshot, tid, request) ?? (yield* heap.lock(snapshot, tid, request));
}

/** After an update or a deletion has failed: the version to try again with, which is then locked, or null if there is none. */
export function* newerVersion(
  execution: Execution,
  heap: Heap,
  tid: Tid,
  { status }: Outcome,
  mode: LockRequest['mode'],
  merging: boolean,
): Task<Tid | null> {
  if (status === 'updated' || status === 'deleted') {
    if (!followsChanges(execution)) throw serializationFailure(status);
    if (status === 'deleted') return null;
    const outcome = yield* lockVersion(execution, heap, tid, { mode, follow: true, wait: true });
    if (outcome.status === 'ok') return outcome.tid;
    if (outcome.status === 'deleted') return null;
  }
  if (status === 'self-modified') {
    // If this very command had changed it, the next would no longer see it. So it was a function's or a trigger's doing.
    const { transaction, commandId, instant } = execution.options.snapshot;
    if (yield* heap.isVisible(new Snapshot(transaction, commandId + 1, instant), tid)) {
      const message = `tuple to be ${mode === 'update' ? 'deleted' : 'updated'} was already modified by an operation triggered by the current command`;
      throw new SqlError('triggered_data_change_violation', message, {
        hint: 'Consider using an AFTER trigger instead of a BEFORE trigger to propagate changes to other rows.',
      });
    }
  }
  if (merging) throw affectedTwice('MERGE');
  return null;
}

/** For SELECT FOR UPDATE: the version that is now locked, or null if the row is to be left out. */
export function* lockSelected(
  execution: Execution,
  heap: Heap,
  tid: Tid,
  { strength, wait }: RowLock,
): Task<Tid | null> {
  const outcome = yield* lockVersion(execution, heap, tid, {
    mode: strength,
    follow: followsChanges(execution),
    wait: wait === 'block',
  });
  const { status } = outcome;
  if (status === 'ok') return outcome.tid;
  if (status === 'would block' && wait === 'error') {
    throw new SqlError('lock_not_available', `could not obtain lock on row in relation "${heap.descriptor.name}"`);
  }
  if ((status === 'updated' || status === 'deleted') && !followsChanges(execution))
    throw serializationFailure('updated');
  return null;
}
