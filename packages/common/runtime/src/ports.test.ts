import { createServer } from 'node:net';
import { expect, test } from 'vitest';
import { listenOn, reservePorts } from './ports.ts';

const host = '127.0.0.1';

test('a free port is never a reserved one, which can still be asked for by name', async () => {
  const isReserved = (port) => port % 3 !== 0;
  const [probe, named] = [createServer(), createServer()];
  const wanted = await listenOn(probe, { host, port: 0 });
  reservePorts([wanted, ...Array.from({ length: 65536 }, (_, port) => port).filter(isReserved)]);
  probe.close();
  expect(await listenOn(named, { host, port: wanted })).toBe(wanted);

  const servers = Array.from({ length: 30 }, () => createServer());
  const ports = await Promise.all(servers.map((server) => listenOn(server, { host, port: 0 })));
  expect(ports.filter(isReserved)).toEqual([]);
  expect(servers.map((server) => server.address().port)).toEqual(ports);
  for (const server of [named, ...servers]) server.close();
});
