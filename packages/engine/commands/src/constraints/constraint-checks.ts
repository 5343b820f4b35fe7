/**
 * The checks that wait for the end of their statement, or if deferred for the commit. A cascade adds its own checks
 * to the list that is being worked through, so a chain of any length needs no recursion.
 */
import type { Deferral } from '@quintet/catalog';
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

  beforeCommit(): Task<void> {
    return this.setMode('all', 'immediate');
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
    if (check.kind === 'unique') return constraint && (yield* check.verify(transaction));
    if (constraint?.kind !== 'foreign key') return;
    const queries = referenceQueriesOf(env, constraint);
    if (check.kind === 'parent') return yield* queries.releaseParent(env, check.key, check.replacement, checks);

    const snapshot = transaction.latestSnapshot();
    const isLive = yield* catalog.heap(check.table).isVisible(snapshot, check.tid);
    transaction.releaseSnapshot(snapshot);
    if (isLive) yield* queries.checkChild(env, check.key);
  }
}
