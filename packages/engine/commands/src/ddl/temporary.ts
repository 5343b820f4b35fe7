/**
 * The ends of temporary objects. They are in the catalog like any other, in a schema of their session's own, so that
 * dependencies hold across the two kinds. Only their pages are different: those never leave the frontend.
 */
import type { Transaction } from '@quintet/concurrency';
import type { Oid, Task } from '@quintet/runtime';
import type { CommandContext } from '../command-context.ts';
import type { SessionState } from '../settings/session-state.ts';
import { dropObjects } from './objects/drop.ts';
import { SchemaChange } from './schema-change.ts';
import { emptyTable } from './tables/truncate.ts';

/** Carries out the ON COMMIT clauses. */
export function* beforeCommit({
  environment: env,
  transaction,
}: Pick<CommandContext, 'environment' | 'transaction'>): Task<void> {
  if (env.tablesWithCommitAction.size === 0) return;
  const change = new SchemaChange(env, transaction);
  const doomed: { oid: Oid }[] = [];
  for (const oid of env.tablesWithCommitAction) {
    const table = change.objects.find(oid);
    if (table?.kind !== 'table') transaction.onCommit(() => env.tablesWithCommitAction.delete(oid));
    else if (table.onCommit === 'drop') doomed.push({ oid });
    else if ((yield* env.catalog.heap(oid).blocks()) > 0) yield* emptyTable(change, oid);
  }
  if (doomed.length > 0) yield* dropObjects(change, doomed, 'quiet');
}

/** For DISCARD TEMP, and for the end of the session. */
export function* dropTemporaryObjects(env: SessionState, transaction: Transaction): Task<void> {
  const oid = env.catalog.path.temporarySchema;
  if (oid !== undefined) yield* dropObjects(new SchemaChange(env, transaction), [{ oid }], 'quiet');
}
