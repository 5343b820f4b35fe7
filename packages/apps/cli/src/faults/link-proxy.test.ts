import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { LinkProxy } from './link-proxy.ts';

/** A connection through a proxy, to a server that sends everything back. */
async function openEcho(): Promise<{ proxy: LinkProxy; socket: Socket; heard: string[] }> {
  const server = createServer((socket) => socket.on('error', () => undefined).pipe(socket));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const proxy = await LinkProxy.open();
  proxy.target = (server.address() as AddressInfo).port;
  onTestFinished(() => void (proxy.close(), server.close()));
  const socket = connect(Number(proxy.address.split(':')[1]), '127.0.0.1').on('error', () => undefined);
  await once(
    socket.setEncoding('utf8').on('connect', () => socket.write('hello')),
    'data',
  );
  const heard: string[] = [];
  return { proxy, heard, socket: socket.on('data', (text: string) => heard.push(text)) };
}

test('a silent link holds everything back until it is mended, and loses nothing', async () => {
  const { proxy, socket, heard } = await openEcho();
  const mends = [proxy.impair('silent'), proxy.impair('silent')];
  const text = 'more than the proxy will queue'.repeat(300_000);
  socket.write(text);
  mends[0]!();
  await sleep(50);
  expect(heard).toEqual([]);
  mends[1]!();
  while (heard.reduce((sum, piece) => sum + piece.length, 0) < text.length) await once(socket, 'data');
  expect(heard.join('') === text).toBe(true);
});

test('a slow link delays both directions', async () => {
  const { proxy, socket } = await openEcho();
  proxy.impair(40);
  const startMs = performance.now();
  socket.write('late');
  await once(socket, 'data');
  expect(performance.now() - startMs).toBeGreaterThanOrEqual(80);
});

test('a reset closes the connection', async () => {
  const { proxy, socket } = await openEcho();
  proxy.impair('reset');
  await new Promise((resolve) => socket.on('close', resolve));
  expect(socket.destroyed).toBe(true);
});
