/**
 * The sessions behind a database's own `query` and `transaction`.
 *
 * Calls that overlap get a session each, so an open transaction holds nobody up. A call takes the oldest that is free,
 * so a program that does one thing at a time always has the same one, with its settings and temporary tables.
 */
import { backgroundClock, type Timer } from '@quintet/runtime';
import type { WireSession } from './wire-session.ts';

/** Spare sessions count towards `max_connections`, and so do not stay for long. */
const SPARE_MS = 1000;

/** Lets so many in at a time, in the order in which they came. */
export class Turnstile {
  readonly #waiting = new Set<() => void>();

  constructor(private places: number) {}

  async admit<T>(work: () => Promise<T>): Promise<T> {
    if (this.places > 0) this.places--;
    else await new Promise<void>((enter) => this.#waiting.add(enter));
    try {
      return await work();
    } finally {
      const [next] = this.#waiting;
      if (next && this.#waiting.delete(next)) next();
      else this.places++;
    }
  }
}

export class SessionPool {
  /** The oldest comes first. */
  readonly #sessions = new Map<WireSession, 'free' | 'lent'>();
  #trimming: Timer | undefined;
  #isClosed = false;

  constructor(private readonly open: () => Promise<WireSession>) {}

  async lend<T>(work: (session: WireSession) => Promise<T>): Promise<T> {
    const session = this.#findFree() ?? (await this.open());
    this.#sessions.set(session, 'lent');
    try {
      return await work(session);
    } finally {
      this.#sessions.set(session, 'free');
      if (this.#sessions.size > 1 && !this.#isClosed)
        this.#trimming ??= backgroundClock.after(SPARE_MS, () => this.#trim());
    }
  }

  /** The server ends the sessions themselves. */
  close(): void {
    this.#isClosed = true;
    this.#trimming?.cancel();
    this.#sessions.clear();
  }

  #findFree(): WireSession | undefined {
    for (const [session, state] of this.#sessions) {
      if (!session.isOpen) this.#sessions.delete(session);
      else if (state === 'free') return session;
    }
    return undefined;
  }

  #trim(): void {
    this.#trimming = undefined;
    for (const [session, state] of [...this.#sessions].slice(1)) {
      if (state === 'free' && this.#sessions.delete(session)) void session.close();
    }
  }
}
