/**
 * How soon commits flow again after kill -9 of each service, under pgbench with `checkpoint_timeout=30s`.
 *
 * Each kill comes just before a checkpoint is due, when there is most to replay. A first commit would prove little,
 * since the frontend commits from its cache without three of the services, and may stall later. So a probe repeats
 * pgbench's transaction until the service has caught up, and commits count as flowing from the end of its last stall.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import { eventually, pgbench, type Program, type ServerProcess, startServer } from '@quintet/interop';
import { SERVICE_NAMES, type ServiceName } from '@quintet/rpc';
import { Command, Option } from 'commander';
import { count, printRow } from './side-by-side.ts';

const GOAL_SECONDS = 5;
const STALL_MS = 1000;
const PROBE_PAUSE_MS = 50;

const options = new Command('npm run bench:recovery --')
  .option('--scale <n>', "pgbench's scale factor", count, 10)
  .option('--clients <n>', 'connections', count, 8)
  .option('--seconds <n>', 'the load between a checkpoint and a kill', count, 26)
  .addOption(new Option('--services <names...>', 'which to kill').choices(SERVICE_NAMES).default(SERVICE_NAMES))
  .parse()
  .opts<{ scale: number; clients: number; seconds: number; services: readonly ServiceName[] }>();

const TRANSACTION = `
  UPDATE pgbench_accounts SET abalance = abalance + 1 WHERE aid = ${options.scale * 100_000};
  UPDATE pgbench_tellers SET tbalance = tbalance + 1 WHERE tid = 1;
  UPDATE pgbench_branches SET bbalance = bbalance + 1 WHERE bid = 1;
  INSERT INTO pgbench_history (tid, bid, aid, delta) VALUES (1, 1, 1, 1)`;
/** Waits until the buffer pool has replayed the whole log, and then asks storage. */
const AWAIT_REPLAY = `SELECT pg_stat_file('PG_VERSION')`;

function startLoad({ url }: ServerProcess): Program {
  return pgbench(url, `--client=${options.clients}`, '--no-vacuum', '--time=86400');
}

async function succeeds(server: ServerProcess, sql: string): Promise<void> {
  await eventually(() => server.query(sql).catch(() => undefined), `"${sql}" to succeed`);
}

async function progress(server: ServerProcess): Promise<{ lsn: number; xid: number }> {
  const [row] = await server.query(`SELECT pg_current_wal_lsn() - '0/0' AS lsn, txid_current() AS xid`);
  return { lsn: Number(row!['lsn']), xid: Number(row!['xid']) };
}

/** Returns the time of the first commit, or of the last one that had to wait long. */
async function probe(server: ServerProcess, goOn: () => boolean): Promise<number> {
  let flowingMs: number | undefined;
  do {
    const startMs = performance.now();
    await succeeds(server, TRANSACTION);
    if (flowingMs === undefined || performance.now() - startMs > STALL_MS) flowingMs = performance.now();
    await sleep(PROBE_PAUSE_MS);
  } while (goOn());
  return flowingMs;
}

/** Returns the seconds until commits flowed. */
async function measure(server: ServerProcess, name: ServiceName): Promise<number> {
  await server.query('CHECKPOINT');
  const before = await progress(server);
  const load = startLoad(server);
  try {
    await sleep(options.seconds * 1000);
    const after = await progress(server);
    const startMs = performance.now();
    process.kill(server.roster().find((service) => service.name === name)!.pid, 'SIGKILL');
    // The last commit before the kill must not be taken for the first one after it.
    await sleep(20);
    let caughtUpMs = Infinity;
    const [flowingMs] = await Promise.all([
      probe(server, () => performance.now() < caughtUpMs + STALL_MS),
      // Only a checkpoint is sure to need txn.
      succeeds(server, name === 'txn' ? 'CHECKPOINT' : AWAIT_REPLAY).then(() => (caughtUpMs = performance.now())),
    ]);
    const [commit, replay] = [(flowingMs - startMs) / 1000, (caughtUpMs - startMs) / 1000];
    if (name !== 'frontend' && !load.running) throw new Error(`pgbench did not outlive ${name}: ${load.stderr}`);
    const [tps, megabytes] = [(after.xid - before.xid) / options.seconds, (after.lsn - before.lsn) / 2 ** 20];
    printRow(name, tps.toFixed(0), megabytes.toFixed(0), commit.toFixed(2), replay.toFixed(2));
    return commit;
  } finally {
    await load.stop();
  }
}

// Ctrl-C also reaches the server, whose failure then unwinds through the clean-up below.
process.on('SIGINT', () => undefined);
const server = await startServer({ settings: { checkpoint_timeout: '30s' } });
try {
  await pgbench(server.url, '--initialize', '--quiet', `--scale=${options.scale}`).output();
  console.log(
    `scale ${options.scale}, ${options.clients} clients, each kill ${options.seconds} s after a checkpoint\n`,
  );
  printRow('killed', 'tps before', 'MB to replay', 's to commits', 's to catch up');
  let slowest = 0;
  for (const name of options.services) slowest = Math.max(slowest, await measure(server, name));
  console.log(`\nCommits flowed again within ${slowest.toFixed(2)} s. The goal is ${GOAL_SECONDS} s.`);
  if (slowest > GOAL_SECONDS) process.exitCode = 1;
} finally {
  await server.dispose();
}
