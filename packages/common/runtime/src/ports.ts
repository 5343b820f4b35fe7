/**
 * Listening on TCP ports.
 *
 * A server listens on several ports that the kernel picks, and on some that the user named. A named port is often from
 * the kernel's own range, since that is how a test finds a free one. Unless it is reserved, one part of the server can
 * be given it just before the part that it was meant for asks.
 */
import { once } from 'node:events';
import type { AddressInfo, ListenOptions, Server } from 'node:net';

/** Reached only if the kernel has hardly any other port left. */
const MAX_ATTEMPTS = 100;

const reserved = new Set<number>();

/** From now on, this process listens on these only where it names them. */
export function reservePorts(ports: readonly number[]): void {
  for (const port of ports) reserved.add(port);
}

/** Resolves with the port, which is a free one if `options.port` is zero. */
export async function listenOn(server: Server, options: ListenOptions): Promise<number> {
  for (let attempt = 1; ; attempt++) {
    await once(server.listen(options), 'listening');
    const { port } = server.address() as AddressInfo;
    if (options.port !== 0 || !reserved.has(port) || attempt === MAX_ATTEMPTS) return port;
    server.close();
  }
}
