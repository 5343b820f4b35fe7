/**
 * One lockable thing: who holds it, and who waits.
 *
 * The queue is fair. A request waits for conflicting requests ahead of it as well as for holders,
 * or else a stream of readers could keep out an ALTER TABLE for ever.
 */
import type { Backend } from '../backend.ts';
import { type LockMode, conflictsOf } from './lock-modes.ts';

/** As `pg_locks.locktype` spells it. */
export type LockKind = 'relation' | 'transactionid' | 'spectoken';

export interface LockRequest {
  readonly lock: Lock;
  readonly backend: Backend;
  readonly mode: LockMode;
  granted: boolean;
  wake(): void;
}

export class Lock {
  /** The modes that each backend holds. */
  readonly holders = new Map<Backend, number>();
  readonly queue: LockRequest[] = [];
  /** At least the modes that anyone holds, so that most requests need not look at the holders. */
  #maybeHeld = 0;

  constructor(
    readonly kind: LockKind,
    readonly id: number,
  ) {}

  get idle(): boolean {
    return this.holders.size === 0 && this.queue.length === 0;
  }

  heldBy(backend: Backend): number {
    return this.holders.get(backend) ?? 0;
  }

  /** At the end, except that a holder goes before those who wait for it: behind them it would be deadlocked. */
  placeInQueue(backend: Backend): number {
    if (this.queue.length === 0) return 0;
    const held = this.heldBy(backend);
    const place = this.queue.findIndex((waiter) => conflictsOf(waiter.mode) & held);
    return place < 0 ? this.queue.length : place;
  }

  canGrant(backend: Backend, mode: LockMode, place: number): boolean {
    if (place > 0 && this.blockingWaiters(mode, place).length > 0) return false;
    return !(conflictsOf(mode) & this.#maybeHeld) || this.blockingHolders(backend, mode).length === 0;
  }

  blockingHolders(backend: Backend, mode: LockMode): Backend[] {
    const blockers: Backend[] = [];
    this.#maybeHeld = 0;
    for (const [holder, held] of this.holders) {
      this.#maybeHeld |= held;
      if (holder !== backend && conflictsOf(mode) & held) blockers.push(holder);
    }
    return blockers;
  }

  blockingWaiters(mode: LockMode, place: number): LockRequest[] {
    return this.queue.filter((waiter, index) => index < place && conflictsOf(mode) & (1 << waiter.mode));
  }

  grant(backend: Backend, mode: LockMode): void {
    this.holders.set(backend, this.heldBy(backend) | (1 << mode));
    this.#maybeHeld |= 1 << mode;
  }

  revoke(backend: Backend, mode: LockMode): void {
    const held = this.heldBy(backend) & ~(1 << mode);
    if (held === 0) this.holders.delete(backend);
    else this.holders.set(backend, held);
  }

  grantWaiters(): void {
    for (let place = 0; place < this.queue.length;) {
      const request = this.queue[place]!;
      if (!this.canGrant(request.backend, request.mode, place)) {
        place++;
        continue;
      }
      this.queue.splice(place, 1);
      this.grant(request.backend, request.mode);
      request.granted = true;
      request.wake();
    }
  }
}
