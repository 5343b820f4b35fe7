import type { Socket } from 'node:net';
import type { TlsFacts } from './tls-acceptor.ts';

interface End {
  readonly host: string;
  readonly port: number;
}

/** Where a client has come from. One in the server's own process has no address. */
export interface Origin {
  readonly address?: (End & { readonly server?: End }) | undefined;
  readonly tls?: TlsFacts | undefined;
}

/** Undefined if the client has already gone. Such a socket must be dropped, or it would pass for one in this process. */
export function addressOf(socket: Socket): Origin['address'] {
  // An IPv6 address may end in the name of an interface, and a socket for both families wraps IPv4 addresses.
  const [host, local] = [socket.remoteAddress, socket.localAddress].map((address) =>
    address?.replace(/%.*|^::ffff:(?=\d+\.)/g, ''),
  );
  return host && local
    ? { host, port: socket.remotePort!, server: { host: local, port: socket.localPort! } }
    : undefined;
}
