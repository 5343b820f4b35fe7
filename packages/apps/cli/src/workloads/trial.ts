/**
 * A trial puts a database to work while somebody else breaks things, and then says what it got wrong.
 *
 *     const trial = new Trial({ seed, connect, sleep });
 *     await trial.setUp();
 *     await trial.run(8, () => Date.now() < deadline);
 *     const violations = await trial.check();
 *
 * All three wait out any fault, so the caller decides when waiting has become a hang. The database must start empty.
 */
import { Dice } from '@quintet/runtime';
import { Bank } from './bank.ts';
import { Batches } from './batches.ts';
import { Client, type ClientContext, describe } from './client.ts';
import { Refusal, type Rows, type SqlConnection } from './connection.ts';
import { Databases } from './databases.ts';
import { Documents } from './documents.ts';
import { ListAppend } from './list-append.ts';
import { Maintenance } from './maintenance.ts';
import { SchemaChanges } from './schema-changes.ts';
import { Searches } from './searches.ts';
import { checkStructure, EXTENSIONS } from './structure.ts';
import type { Outcome, Query, Report, Workload } from './workload.ts';

const WORKLOADS = {
  bank: { share: 6, create: (report) => new Bank(report) },
  'list-append': { share: 8, create: (report) => new ListAppend(report) },
  batches: { share: 5, create: (report) => new Batches(report, false) },
  unlogged: { share: 2, create: (report) => new Batches(report, true) },
  toast: { share: 2, create: (report) => new Documents(report) },
  indexes: { share: 4, create: (report) => new Searches(report) },
  ddl: { share: 2, create: (report) => new SchemaChanges(report) },
  databases: { share: 1, create: (report) => new Databases(report) },
  maintenance: { share: 3, create: () => new Maintenance() },
} satisfies Record<string, { share: number; create(report: Report): Workload }>;

export type WorkloadName = keyof typeof WORKLOADS;
export const WORKLOAD_NAMES = Object.keys(WORKLOADS) as readonly WorkloadName[];

/** A serialization failure, and a deadlock. */
const CONFLICTS = ['40001', '40P01'];
const SWEEP_INTERVAL_MS = 500;
const MAX_VIOLATIONS = 100;

export interface TrialOptions {
  readonly seed: number;
  /** Without a name, to the database of the trial. */
  connect(database?: string): Promise<SqlConnection>;
  sleep(delayMs: number): Promise<void>;
  /** All of them by default. */
  readonly workloads?: readonly WorkloadName[];
  /** Whether some commits have two phases. `max_prepared_transactions` must then be twice the clients. */
  readonly twoPhase?: boolean;
  /** More SQLSTATEs with which the faults may make a statement fail. */
  readonly tolerated?: readonly string[];
}

export class Trial {
  /** So far. Some show while the trial runs, and most only to `check`. */
  readonly violations: string[] = [];
  readonly outcomes: Record<Outcome, number> = { acknowledged: 0, refused: 0, unknown: 0 };
  /** Each as often as its share. */
  readonly #mix: readonly Workload[];
  readonly #context: ClientContext;
  readonly #dice: Dice;

  constructor(private readonly options: TrialOptions) {
    const { seed, connect, sleep, workloads = WORKLOAD_NAMES, twoPhase = false, tolerated = [] } = options;
    const report: Report = (violation) => this.violations.length < MAX_VIOLATIONS && this.violations.push(violation);
    let prepared = 0;
    this.#dice = new Dice(seed);
    this.#mix = workloads.flatMap((name) =>
      Array<Workload>(WORKLOADS[name].share).fill(WORKLOADS[name].create(report)),
    );
    this.#context = {
      connect: () => connect(),
      sleep,
      report,
      tolerated: new Set([...CONFLICTS, ...tolerated]),
      outcomes: this.outcomes,
      nameTransaction: twoPhase ? () => `trial ${++prepared}` : undefined,
      abandoned: new Set(),
    };
  }

  setUp(): Promise<void> {
    const statements = [
      'CREATE TABLE trial ()',
      ...EXTENSIONS.map((name) => `CREATE EXTENSION IF NOT EXISTS ${name}`),
      ...[...new Set(this.#mix)].map(({ schema }) => schema),
    ];
    return this.#alone(async (query) => {
      // An attempt whose connection broke may have committed, or may be about to.
      await query('BEGIN; SELECT pg_advisory_xact_lock(0)');
      if ((await query(`SELECT to_regclass('trial')`))[0]![0] === null) await query(statements.join(';'));
      await query('COMMIT');
    });
  }

  /** Each client asks `goOn` before every step, and stops at the first no. */
  async run(clients: number, goOn: () => boolean | Promise<boolean>): Promise<void> {
    const work = async (client: Client): Promise<void> => {
      while (await goOn()) await client.dice.pick(this.#mix).step(client);
      client.close();
    };
    await this.#sweepingDuring(Promise.all(Array.from({ length: clients }, () => work(this.#newClient()))));
  }

  /** Looks through a reader or a standby, which may be behind, for as long as `goOn` says. Gives how often it could. */
  async audit(connect: () => Promise<SqlConnection>, goOn: () => Promise<boolean>): Promise<number> {
    const client = new Client({ ...this.#context, connect }, this.#dice);
    const audits = [...new Set(this.#mix)].filter((workload) => workload.audit);
    let count = 0;
    while (await goOn()) {
      await client.insist(async (query) => {
        await query('BEGIN ISOLATION LEVEL REPEATABLE READ');
        const isSetUp = (await query(`SELECT to_regclass('trial')`))[0]![0] !== null;
        if (isSetUp) await client.dice.pick(audits).audit!(query);
        await query('COMMIT');
        count += Number(isSetUp);
      });
    }
    client.close();
    return count;
  }

  /** For when the faults are over. */
  async check(): Promise<readonly string[]> {
    const { report } = this.#context;
    await this.#alone(async (query) => {
      for (const name of await this.#rollBackAbandoned(query)) {
        report(`prepared transaction "${name}" was ended, and is back`);
        await query(`ROLLBACK PREPARED '${name}'`);
      }
      await this.#sweepingDuring(checkStructure(query, report));
    });
    const queryIn = async (database: string, sql: string): Promise<Rows> => {
      const client = new Client({ ...this.#context, connect: () => this.options.connect(database) }, this.#dice);
      return client.insist((query) => query(sql)).finally(() => client.close());
    };
    for (const workload of new Set(this.#mix)) await this.#alone((query) => workload.check(query, queryIn));
    return this.violations;
  }

  /** An abandoned PREPARE may yet turn up, even after the faults are over, and its locks would hold `work` up for ever. */
  async #sweepingDuring(work: Promise<unknown>): Promise<void> {
    let working = true;
    const sweep = async (): Promise<void> => {
      for (; working; await this.options.sleep(SWEEP_INTERVAL_MS)) {
        if (this.#context.abandoned.size > 0) await this.#alone((query) => this.#rollBackAbandoned(query));
      }
    };
    await Promise.all([work.finally(() => (working = false)), sweep()]);
  }

  /** Returns the other prepared transactions. */
  async #rollBackAbandoned(query: Query): Promise<string[]> {
    const { abandoned } = this.#context;
    const names = (await query('SELECT gid FROM pg_prepared_xacts')).map(([name]) => name!);
    for (const name of names.filter((each) => abandoned.has(each))) {
      // An earlier attempt, whose connection broke, may be at it too.
      await query(`ROLLBACK PREPARED '${name}'`).catch((error: unknown) => {
        if (!(error instanceof Refusal)) throw error;
      });
    }
    return names.filter((name) => !abandoned.has(name));
  }

  #newClient(): Client {
    return new Client(this.#context, new Dice(this.#dice.below(2 ** 30)));
  }

  async #alone(work: (query: Query) => Promise<unknown>): Promise<void> {
    const client = this.#newClient();
    try {
      await client.insist(work);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      this.#context.report(describe(error));
    } finally {
      client.close();
    }
  }
}
