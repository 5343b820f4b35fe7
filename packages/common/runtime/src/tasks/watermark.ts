interface Waiter {
  readonly level: number;
  resolve(): void;
  reject(error: Error): void;
}

/** A number that only rises, such as the durable LSN, and those who wait for it to reach some level. */
export class Watermark<Level extends number = number> {
  #level: Level;
  #waiters: Waiter[] = [];

  constructor(level: Level) {
    this.#level = level;
  }

  get level(): Level {
    return this.#level;
  }

  raise(level: Level): void {
    if (level <= this.#level) return;
    this.#level = level;
    if (this.#waiters.length === 0) return;
    const waiters = this.#waiters;
    this.#waiters = [];
    for (const waiter of waiters) {
      if (waiter.level <= level) waiter.resolve();
      else this.#waiters.push(waiter);
    }
  }

  reached(level: number): Promise<void> {
    if (level <= this.#level) return Promise.resolve();
    return new Promise((resolve, reject) => this.#waiters.push({ level, resolve, reject }));
  }

  /** Lets those who are waiting now go on, short of their level. */
  releaseWaiters(): void {
    for (const waiter of this.#waiters.splice(0)) waiter.resolve();
  }

  /** Fails those who are waiting now. */
  rejectWaiters(error: Error): void {
    for (const waiter of this.#waiters.splice(0)) waiter.reject(error);
  }
}
