/** Serves `/metrics`. Each scrape takes fresh readings into a registry of its own, so nothing runs between scrapes. */
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { errorCodeOf, listenOn } from '@quintet/runtime';
import { Counter, Gauge, Registry } from 'prom-client';
import { describeFailure } from '../exit.ts';
import { reachable } from '../hosting.ts';
import { METRICS } from './metric-table.ts';
import type { Reading, TakeReadings } from './readings.ts';

const MAX_SCRAPERS = 64;
const PATIENCE_MS = 10_000;

/** Resolves with the URL. */
export async function serveMetrics(host: string, port: number, take: TakeReadings): Promise<string> {
  const answer = async ({ method, url }: IncomingMessage, response: ServerResponse): Promise<unknown> => {
    if (url?.split('?')[0] !== '/metrics') return response.writeHead(404).end('The metrics are at /metrics\n');
    if (method !== 'GET' && method !== 'HEAD') return response.writeHead(405, { allow: 'GET, HEAD' }).end();
    const registry = registryOf(await take());
    const text = await registry.metrics();
    return response.writeHead(200, { 'content-type': registry.contentType }).end(text);
  };
  const server = createServer((request, response) => {
    answer(request, response).catch((error: unknown) => response.writeHead(500).end(`${describeFailure(error)}\n`));
  }).setTimeout(PATIENCE_MS);
  server.maxConnections = MAX_SCRAPERS;
  // To Node an empty host means all of them.
  await listenOn(server, { port, host: { '': '127.0.0.1', '*': '0.0.0.0' }[host] ?? host }).catch((error: unknown) => {
    const reason = errorCodeOf(error) === 'EADDRINUSE' ? 'the port is in use' : describeFailure(error);
    throw new Error(`could not serve metrics on ${host}:${port}: ${reason}`);
  });
  const bound = server.address() as AddressInfo;
  return `http://${reachable(bound.family === 'IPv6' ? `[${bound.address}]` : bound.address)}:${bound.port}/metrics`;
}

function registryOf(readings: readonly Reading[]): Registry {
  const registry = new Registry();
  for (const { name, help, samplesOf } of METRICS) {
    const samples = readings.flatMap((reading) => {
      const { service, port } = reading;
      return samplesOf(reading).map(({ labels, value }) => ({
        value,
        labels: { service, ...(port && { port }), ...labels },
      }));
    });
    if (samples.length === 0) continue;
    const labelNames = [...new Set(samples.flatMap(({ labels }) => Object.keys(labels)))];
    const metric = new (name.endsWith('_total') ? Counter : Gauge)({ name, help, labelNames, registers: [registry] });
    for (const { labels, value } of samples) metric.inc(labels, value);
  }
  return registry;
}
