import { randomInt } from 'node:crypto';
import { ChaosRun } from '../chaos/chaos-run.ts';
import { ThrowawayServer } from '../chaos/throwaway-server.ts';
import { onStopSignals } from '../exit.ts';
import { withAdmin } from '../faults/admin-client.ts';
import { formatDuration } from '../faults/describe-fault.ts';
import { connectWithPg } from '../workloads/index.ts';

export interface ChaosOptions {
  readonly seed?: number;
  /** In milliseconds. */
  readonly duration: number;
  readonly clients: number;
  readonly c?: readonly string[];
  readonly url?: string;
}

/** Small enough that pages are evicted, and checkpoints and vacuums run, all the time. */
const SETTINGS = [
  'shared_buffers=1MB',
  'frontend_buffers=1MB',
  'max_wal_size=8MB',
  'autovacuum_naptime=5s',
  'deadlock_timeout=100ms',
  'service_timeout=5s',
];
/** The sweeper of prepared transactions and the checks need connections too. */
const SPARE_CONNECTIONS = 100;

export async function chaos(options: ChaosOptions): Promise<void> {
  const { seed = randomInt(2 ** 31), duration: durationMs, clients, c = [] } = options;
  const limits = [`max_prepared_transactions=${4 * clients}`, `max_connections=${4 * clients + SPARE_CONNECTIONS}`];
  const server =
    options.url === undefined
      ? new ThrowawayServer([...SETTINGS, ...limits, ...c], (entry) => run?.hear(entry))
      : undefined;
  const abandon = (): void => {
    if (run) console.log(`\n${run.timeline.toString()}\n\nInterrupted, so nothing was checked.`);
    void Promise.resolve(server?.remove()).then(() => process.exit(1));
  };
  onStopSignals(abandon, abandon);

  let run: ChaosRun | undefined;
  let violations: readonly string[];
  try {
    const url = options.url ?? (await server!.ready);
    run = new ChaosRun({ url, seed, durationMs, clients, twoPhase: await survey(url, clients) });
    console.log(`Seed ${seed}: ${clients} clients for ${formatDuration(durationMs)} on ${url}`);
    violations = await (server ? withAdmin(server.data, (admin) => run!.run(admin)) : run.run(undefined));
  } catch (error) {
    await server?.remove();
    throw error;
  }

  await (violations.length === 0 ? server?.remove() : server?.stop());
  const kept = server && violations.length > 0 ? `\nThe data and the log are kept in ${server.folder}` : '';
  // After a hang, the clients would wait for ever.
  process.stdout.write(`${report(run, violations)}${kept}\n`, () => process.exit(violations.length === 0 ? 0 : 1));
}

/** Refuses a database that is in use, since the workloads leave their tables behind. Gives whether it can prepare. */
async function survey(url: string, clients: number): Promise<boolean> {
  const connection = await connectWithPg({ connectionString: url });
  try {
    const [[tables, preparable] = []] = await connection.query(
      `SELECT count(*), current_setting('max_prepared_transactions') FROM pg_stat_user_tables`,
    );
    if (tables !== '0') throw new Error('the database has tables, and chaos needs an empty one');
    return Number(preparable) >= 2 * clients;
  } finally {
    connection.close();
  }
}

function report({ timeline, trial, faultCounts, restarts }: ChaosRun, violations: readonly string[]): string {
  const { acknowledged, refused, unknown } = trial.outcomes;
  const faults = [...faultCounts].sort().map(([kind, count]) => `${kind} ${count}`);
  return [
    `\n${timeline.toString()}\n`,
    ...(faults.length > 0 ? [`Faults: ${faults.join(', ')}. Restarts: ${restarts}.`] : []),
    `Transactions: ${acknowledged} acknowledged, ${refused} refused, ${unknown} unknown.`,
    violations.length === 0 ? 'PASSED: nothing was lost, nothing was half done, and nothing hung.' : 'FAILED:',
    ...violations.map((violation) => `  ${violation}`),
  ].join('\n');
}
