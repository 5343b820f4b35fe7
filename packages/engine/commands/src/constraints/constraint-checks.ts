/**
 * The checks that wait for the end of their statement, or if deferred for the commit. A cascade adds its own checks
 * to the list that is being worked through, so a chain of any length needs no recursion.
 */
import type { Deferral, ForeignKeyDefinition } from '@quintet/catalog';
import type { PendingCheck } from '@quintet/executor';
import type { Oid, Task } from '@quintet/runtime';
import type { SessionState } from '../settings/session-state.ts';
import { referenceQueriesOf } from './reference-queries.ts';

interface State {
  readonly deferred: PendingCheck[];
  /** What SET CONSTRAINTS has said, of single constraints and under `all`. */
  readonly modes: ReadonlyMap<Oid | 'all', Deferral>;
}

export class ConstraintChecks {
  #state: State | undefined = undefined;

  constructor(private readonly env: SessionState) {}

  get hasDeferred(): boolean {
    return this.#state !== undefined && this.#state.deferred.length > 0;
  }

  /** A check names its row by TID, so the table must stay as it is until then. */
  concerns(relation: Oid): boolean {
    return this.#state?.deferred.some(({ table }) => table === relation) ?? false;
  }

  *afterStatement(checks: PendingCheck[]): Task<void> {
    const later: PendingCheck[] = [];
    let mayReplaceUnchecked = this.hasDeferred;
    for (const check of checks) {
      // An update that leaves the key alone matters only if it takes the place of a row whose check is still to come.
      if (check.kind === 'child' && check.keyUnchanged && !mayReplaceUnchecked) continue;
      if (!this.#isEnforced(check)) continue;
      mayReplaceUnchecked ||= check.kind === 'child';
      if (this.#isDeferred(check)) later.push(check);
      else yield* this.#perform(check, checks);
    }
    if (later.length === 0) return;
    const { deferred } = this.#open();
    const { length } = deferred;
    for (const check of later) deferred.push(check);
    this.env.transaction.onSessionAbort(() => (deferred.length = length));
  }

  /** Checks that thereby become immediate are made at once. */
  setMode(constraints: readonly Oid[] | 'all', mode: Deferral): Task<void> {
    const before = this.#open();
    const modes = new Map(constraints === 'all' ? [] : before.modes);
    for (const subject of constraints === 'all' ? [constraints] : constraints) modes.set(subject, mode);
    this.#state = { modes, deferred: [...before.deferred] };
    this.env.transaction.onSessionAbort(() => (this.#state = before));
    return this.#recheck();
  }

  /** What a deferred trigger does may call for more checks, which then wait for the next round. */
  *beforeCommit(): Task<void> {
    while (this.hasDeferred) {
      const due = this.#state!.deferred.splice(0);
      for (const check of due) yield* this.#perform(check, due);
    }
  }

  #isEnforced({ kind, constraint, table }: PendingCheck): boolean {
    if (kind !== 'child' && kind !== 'parent') return true;
    const key = this.env.catalog.objects.find(constraint) as ForeignKeyDefinition | undefined;
    return !key?.uncheckedIn?.includes(table) && this.env.settings.get('session_replication_role') !== 'replica';
  }

  *#recheck(): Task<void> {
    const { deferred } = this.#state!;
    const due = deferred.filter((check) => !this.#isDeferred(check));
    this.#state = { ...this.#state!, deferred: deferred.filter((check) => this.#isDeferred(check)) };
    for (const check of due) yield* this.#perform(check, due);
  }

  #open(): State {
    if (!this.#state) this.env.transaction.onEnd(() => (this.#state = undefined));
    return (this.#state ??= { deferred: [], modes: new Map() });
  }

  #isDeferred({ constraint, deferral }: PendingCheck): boolean {
    const modes = this.#state?.modes;
    return deferral !== undefined && (modes?.get(constraint) ?? modes?.get('all') ?? deferral) === 'deferred';
  }

  *#perform(check: PendingCheck, checks: PendingCheck[]): Task<void> {
    const { env } = this;
    const { catalog, transaction, slice } = env;
    if (slice.expired) yield* slice.pause();
    const constraint = catalog.objects.find(check.constraint);
    if (check.kind === 'trigger') return constraint && (yield* check.fire());
    if (check.kind === 'unique') return constraint && (yield* check.verify(transaction));
    if (constraint?.kind !== 'foreign key') return;
    const queries = referenceQueriesOf(env, constraint);
    if (check.kind === 'parent') return yield* queries.releaseParent(env, check.key, check.replacement, checks);

    // A trigger may have updated the row meanwhile, and if it left the key alone then that called for no check of its own.
    const heap = catalog.heap(check.table);
    const snapshot = transaction.latestSnapshot();
    const tid = yield* heap.visibleVersion(snapshot, check.tid);
    transaction.releaseSnapshot(snapshot);
    if (tid === check.tid) return yield* queries.checkChild(env, check.key);
    if (tid === null) return;
    const row = yield* heap.fetch(tid);
    const key = constraint.attnums.map((attnum) => row[attnum - 1]!);
    if (key.some((value) => value !== null)) yield* queries.checkChild(env, key);
  }
}
