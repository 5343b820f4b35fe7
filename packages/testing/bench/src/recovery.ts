/**
 * How soon commits flow again after kill -9 of each service, under pgbench with `checkpoint_timeout=30s`.
 *
 * Each kill comes just before a checkpoint is due, when there is most to replay. A commit alone would prove little,
 * since the frontend commits from its cache without three of the services. So two times are taken: until a fresh
 * connection has run pgbench's transaction, and until the service has replayed all and serves again.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import { eventually, pgbench, type Program, type ServerProcess, startServer } from '@quintet/interop';
import { SERVICE_NAMES, type ServiceName } from '@quintet/rpc';
import { Command, Option } from 'commander';
import { count, printRow } from './side-by-side.ts';

const GOAL_SECONDS = 5;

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

/** Returns the seconds until commits flowed. */
async function measure(server: ServerProcess, name: ServiceName): Promise<number> {
  await server.query('CHECKPOINT');
  const before = await progress(server);
  const load = startLoad(server);
  try {
    await sleep(options.seconds * 1000);
    const after = await progress(server);
    const startMs = performance.now();
    const secondsUntil = (done: Promise<unknown>): Promise<number> =>
      done.then(() => (performance.now() - startMs) / 1000);
    process.kill(server.roster().find((service) => service.name === name)!.pid, 'SIGKILL');
    // The last commit before the kill must not be taken for the first one after it.
    await sleep(20);
    const [commit, replay] = await Promise.all([
      secondsUntil(succeeds(server, TRANSACTION)),
      // Only a checkpoint is sure to need txn.
      secondsUntil(succeeds(server, name === 'txn' ? 'CHECKPOINT' : AWAIT_REPLAY)),
    ]);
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
  printRow('killed', 'tps before', 'MB to replay', 's to a commit', 's to catch up');
  let slowest = 0;
  for (const name of options.services) slowest = Math.max(slowest, await measure(server, name));
  console.log(`\nCommits flowed again within ${slowest.toFixed(2)} s. The goal is ${GOAL_SECONDS} s.`);
  if (slowest > GOAL_SECONDS) process.exitCode = 1;
} finally {
  await server.dispose();
}
