/**
 * The server of `quintet sql --data` and `--memory`. It has no port, so nobody else can come in, and `pg_hba.conf` does
 * not apply: this is the way back into a folder whose passwords are lost.
 */
import type { Duplex } from 'node:stream';
import { systemClock } from '@quintet/runtime';
import type pg from 'pg';
import { EmbeddedServer } from '../embedded/embedded-server.ts';
import { type Home, homeInFolder, homeInMemory } from '../library/homes.ts';

export interface OwnServer {
  readonly target: pg.ClientConfig;
  close(): Promise<void>;
}

/** Node-postgres expects a socket that has yet to connect. */
function asSocket(stream: Duplex): Duplex {
  return Object.assign(stream, {
    setNoDelay: () => undefined,
    connect: () => systemClock.soon(() => stream.emit('connect')),
  });
}

export async function openOwnServer(data: string | undefined): Promise<OwnServer> {
  return serveOwn(
    await (data === undefined ? homeInMemory([]) : homeInFolder(data, [['listen_addresses', 'localhost']])),
  );
}

export async function serveOwn(home: Home): Promise<OwnServer> {
  const server = new EmbeddedServer(home);
  // With no port, nothing else keeps the process alive while a statement sleeps.
  const anchor = systemClock.after(Infinity, () => undefined);
  const leave = (): void => (anchor.cancel(), home.leave());
  await server.start().catch((error: unknown) => {
    leave();
    throw error;
  });
  return {
    target: { user: 'postgres', database: 'postgres', ssl: false, stream: () => asSocket(server.door.connect()) },
    close: () => server.stop().finally(leave),
  };
}
