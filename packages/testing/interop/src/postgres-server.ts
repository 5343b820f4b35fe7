import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, rmSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { postgresToolPath } from './postgres-tools.ts';
import { temporaryFolder } from './server-process.ts';

export interface PostgresServer {
  readonly url: string;
  readonly data: string;
  /** Stops without a checkpoint, and keeps the folder. */
  crash(): void;
  /** Returns before recovery is done. */
  restart(): void;
  dispose(): void;
}

/** A throwaway PostgreSQL with checksums, and otherwise its default settings. */
export async function startPostgres(flags = ''): Promise<PostgresServer> {
  const data = temporaryFolder();
  const owner = unprivilegedOwner();
  if (owner) chownSync(data, owner.uid, owner.gid);
  const run = (tool: string, ...args: string[]): void =>
    void execFileSync(postgresToolPath(tool), ['-D', data, ...args], { ...owner, cwd: data, stdio: 'pipe' });

  const port = await freePort();
  const options = `-p ${port} -c listen_addresses=127.0.0.1 -c unix_socket_directories= ${flags}`;
  const start = (wait: string): void => run('pg_ctl', wait, '--log', join(data, 'log'), '--options', options, 'start');
  const crash = (): void => run('pg_ctl', '--wait', '--mode=immediate', 'stop');
  try {
    run('initdb', '--data-checksums', '--username=postgres', '--auth=trust', '--no-locale', '--encoding=UTF8');
    start('--wait');
  } catch (error) {
    rmSync(data, { recursive: true });
    throw error;
  }
  return {
    url: `postgres://postgres@127.0.0.1:${port}/postgres`,
    data,
    crash,
    restart: () => start('--no-wait'),
    dispose() {
      crash();
      rmSync(data, { recursive: true });
    },
  };
}

/** PostgreSQL refuses to run as root. */
function unprivilegedOwner(): { uid: number; gid: number } | undefined {
  if (process.getuid?.() !== 0) return undefined;
  const id = (flag: string): number => Number(execFileSync('id', [flag, 'nobody']));
  return { uid: id('-u'), gid: id('-g') };
}

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}
