/**
 * Chooses the writer among frontends, by a lease that somebody else keeps. Whoever holds it writes, and the others read.
 *
 * The lease only chooses. What keeps two frontends from writing at once is wal's term, which the winner goes on to take.
 * So a holder that cannot reach the lease has no need to stop, and the database outlives an outage of Kubernetes's API.
 * If another has won meanwhile, that one's term deposes it. A winner that freezes before it takes its term, and so
 * deposes its successor later, finds in its next round that the lease is gone, and makes way again.
 *
 * No two clocks are compared: a lease has run out once a candidate has watched it stay the same for its whole duration.
 */
import type { ReaderHost } from '@quintet/rpc';
import { Bell, type Clock, Lifetime, type Logger, SerialQueue } from '@quintet/runtime';
import { describeFailure } from '../exit.ts';

/** So a holder can miss several renewals. */
const ROUNDS_PER_DURATION = 5;

/** The lease, as it was when it was read. Its changes give false, and do nothing, if it has changed since. */
export interface LeaseReading {
  readonly holder: string | undefined;
  readonly durationMs: number;
  /** Differs after each renewal. */
  readonly version: string;
  /** Takes it, or renews it. */
  claim(): Promise<boolean>;
  release(): Promise<boolean>;
}

export interface Ballot {
  /** This frontend's name. It stays the same when the process restarts, which then need not wait for its own lease. */
  readonly candidate: string;
  readonly durationMs: number;
  read(): Promise<LeaseReading>;
  /** Leads the writer's clients to this frontend, or to none. */
  direct(here: boolean): Promise<void>;
}

export class Election implements ReaderHost {
  readonly #lifetime: Lifetime;
  readonly #rounds = new SerialQueue();
  readonly #won: Bell;
  #state: 'candidate' | 'usurper' | 'elected' | 'writer' | 'withdrawn' = 'candidate';
  #watched: { readonly version: string; readonly sinceMs: number } | undefined;
  #lastTrouble: string | undefined;

  constructor(
    private readonly ballot: Ballot,
    private readonly clock: Clock,
    private readonly logger: Logger,
    private readonly fail: (error: unknown) => void,
  ) {
    this.#lifetime = new Lifetime(clock);
    this.#won = new Bell(this.#lifetime);
  }

  /** Resolves after the first round, so that a frontend that wins it starts as the writer. */
  async begin(): Promise<void> {
    await this.#round();
    this.#lifetime.every(this.ballot.durationMs / ROUNDS_PER_DURATION, () => this.#round());
  }

  isElected(): boolean {
    return this.#state === 'elected' || this.#state === 'writer';
  }

  /** After `pg_promote()` the lease is taken from its holder, who would otherwise come back as the writer. */
  async takingOver(): Promise<void> {
    if (!this.isElected()) {
      this.#state = 'usurper';
      void this.#round();
    }
    await this.#victory();
  }

  /** Clients are led here only after `openForWrites`. */
  onceElected(openForWrites: () => Promise<void>): void {
    const serve = async (): Promise<void> => {
      await this.#victory();
      await openForWrites();
      this.#state = 'writer';
      await this.#round();
    };
    serve().catch(this.fail);
  }

  /** A holder renews through its last checkpoint, and then lets go, so that the next need not wait. */
  async resignAfter(finish: () => Promise<void>): Promise<void> {
    await this.#rounds.run(async () => this.#state === 'candidate' && (this.#state = 'withdrawn'));
    await finish();
    this.#lifetime.end();
    await this.#attempt(async () => {
      const lease = await this.ballot.read();
      if (lease.holder !== this.ballot.candidate) return;
      await this.ballot.direct(false);
      await lease.release();
    });
  }

  async #victory(): Promise<void> {
    while (!this.isElected()) await this.#won.wait();
  }

  #round(): Promise<void> {
    return this.#attempt(async () => {
      if (this.#state === 'withdrawn' || this.#lifetime.ended) return;
      const lease = await this.ballot.read();
      const rival = lease.holder === this.ballot.candidate ? undefined : lease.holder;
      if (rival && this.isElected()) return this.fail(new Error(`${rival} has taken over as the writer`));
      if (rival && this.#state !== 'usurper' && !this.#hasRunOut(lease)) return;
      if (!(await lease.claim())) return;
      // In every round, since a former writer's last request may arrive late.
      if (this.#state === 'writer') await this.ballot.direct(true);
      if (this.isElected()) return;
      this.logger[rival ? 'warn' : 'info']({ from: rival }, 'elected as the writer');
      this.#state = 'elected';
      this.#won.ring();
    });
  }

  #hasRunOut({ version, durationMs }: LeaseReading): boolean {
    const nowMs = this.clock.monotonicMs();
    if (this.#watched?.version !== version) this.#watched = { version, sinceMs: nowMs };
    return nowMs - this.#watched.sinceMs >= durationMs;
  }

  #attempt(step: () => Promise<void>): Promise<void> {
    return this.#rounds.run(step).then(
      () => (this.#lastTrouble = undefined),
      (error: unknown) => {
        // The holder may have been as unable to renew, so it gets a whole duration once the lease can be reached again.
        this.#watched = undefined;
        const reason = describeFailure(error);
        if (reason !== this.#lastTrouble) this.logger.warn({ reason }, 'could not take part in the election');
        this.#lastTrouble = reason;
      },
    );
  }
}
