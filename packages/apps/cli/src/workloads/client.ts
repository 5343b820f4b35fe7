/**
 * A client that keeps track of what it knows. A transaction is refused if the server says so, or if COMMIT was never
 * sent. With two phases nothing stays unknown: the client decides, and repeats its decision until it has been heard.
 */
import type { Dice } from '@quintet/runtime';
import { Refusal, type Rows, type SqlConnection } from './connection.ts';
import type { Actor, Isolation, Outcome, Query, Report } from './workload.ts';

const RETRY_MS = 100;
const TWO_PHASE_PERCENT = 15;
const NO_SUCH_TRANSACTION = '42704';
const TRANSACTION_IS_BUSY = '55000';

export interface ClientContext {
  connect(): Promise<SqlConnection>;
  sleep(delayMs: number): Promise<void>;
  readonly report: Report;
  /** The SQLSTATEs with which any statement may fail. */
  readonly tolerated: ReadonlySet<string>;
  readonly outcomes: Record<Outcome, number>;
  /** Gives a new name for a prepared transaction. Undefined if there are to be none. */
  readonly nameTransaction: (() => string) | undefined;
  /** The names of those whose PREPARE got no answer. They may turn up at any time, and are to be rolled back. */
  readonly abandoned: Set<string>;
}

class ConnectionLost extends Error {}

export class Client implements Actor {
  #connection: SqlConnection | undefined;

  constructor(
    private readonly context: ClientContext,
    readonly dice: Dice,
  ) {}

  async transact(isolation: Isolation, body: (query: Query) => Promise<unknown>): Promise<Outcome> {
    await this.#connect();
    try {
      await this.#query(`BEGIN ISOLATION LEVEL ${isolation}`);
      await body(this.#query);
    } catch (error) {
      if (this.#explain(error) === 'refused') await this.#query('ROLLBACK').catch(() => this.close());
      return this.#count('refused');
    }
    const name = this.dice.chance(TWO_PHASE_PERCENT) ? this.context.nameTransaction?.() : undefined;
    return this.#count(await (name ? this.#commitInTwoPhases(name) : this.#attempt('COMMIT')));
  }

  async execute(sql: string, expected: readonly string[] = []): Promise<Outcome> {
    await this.#connect();
    return this.#count(await this.#attempt(sql, expected));
  }

  /** Repeats `work`, which must be safe to repeat, until it ends on an unbroken connection. */
  async insist<T>(work: (query: Query) => Promise<T>): Promise<T> {
    for (;;) {
      await this.#connect();
      try {
        return await work(this.#query);
      } catch (error) {
        this.close();
        const passes = error instanceof Refusal && this.context.tolerated.has(error.code);
        if (!passes && !(error instanceof ConnectionLost)) throw error;
      }
      await this.context.sleep(RETRY_MS);
    }
  }

  close(): void {
    this.#connection?.close();
    this.#connection = undefined;
  }

  async #connect(): Promise<void> {
    while (!this.#connection) {
      this.#connection = await this.context.connect().catch(() => this.context.sleep(RETRY_MS).then(() => undefined));
    }
  }

  readonly #query = async (sql: string): Promise<Rows> => {
    try {
      return await this.#connection!.query(sql);
    } catch (cause) {
      if (cause instanceof Refusal) throw cause;
      this.close();
      throw new ConnectionLost('the connection is lost', { cause });
    }
  };

  #attempt(sql: string, expected: readonly string[] = []): Promise<Outcome> {
    return this.#query(sql).then(
      () => 'acknowledged',
      (error: unknown) => this.#explain(error, expected),
    );
  }

  async #commitInTwoPhases(name: string): Promise<Outcome> {
    const prepared = await this.#attempt(`PREPARE TRANSACTION '${name}'`);
    if (prepared === 'unknown') this.context.abandoned.add(name);
    if (prepared !== 'acknowledged') return 'refused';

    // The pause lets checkpoints and crashes find it prepared.
    await this.context.sleep(this.dice.pick([0, 10, 200]));
    const commits = this.dice.chance(75);
    let tries = 0;
    await this.insist(async (query) => {
      for (; ; await this.context.sleep(RETRY_MS)) {
        try {
          tries++;
          return await query(`${commits ? 'COMMIT' : 'ROLLBACK'} PREPARED '${name}'`);
        } catch (error) {
          if (error instanceof Refusal && error.code === TRANSACTION_IS_BUSY) continue;
          if (!(error instanceof Refusal && error.code === NO_SUCH_TRANSACTION)) throw error;
          return tries > 1 || this.context.report(`prepared transaction "${name}" was acknowledged, and is lost`);
        }
      }
    });
    return commits ? 'acknowledged' : 'refused';
  }

  #explain(error: unknown, expected: readonly string[] = []): Outcome {
    if (error instanceof ConnectionLost) return 'unknown';
    if (!(error instanceof Refusal)) throw error;
    if (!this.context.tolerated.has(error.code) && !expected.includes(error.code)) this.context.report(describe(error));
    return 'refused';
  }

  #count(outcome: Outcome): Outcome {
    this.context.outcomes[outcome]++;
    return outcome;
  }
}

export function describe({ code, message, sql }: Refusal): string {
  return `unexpected error ${code}, ${message}, from: ${sql.replace(/\s+/g, ' ').trim().slice(0, 200)}`;
}
