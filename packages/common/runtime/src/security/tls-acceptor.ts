/** The server's side of TLS, begun on a connection that is already open, so that one port serves clients with and without it. */
import { constants, type X509Certificate } from 'node:crypto';
import { createRequire } from 'node:module';
import type { Socket } from 'node:net';
import type tls from 'node:tls';

/** What is known of an encrypted connection. */
export interface TlsFacts {
  readonly version: string;
  readonly cipher: string;
  /** The client's, if it has shown one. One of the server's authorities has signed it. */
  readonly certificate: X509Certificate | undefined;
}

export interface Secured {
  readonly socket: tls.TLSSocket;
  readonly tls: TlsFacts;
}

export class TlsAcceptor {
  /** It never listens. Only a server checks clients' certificates, so connections are handed to this one. */
  readonly #server: tls.Server;
  readonly #waiting = new Map<string, (secured: Secured) => void>();

  /** Throws if a certificate or a key is unusable. Clients are asked for a certificate if there is a `ca`. */
  constructor(options: tls.TlsOptions) {
    const { createServer } = createRequire(import.meta.url)('node:tls') as typeof tls;
    this.#server = createServer({
      ...options,
      requestCert: options.ca !== undefined,
      // Whether a client needs a certificate is decided later. One that is shown must be good.
      rejectUnauthorized: false,
      // A session that is resumed or negotiated again would escape that check.
      secureOptions: constants.SSL_OP_NO_TICKET | constants.SSL_OP_NO_RENEGOTIATION,
    });
    this.#server.on('tlsClientError', (_error, socket) => socket.destroy());
    this.#server.on('secureConnection', (socket) => {
      const certificate = socket.on('error', () => undefined).getPeerX509Certificate();
      const resolve = this.#waiting.get(connectionKey(socket));
      if (!resolve || (certificate && !socket.authorized)) return void socket.destroy();
      resolve({ socket, tls: { version: socket.getProtocol()!, cipher: socket.getCipher().name, certificate } });
    });
  }

  /** Resolves with undefined if the handshake fails, which closes the connection. */
  accept(socket: Socket): Promise<Secured | undefined> {
    if (socket.destroyed) return Promise.resolve(undefined);
    const key = connectionKey(socket);
    return new Promise<Secured | undefined>((resolve) => {
      this.#waiting.set(key, resolve);
      socket.once('close', () => resolve(undefined));
      this.#server.emit('connection', socket);
    }).finally(() => this.#waiting.delete(key));
  }
}

/** Tells one TCP connection to a port from all others. */
export function connectionKey(ends: Partial<Pick<Socket, 'localAddress' | 'remoteAddress' | 'remotePort'>>): string {
  return `${ends.localAddress} ${ends.remoteAddress} ${ends.remotePort}`;
}

/** A certificate's subject or issuer as attributes such as `CN=nina`, the most general first, escaped as RFC 2253 says. */
export function nameParts(name: string | undefined): string[] {
  return name ? name.split('\n') : [];
}
