/** A tour under way: its database, its two connections, and how far it has come. */
import type { Outcome } from '../../src/protocol.ts';
import { serviceIn } from '../cluster/cluster-watch.ts';
import { link } from '../shell/link.ts';
import { Store } from '../shell/store.ts';
import { troubleOf } from '../shell/use-live.ts';
import { Connection } from '../sql/connection.ts';
import type { Statement, Step, Tour } from './tour.ts';

const DOWN_MS = 60_000;
const POLL_MS = 100;
const PATIENCE_MS = 60_000;

interface Progress {
  /** How many steps have been begun. */
  readonly begun: number;
  readonly isBusy: boolean;
  /** Of the statements that have been sent. One that is still running has undefined. */
  readonly outcomes: ReadonlyMap<Statement, Outcome | undefined>;
  /** Something did not go as the tour says, so it cannot go on. */
  readonly trouble?: string;
}

async function until(what: string, holds: () => Promise<boolean>): Promise<void> {
  for (const deadline = Date.now() + PATIENCE_MS; !(await holds());) {
    if (Date.now() > deadline) throw new Error(`gave up waiting for ${what}`);
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
  }
}

export class TourRun extends Store<Progress> {
  readonly connections: Readonly<Record<Statement['on'], Connection>>;
  #faults: number[] = [];

  static async begin(tour: Tour): Promise<TourRun> {
    const { database } = await link.call('beginTour', {});
    const run = new TourRun(tour, database, serviceIn(await link.call('cluster', {}), 'wal').lsn);
    await Promise.all(Object.values(run.connections).map((connection) => connection.open()));
    return run;
  }

  private constructor(
    readonly tour: Tour,
    readonly database: string,
    /** Where the log stood when it began. */
    readonly startLsn: number,
  ) {
    super({ begun: 0, isBusy: false, outcomes: new Map() });
    this.connections = { A: new Connection('A', database), B: new Connection('B', database) };
  }

  async advance(): Promise<void> {
    const { begun, isBusy, trouble, outcomes } = this.value;
    const step = this.tour.steps[begun];
    if (!step || isBusy || trouble) return;
    // What still waits stays in sight, so that its end is seen.
    this.update({ begun: begun + 1, isBusy: true, outcomes: new Map([...outcomes].filter(([, outcome]) => !outcome)) });
    try {
      await this.#perform(step);
    } catch (error) {
      this.update({ trouble: troubleOf(error) });
    }
    this.update({ isBusy: false });
    link.noteDeed();
  }

  async end(): Promise<void> {
    this.update({ trouble: 'it has been ended' });
    for (const connection of Object.values(this.connections)) connection.close();
    await Promise.all([this.#heal(), link.call('endTour', {})]);
  }

  async #perform({ fault, run }: Step): Promise<void> {
    if (fault === 'kill all') {
      const { services } = await link.call('cluster', {});
      const kills = services
        .toReversed()
        .map(({ name }) => link.call('inject', { kind: 'kill', service: name, durationMs: DOWN_MS }));
      this.#faults = await Promise.all(kills);
    } else if (fault === 'restart all') {
      await this.#heal();
      await until('the services', async () =>
        (await link.call('cluster', {})).services.every(({ health }) => health === 'up'),
      );
    }
    for (const statement of run) {
      if (this.value.trouble) return;
      const ending = this.#send(statement);
      await (statement.waits ? this.#untilBlocked(this.connections[statement.on]) : ending);
    }
  }

  async #send(statement: Statement): Promise<void> {
    const note = (outcome?: Outcome): void =>
      this.update({ outcomes: new Map(this.value.outcomes).set(statement, outcome) });
    note();
    const outcome = await this.connections[statement.on].run(statement.sql);
    note(outcome);
    const error = outcome.results.find((result) => result.error)?.error;
    if (error?.sqlstate !== statement.fails)
      this.update({ trouble: error?.message ?? 'a statement that should fail did not' });
  }

  #untilBlocked(connection: Connection): Promise<void> {
    return until('the statement to block', async () => {
      const backends = await link.call('backends', {});
      return (
        !connection.isBusy || backends.some(({ pid, blockers }) => pid === connection.value.pid && blockers.length > 0)
      );
    });
  }

  async #heal(): Promise<void> {
    const ids = this.#faults.splice(0);
    if (ids.length > 0) await link.call('heal', { ids });
  }
}
