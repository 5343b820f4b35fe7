/**
 * The heavyweight locks: those on tables, advisory ones, and those by which one transaction waits for another.
 *
 * Row locks are not here. They live in tuples, so there can be any number of them, and whoever meets one
 * waits for the lock on the holder's transaction id. That way a single search finds every deadlock.
 */
import { type Clock, INVALID_OID, type Oid, SqlError, type Task, type Timer } from '@quintet/runtime';
import type { Backend } from '../backend.ts';
import { describeRequest, edgesFrom, resolveDeadlock, upgradeDeadlock } from './deadlock.ts';
import { LOCK_MODES, LockMode } from './lock-modes.ts';
import type { LockId, LockKind, LockTag } from './lock-tags.ts';
import { Lock, type LockRequest } from './lock.ts';

/** A row of `pg_locks`. */
export interface LockStatus extends LockTag {
  readonly backend: Backend;
  readonly mode: LockMode;
  /** Undefined if it is granted. */
  readonly waitingSinceMs?: number;
}

type LockTable = Record<LockKind, Map<LockId, Lock>>;

export class LockManager {
  /** By database. */
  readonly #tables = new Map<Oid, LockTable>();
  readonly #waiting = new Map<Backend, LockRequest>();
  readonly #longWaits = new WeakSet<LockRequest>();

  constructor(private readonly clock: Clock) {}

  find(kind: LockKind, id: LockId, database = INVALID_OID): Lock | undefined {
    return this.#tableOf(database)[kind].get(id);
  }

  /** The lock is forgotten again when the last holder or waiter leaves, so acquire it at once. */
  lockOn(kind: LockKind, id: LockId, database = INVALID_OID): Lock {
    const locks = this.#tableOf(database)[kind];
    let lock = locks.get(id);
    if (!lock) locks.set(id, (lock = new Lock(kind, id, database)));
    return lock;
  }

  /** Each success needs its own `release`. One who is not prepared to wait passes nobody in the queue. */
  tryAcquire(lock: Lock, backend: Backend, mode: LockMode, place = lock.queue.length): boolean {
    if (lock.heldBy(backend) & (1 << mode)) lock.repeat(backend, mode);
    else if (lock.canGrant(backend, mode, place)) lock.grant(backend, mode);
    else return false;
    return true;
  }

  /** If this throws, the lock is not held. */
  *acquire(lock: Lock, backend: Backend, mode: LockMode): Task<void> {
    const place = lock.placeInQueue(backend);
    if (this.tryAcquire(lock, backend, mode, place)) return;

    let wake!: () => void;
    const until = new Promise<void>((resolve) => (wake = resolve));
    const request: LockRequest = { lock, backend, mode, sinceMs: this.clock.wallMs(), granted: false, wake };
    const deadlock = upgradeDeadlock(request, lock.queue[place]);
    if (deadlock) {
      backend.noteDeadlock?.();
      throw deadlock;
    }
    lock.queue.splice(place, 0, request);
    this.#waiting.set(backend, request);
    for (const holder of lock.blockingHolders(backend, mode)) holder.giveWay?.(mode);

    let failure: SqlError | undefined;
    const timers = this.#watch(request, (error) => {
      if (request.granted || failure) return;
      failure = error;
      // At once, or the next waiter to look would find the same cycle and die too.
      this.#withdraw(request);
      wake();
    });
    try {
      yield { until, event: `Lock:${lock.kind}`, interruptible: true };
    } catch (interrupt) {
      if (request.granted) this.release(lock, backend, mode);
      else if (!failure) this.#withdraw(request);
      throw interrupt;
    } finally {
      this.#waiting.delete(backend);
      for (const timer of timers) timer.cancel();
    }
    if (failure) throw failure;
    if (this.#longWaits.delete(request)) this.#report(request, 'acquired');
  }

  release(lock: Lock, backend: Backend, mode: LockMode): void {
    lock.revoke(backend, mode);
    this.#settle(lock);
  }

  /** Waits for something that `holder` has. Its lock is entered only now that it is wanted, as most never are. */
  *waitForHolder(kind: LockKind, id: number, holder: Backend, backend: Backend): Task<void> {
    const lock = this.lockOn(kind, id);
    lock.grant(holder, LockMode.exclusive);
    yield* this.acquire(lock, backend, LockMode.share);
    this.release(lock, backend, LockMode.share);
  }

  /** Ends any `waitForHolder`. */
  releaseWaiters(kind: LockKind, id: number, holder: Backend): void {
    const lock = this.find(kind, id);
    if (lock) this.release(lock, holder, LockMode.exclusive);
  }

  list(): LockStatus[] {
    const statuses: LockStatus[] = [];
    const maps = [...this.#tables.values()].flatMap((table) => Object.values(table));
    for (const { kind, id, database, holders, queue } of maps.flatMap((locks) => [...locks.values()])) {
      for (const [backend, held] of holders) {
        for (const mode of LOCK_MODES) if (held & (1 << mode)) statuses.push({ kind, id, database, backend, mode });
      }
      for (const { backend, mode, sinceMs } of queue)
        statuses.push({ kind, id, database, backend, mode, waitingSinceMs: sinceMs });
    }
    return statuses;
  }

  /** The processes that `pid` waits for, as holders or in the queue. */
  blockersOf(pid: number): number[] {
    const request = [...this.#waiting.values()].find(({ backend }) => backend.pid === pid);
    return request ? [...new Set(edgesFrom(request).map(({ blocker }) => blocker.pid))] : [];
  }

  /** Most waits end soon, so the search for a deadlock is put off. Whoever closes a cycle will make it. */
  #watch(request: LockRequest, fail: (error: SqlError) => void): Timer[] {
    const { deadlockTimeoutMs, lockTimeoutMs } = request.backend;
    const searchForDeadlock = (): void => {
      const error = this.#waiting.has(request.backend) && resolveDeadlock(request, this.#waiting);
      if (error) {
        request.backend.noteDeadlock?.();
        return fail(error);
      }
      if (!this.#waiting.has(request.backend) || request.granted) return;
      this.#longWaits.add(request);
      const pids = (backends: Backend[]): string => backends.map(({ pid }) => pid).join(', ');
      const { lock, backend, mode } = request;
      const queue = pids(lock.queue.map((waiter) => waiter.backend));
      this.#report(
        request,
        'still waiting for',
        `Processes holding the lock: ${pids(lock.blockingHolders(backend, mode))}. Wait queue: ${queue}.`,
      );
    };
    const giveUp = (): void => fail(new SqlError('lock_not_available', 'canceling statement due to lock timeout'));
    const timers = [this.clock.after(deadlockTimeoutMs, searchForDeadlock)];
    if (lockTimeoutMs > 0) timers.push(this.clock.after(lockTimeoutMs, giveUp));
    return timers;
  }

  #tableOf(database: Oid): LockTable {
    let table = this.#tables.get(database);
    if (!table) {
      table = {
        relation: new Map(),
        transactionid: new Map(),
        virtualxid: new Map(),
        spectoken: new Map(),
        tuple: new Map(),
        advisory: new Map(),
      };
      this.#tables.set(database, table);
    }
    return table;
  }

  #report(request: LockRequest, state: string, detail?: string): void {
    const { backend, sinceMs } = request;
    const waitedMs = (this.clock.wallMs() - sinceMs).toFixed(3);
    backend.reportLongWait?.(
      `process ${backend.pid} ${state} ${describeRequest(request)} after ${waitedMs} ms`,
      detail,
    );
  }

  #withdraw(request: LockRequest): void {
    const { lock } = request;
    lock.queue.splice(lock.queue.indexOf(request), 1);
    this.#waiting.delete(request.backend);
    this.#settle(lock);
  }

  #settle(lock: Lock): void {
    lock.grantWaiters();
    if (lock.idle) this.#tableOf(lock.database)[lock.kind].delete(lock.id);
  }
}
