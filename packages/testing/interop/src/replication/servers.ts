/** Servers, backups and archives that go when the test ends. */
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { postgresTool } from '../postgres-tools.ts';
import { eventually, type ServerOptions, type ServerProcess, startServer, temporaryFolder } from '../server-process.ts';

type Settings = NonNullable<ServerOptions['settings']>;

export function scratchFolder(): string {
  const folder = temporaryFolder();
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export async function serverFor(options: ServerOptions = {}): Promise<ServerProcess> {
  const server = await startServer({ data: options.data ?? scratchFolder(), ...options });
  onTestFinished(async () => void (await server.program.stop('SIGQUIT')));
  return server;
}

export function archiveIn(folder: string): Settings {
  return {
    archive_mode: 'on',
    archive_command: `cp %p ${folder}/%f.part && mv ${folder}/%f.part ${folder}/%f`,
    restore_command: `cp ${folder}/%f %p`,
  };
}

export async function baseBackup(server: ServerProcess, ...flags: string[]): Promise<string> {
  const folder = join(scratchFolder(), 'data');
  await postgresTool('pg_basebackup', '-d', server.url, '-D', folder, '--no-sync', ...flags).output();
  return folder;
}

export function signal(folder: string, kind: 'recovery' | 'standby'): string {
  writeFileSync(join(folder, `${kind}.signal`), '');
  return folder;
}

export async function standbyOf(
  primary: ServerProcess,
  settings: Settings = {},
  embedded = false,
): Promise<ServerProcess> {
  const data = await baseBackup(primary, '-R');
  return serverFor({ data, embedded, settings: { wal_retrieve_retry_interval: 100, ...settings } });
}

/** The first column of the last statement's first row. */
export async function valueOf(server: ServerProcess, sql: string): Promise<unknown> {
  return Object.values((await server.query(sql))[0] ?? {})[0];
}

export async function until(server: ServerProcess, condition: string): Promise<void> {
  await eventually(() => valueOf(server, `SELECT ${condition}`).catch(() => false), condition);
}

export async function catchUp(follower: ServerProcess, writer: ServerProcess): Promise<void> {
  const lsn = await valueOf(writer, 'SELECT pg_current_wal_lsn()');
  await until(follower, `pg_last_wal_replay_lsn() >= '${String(lsn)}'`);
}

export async function archiveAll(server: ServerProcess): Promise<void> {
  const name = await valueOf(server, 'SELECT pg_walfile_name(pg_switch_wal())');
  await until(server, `last_archived_wal >= '${String(name)}' FROM pg_stat_archiver`);
}
