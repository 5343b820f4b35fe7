/**
 * How `quintet status` gets its readings from a server, which may be embedded, or have no frontend just now. The server
 * has a port on loopback for it, and answers whoever sends the key that it has put in the data folder.
 */
import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { isSameText, listenOn } from '@quintet/runtime';
import { statusLinkPath, writePrivately } from '../folder/roster.ts';
import type { Reading, TakeReadings } from './readings.ts';

const PATIENCE_MS = 3000;
const MAX_CALLERS = 32;

export async function offerToStatus(data: string, take: TakeReadings): Promise<void> {
  const key = randomBytes(24).toString('hex');
  const server = createServer((socket) => {
    socket.on('error', () => undefined).setTimeout(PATIENCE_MS, () => socket.destroy());
    socket.once('data', (offered) => {
      if (!isSameText(offered.toString(), key)) return socket.destroy();
      take().then(
        (readings) => socket.end(JSON.stringify(readings)),
        () => socket.destroy(),
      );
    });
  });
  server.maxConnections = MAX_CALLERS;
  const port = await listenOn(server.unref(), { host: '127.0.0.1', port: 0 });
  writePrivately(statusLinkPath(data), { port, key });
}

/** None if the server has only just begun, does not answer, or is a program that has opened the folder itself. */
export async function askForReadings(data: string): Promise<Reading[]> {
  try {
    const { port, key } = JSON.parse(readFileSync(statusLinkPath(data), 'utf8')) as { port: number; key: string };
    const socket = connect(port, '127.0.0.1').setTimeout(PATIENCE_MS, () => socket.destroy());
    socket.write(key);
    return JSON.parse(Buffer.concat(await socket.toArray()).toString()) as Reading[];
  } catch {
    return [];
  }
}
