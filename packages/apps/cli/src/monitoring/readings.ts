/**
 * What a service says of itself when it is asked, for the metrics and for `quintet status`. The services only add to plain
 * counters, so being watched costs a statement nothing.
 */
import { performance } from 'node:perf_hooks';
import type { FrontendStatistics } from '@quintet/frontend';
import {
  type GetBufferPoolStatisticsResponse,
  type GetStorageStatisticsResponse,
  type GetTxnStatisticsResponse,
  type GetWalStatisticsResponse,
  LocalChannel,
  peersOver,
  SERVICE_NAMES,
  type ServiceName,
} from '@quintet/rpc';
import type { ServerSettings } from '@quintet/runtime';
import type { StartedService } from '../hosting.ts';

/** By the columns of `pg_stat_database`. */
export type DatabaseCounts = Readonly<Record<string, number>>;

export interface Statistics {
  readonly wal: GetWalStatisticsResponse;
  readonly storage: GetStorageStatisticsResponse;
  readonly 'buffer-pool': GetBufferPoolStatisticsResponse;
  readonly txn: GetTxnStatisticsResponse;
  readonly frontend: Omit<FrontendStatistics, 'databases'> & { readonly databases: [string, DatabaseCounts][] };
}

export interface ProcessUsage {
  readonly residentBytes: number;
  readonly heapBytes: number;
  readonly cpuMs: number;
  /** The time for which its one thread of JavaScript was not waiting. */
  readonly busyMs: number;
}

/** It has the figures under its service's name, unless the service is down, starting or silent. */
export interface Reading extends Partial<Statistics> {
  readonly service: ServiceName;
  /** That of PostgreSQL's protocol, which tells frontends apart. */
  readonly port?: number | undefined;
  readonly process?: ProcessUsage;
}

export type TakeReadings = () => Promise<Reading[]>;

/** For a service that has this process to itself. */
export async function readProcess(service: ServiceName, started: StartedService | undefined): Promise<Reading> {
  const { rss, heapUsed } = process.memoryUsage();
  const { user, system } = process.cpuUsage();
  const busyMs = performance.eventLoopUtilization().active;
  const usage = { residentBytes: rss, heapBytes: heapUsed, cpuMs: (user + system) / 1000, busyMs };
  return { ...(await readService(service, started)), process: usage };
}

/** The process that the five share counts as the frontend's. */
export function readEmbedded(
  running: (name: ServiceName) => StartedService | undefined,
  port: number,
): Promise<Reading[]> {
  const read = async (name: ServiceName): Promise<Reading> =>
    name === 'frontend' ? { ...(await readProcess(name, running(name))), port } : readService(name, running(name));
  return Promise.all(SERVICE_NAMES.map(read));
}

/** Nothing is loaded for the metrics unless they are asked for. */
export async function offerMetrics(settings: ServerSettings, take: TakeReadings): Promise<void> {
  if (settings.get('metrics_port') < 0) return;
  const { serveMetrics } = await import('./metrics-server.ts');
  console.log(
    `Metrics are at ${await serveMetrics(settings.get('metrics_address'), settings.get('metrics_port'), take)}`,
  );
}

async function readService(service: ServiceName, started: StartedService | undefined): Promise<Reading> {
  if (!started) return { service };
  const channel = new LocalChannel();
  channel.serve(started.endpoint);
  const itself = peersOver(() => channel);
  const ask: { [Name in ServiceName]: () => Promise<Statistics[Name]> } = {
    wal: () => itself.wal.getWalStatistics({}),
    storage: () => itself.storage.getStorageStatistics({}),
    'buffer-pool': () => itself.bufferPool.getBufferPoolStatistics({}),
    txn: () => itself.txn.getTxnStatistics({}),
    async frontend() {
      const statistics = started.statistics!();
      return { ...statistics, databases: [...statistics.databases()] };
    },
  };
  return { service, port: started.port, [service]: await ask[service]() };
}
