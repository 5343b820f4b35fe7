import { createServer, type Server, type Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { Link } from '@quintet/commands';
import type { ServiceHost } from '@quintet/rpc';
import { addressOf, errorCodeOf, listenOn } from '@quintet/runtime';
import { DirectSocket } from './direct-socket.ts';

const REASONS: Readonly<Record<string, string>> = {
  EADDRINUSE: 'the port is in use (choose another with --port)',
  EACCES: 'permission denied',
  EADDRNOTAVAIL: 'this machine has no such address',
};

export interface Listener {
  readonly port: number;
  /** Takes no new connections. */
  close(): void;
  /** Drops those that remain. */
  dropConnections(): void;
}

export type Accept = (socket: Duplex, address?: Link['address']) => void;

/** Where clients' connections come from. */
export type Bind = (host: ServiceHost, accept: Accept) => Promise<Listener>;

/** Listens on each of `listen_addresses`, all on one port. */
export async function bindTcp(
  { settings, logger }: Pick<ServiceHost, 'settings' | 'logger'>,
  serve: Accept,
  port = settings.get('port'),
): Promise<Listener> {
  const servers: Server[] = [];
  const sockets = new Set<Socket>();
  const accept = (accepted: Socket): void => {
    const address = addressOf(accepted);
    if (!address) return void accepted.destroy();
    const socket = DirectSocket.adopt(accepted);
    sockets.add(socket.on('close', () => sockets.delete(socket)));
    serve(socket, address);
  };
  const close = (): void => servers.forEach((server) => server.close());

  for (const address of settings
    .get('listen_addresses')
    .split(',')
    .map((name) => name.trim())) {
    const server = createServer({ noDelay: true, keepAlive: true, allowHalfOpen: true }, accept);
    try {
      if (address === '') throw new Error('listen_addresses has an empty entry');
      port = await listenOn(server, { port, host: address === '*' ? undefined : address, backlog: 1024 });
    } catch (error) {
      close();
      const reason = REASONS[errorCodeOf(error) ?? ''] ?? (error as Error).message;
      throw new Error(`could not listen on ${address}:${port}: ${reason}`, { cause: error });
    }
    servers.push(server.on('error', (error) => logger.error({ err: error }, 'could not accept a connection')));
  }
  return { port, close, dropConnections: () => sockets.forEach((socket) => socket.destroySoon()) };
}
