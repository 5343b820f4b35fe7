const CALLS_AFTER_A_SLOW_ONE = 32;

/**
 * Decides whether a system call is made on this thread. A trip to the thread pool wakes two threads, which costs more
 * than a read from the kernel's cache, and as much as a fast disk's fsync. But a slow call would hold up the whole
 * process, so after one of those the next few dozen go to the pool.
 */
export class Shortcut {
  #detours = 0;

  constructor(private readonly slowMs: number) {}

  take<T>(here: () => T, inPool: () => Promise<T>): T | Promise<T> {
    if (this.#detours > 0) {
      this.#detours--;
      return inPool();
    }
    const startMs = performance.now();
    const result = here();
    if (performance.now() - startMs > this.slowMs) this.#detours = CALLS_AFTER_A_SLOW_ONE;
    return result;
  }
}
