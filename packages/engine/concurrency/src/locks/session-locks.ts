/** The advisory locks that a session holds whatever becomes of its transactions. Each is let go as often as it was taken. */
import type { Task } from '@quintet/runtime';
import type { Backend } from '../backend.ts';
import type { LockManager } from './lock-manager.ts';
import type { LockMode } from './lock-modes.ts';
import type { LockId } from './lock-tags.ts';
import type { Lock } from './lock.ts';

export class SessionLocks {
  /** For each lock, a count by mode. */
  readonly #held = new Map<Lock, Map<LockMode, number>>();

  constructor(
    private readonly manager: LockManager,
    private readonly backend: Backend,
  ) {}

  holds(id: LockId): boolean {
    return this.#held.has(this.manager.find('advisory', id, this.backend.database)!);
  }

  tryLock(id: LockId, mode: LockMode): boolean {
    const lock = this.manager.lockOn('advisory', id, this.backend.database);
    const granted = this.manager.tryAcquire(lock, this.backend, mode);
    if (granted) this.#count(lock, mode, 1);
    return granted;
  }

  *lock(id: LockId, mode: LockMode): Task<void> {
    const lock = this.manager.lockOn('advisory', id, this.backend.database);
    yield* this.manager.acquire(lock, this.backend, mode);
    this.#count(lock, mode, 1);
  }

  /** Returns whether it was held. */
  unlock(id: LockId, mode: LockMode): boolean {
    const lock = this.manager.find('advisory', id, this.backend.database);
    if (!lock || !this.#held.get(lock)?.has(mode)) return false;
    this.#count(lock, mode, -1);
    this.manager.release(lock, this.backend, mode);
    return true;
  }

  unlockAll(): void {
    for (const [{ id }, counts] of this.#held) for (const mode of counts.keys()) while (this.unlock(id, mode));
  }

  #count(lock: Lock, mode: LockMode, change: number): void {
    const counts = this.#held.get(lock) ?? new Map<LockMode, number>();
    const count = (counts.get(mode) ?? 0) + change;
    if (count > 0) counts.set(mode, count);
    else counts.delete(mode);
    if (counts.size > 0) this.#held.set(lock, counts);
    else this.#held.delete(lock);
  }
}
