/**
 * One lockable thing: who holds it, and who waits.
 *
 * The queue is fair. A request waits for conflicting requests ahead of it as well as for holders,
 * or else a stream of readers could keep out an ALTER TABLE for ever.
 */
import type { Oid } from '@quintet/runtime';
import type { Backend } from '../backend.ts';
import { type LockMode, conflictsOf } from './lock-modes.ts';
import type { LockId, LockKind, LockTag } from './lock-tags.ts';

export interface LockRequest {
  readonly lock: Lock;
  readonly backend: Backend;
  readonly mode: LockMode;
  /** When it began to wait, by the wall clock. */
  readonly sinceMs: number;
  granted: boolean;
  wake(): void;
}

export class Lock implements LockTag {
  /** The modes that each backend holds. */
  readonly holders = new Map<Backend, number>();
  readonly queue: LockRequest[] = [];
  /** At least the modes that anyone holds, so that most requests need not look at the holders. */
  #maybeHeld = 0;
  /** By holder and mode, how often it was taken again. An advisory lock can be held by a session and by its transaction. */
  #repeats: Map<Backend, number[]> | undefined;

  constructor(
    readonly kind: LockKind,
    readonly id: LockId,
    readonly database: Oid,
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

  /** For a mode that `backend` holds, which then takes one more `revoke`. */
  repeat(backend: Backend, mode: LockMode): void {
    const counts = (this.#repeats ??= new Map()).get(backend) ?? [];
    counts[mode] = (counts[mode] ?? 0) + 1;
    this.#repeats.set(backend, counts);
  }

  /** Gives all that `from` holds to `to`, without letting any waiter in between. */
  handOver(from: Backend, to: Backend): void {
    const [held, counts] = [this.heldBy(from), this.#repeats?.get(from)];
    if (this.holders.delete(from)) this.holders.set(to, held);
    if (this.#repeats?.delete(from)) this.#repeats.set(to, counts!);
  }

  revoke(backend: Backend, mode: LockMode): void {
    const counts = this.#repeats?.get(backend);
    if (counts?.[mode]) return void counts[mode]--;
    const held = this.heldBy(backend) & ~(1 << mode);
    if (held !== 0) return void this.holders.set(backend, held);
    this.holders.delete(backend);
    this.#repeats?.delete(backend);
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
