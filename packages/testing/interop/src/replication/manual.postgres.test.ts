import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { examplesOf } from '../manual/pages.ts';
import { freePort } from '../postgres-server.ts';
import { postgresToolPath } from '../postgres-tools.ts';
import { eventually, Program, PROJECT_ROOT, quintet } from '../server-process.ts';
import { catchUp, scratchFolder, serverFor, valueOf } from './servers.ts';

test("the manual's commands get a dropped table back, with every earlier commit and no later one", async () => {
  const folder = scratchFolder();
  const ports = { 5432: await freePort(), 5544: await freePort() };
  mkdirSync(join(folder, 'bin'));
  symlinkSync(join(PROJECT_ROOT, 'dist/quintet.js'), join(folder, 'bin/quintet'));
  const PATH = [join(folder, 'bin'), dirname(postgresToolPath('pg_waldump')), process.env.PATH].join(':');
  const blocks = examplesOf('docs/backup.md', 'sh').map((text) =>
    text.replace(/\b(5432|5544)\b/g, (port) => String(ports[port as '5432'])),
  );
  const runNext = async () => {
    // The servers that it leaves running must not hold its output open.
    const script = `set -e; cd "$0"; exec >> output 2>&1\n${blocks.shift()}`;
    const code = await new Program('bash', ['-c', script, folder], { PATH }).exited;
    expect(code, readFileSync(join(folder, 'output'), 'utf8')).toBe(0);
  };
  onTestFinished(async () => {
    for (const data of ['live', 'rescued']) await quintet(['stop', '-D', join(folder, data), '-m', 'immediate']).exited;
  });
  const connect = async (port: number) => {
    const client = new pg.Client({ host: '127.0.0.1', port, user: 'postgres' }).on('error', () => undefined);
    await client.connect();
    onTestFinished(() => client.end());
    return client;
  };

  let phase: 'before' | 'during' | 'after' | 'over' = 'before';
  const written = { before: [] as number[], after: [] as number[] };
  const backingUp = runNext();
  const first = await eventually(() => connect(ports[5432]).catch(() => undefined), 'the server');
  await first.query('CREATE TABLE events (id serial)');
  const load = [first, await connect(ports[5432]), await connect(ports[5432])].map(async (client) => {
    for (let began; (began = phase as string) !== 'over';) {
      const { id } = (await client.query('INSERT INTO events SELECT FROM pg_sleep(0.005) RETURNING id')).rows[0];
      if (phase === 'before' || began === 'after') written[began as 'before'].push(id);
    }
  });
  await backingUp;
  const atBackup = written.before.length;
  await eventually(() => written.before.length > atBackup + 50, 'work after the backup');
  phase = 'during';
  await runNext();
  phase = 'after';
  await eventually(() => written.after.length > 50, 'work after the drop');
  phase = 'over';
  await Promise.all(load);
  while (blocks.length > 0) await runNext();

  const rescued = await connect(ports[5544]);
  await rescued.query('INSERT INTO orders DEFAULT VALUES');
  const found = new Set((await rescued.query('TABLE events')).rows.map(({ id }) => id));
  expect(written.before.filter((id) => !found.has(id))).toEqual([]);
  expect(written.after.filter((id) => found.has(id))).toEqual([]);
}, 180_000);

test('quintet restore moves a tablespace, makes a standby, and refuses a damaged backup', async () => {
  const primary = await serverFor({ embedded: true });
  const [space, folder] = [scratchFolder(), scratchFolder()];
  await primary.query(`CREATE TABLESPACE aside LOCATION '${space}'`);
  await primary.query("CREATE TABLE t TABLESPACE aside AS SELECT 'needle' word");
  const [backup, data] = [join(folder, "it's a backup"), join(folder, 'data')];
  await quintet(['backup', backup, '--url', primary.url]).output();
  const restore = (...flags: string[]) => quintet(['restore', backup, '-D', data, ...flags]).output();
  await expect(quintet(['backup', backup, '--url', primary.url]).output()).rejects.toThrow('is not empty');
  await expect(restore()).rejects.toThrow('--tablespace OLD=NEW');
  await expect(restore('--to-xid', '7')).rejects.toThrow('--archive');

  const moved = ['--tablespace', `${space}=${join(folder, 'moved')}`];
  const archive = join(
    backup,
    `${String(await valueOf(primary, "SELECT oid FROM pg_tablespace WHERE spcname = 'aside'"))}.tar`,
  );
  const sound = readFileSync(archive);
  writeFileSync(archive, Buffer.from(sound.toString('latin1').replace('needle', 'noodle'), 'latin1'));
  await expect(restore(...moved)).rejects.toThrow('does not match the manifest');
  writeFileSync(archive, sound);
  await restore(...moved, '--standby', `${primary.url}?application_name=east`);

  const standby = await serverFor({ data, embedded: true });
  await primary.query("INSERT INTO t VALUES ('thread')");
  await catchUp(standby, primary);
  expect(await standby.query('TABLE t')).toEqual([{ word: 'needle' }, { word: 'thread' }]);
  expect(await valueOf(primary, 'SELECT application_name FROM pg_stat_replication')).toBe('east');
});
