/**
 * The console's side of HTTP: three files that hold no data, and the WebSocket over which all data goes.
 *
 * A browser runs other sites' code next to ours, so loopback alone is no guard. Such code could point its own name at
 * 127.0.0.1, which the check of Host stops, or open a WebSocket here, which the check of Origin stops. Other users of
 * the machine can send any header, and are stopped by the token.
 */
import { randomBytes } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { addressOf } from '@quintet/runtime';
import { WebSocketServer } from 'ws';
import type { ConsoleHost } from './console-host.ts';
import { receive } from './reception.ts';

/** Any port, since a tunnel may have changed it. */
const LOOPBACK_HOST = /^(127\.0\.0\.1|localhost)(:\d{1,5})?$/;
const MAX_MESSAGE_BYTES = 1024 * 1024;
const FILES = new Map([
  ['/console.js', 'text/javascript'],
  ['/console.css', 'text/css'],
  ['/icon.svg', 'image/svg+xml'],
]);

export class ConsoleServer {
  readonly #sockets = new WebSocketServer({ noServer: true, maxPayload: MAX_MESSAGE_BYTES });
  /** The databases of the tours that are under way, on any page. */
  readonly #tours = new Set<string>();

  constructor(private readonly host: ConsoleHost) {}

  async serve({ method, url = '', headers }: IncomingMessage, response: ServerResponse): Promise<void> {
    const { host = '', origin = `http://${host}` } = headers;
    const isOurs = isOwnPage(host, origin);
    // The editor writes its style sheet as it starts.
    const nonce = randomBytes(16).toString('base64');
    const send = (status: number, type: string, body: string | Buffer): void =>
      void response
        .writeHead(status, {
          'content-type': `${type}; charset=utf-8`,
          'content-security-policy': policy(isOurs ? `ws://${host}` : `'none'`, nonce),
          'cache-control': 'no-store',
          'cross-origin-opener-policy': 'same-origin',
          'cross-origin-resource-policy': 'same-origin',
          'referrer-policy': 'no-referrer',
          'x-content-type-options': 'nosniff',
        })
        .end(body);
    if (!isOurs) return send(403, 'text/plain', 'The console answers only its own page, at 127.0.0.1 or localhost.\n');
    if (method !== 'GET' && method !== 'HEAD') return send(405, 'text/plain', 'Only GET is served.\n');
    const path = url.split('?')[0]!;
    if (path === '/') return send(200, 'text/html', shell(nonce));
    const type = FILES.get(path);
    if (!type) return send(404, 'text/plain', 'There is no such file.\n');
    send(200, type, await readFile(new URL(`.${path}`, this.host.pageFolder)));
  }

  upgrade(request: IncomingMessage, socket: Duplex, head: Buffer): void {
    const { host = '', origin = '' } = request.headers;
    const address = addressOf(request.socket);
    if (!address || !isOwnPage(host, origin))
      return void socket.end('HTTP/1.1 403 Forbidden\r\nconnection: close\r\n\r\n', () => socket.destroy());
    this.#sockets.handleUpgrade(request, socket, head, (page) => receive(page, address, this.host, this.#tours));
  }
}

function isOwnPage(host: string, origin: string): boolean {
  return LOOPBACK_HOST.test(host) && origin === `http://${host}`;
}

function policy(socket: string, nonce: string): string {
  return [
    `default-src 'none'`,
    `script-src 'self'`,
    `style-src 'self' 'nonce-${nonce}'`,
    `img-src 'self'`,
    `connect-src ${socket}`,
    `base-uri 'none'`,
    `form-action 'none'`,
    `frame-ancestors 'none'`,
    `require-trusted-types-for 'script'`,
  ].join('; ');
}

function shell(nonce: string): string {
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Quintet</title>
<link rel="icon" href="/icon.svg">
<link rel="stylesheet" href="/console.css" nonce="${nonce}">
<script type="module" src="/console.js"></script>
<div id="root"></div>
</html>
`;
}
