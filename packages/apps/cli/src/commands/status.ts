import { formatLsn } from '@quintet/format';
import { checkHealth } from '@quintet/rpc/grpc';
import type { Lsn } from '@quintet/runtime';
import { exitWith } from '../exit.ts';
import { EMPTY_ROSTER, IN_PROCESS, readAdminAccess, readRoster, type RosterEntry } from '../folder/roster.ts';
import { positionOf } from '../monitoring/metric-table.ts';
import type { Reading } from '../monitoring/readings.ts';
import { askForReadings } from '../monitoring/status-link.ts';

const HEALTH_TIMEOUT_MS = 3000;

interface ServiceStatus extends RosterEntry {
  readonly healthy: boolean;
  readonly lsn: string | undefined;
  /** How far it is behind the service that is furthest on. */
  readonly lagBytes: number | undefined;
  readonly summary: string | undefined;
}

export function isHealthy(address: string): Promise<boolean> {
  return checkHealth(address, HEALTH_TIMEOUT_MS);
}

export async function status(data: string, json: boolean): Promise<void> {
  const roster = readRoster(data);
  const services = await survey(roster ?? EMPTY_ROSTER, roster ? askForReadings(data) : Promise.resolve([]));
  const admin = roster && readAdminAccess(data)?.address;
  const [five, readers] = [services.slice(0, EMPTY_ROSTER.length), services.slice(EMPTY_ROSTER.length)];
  if (json)
    console.log(JSON.stringify({ services: five, ...(readers.length > 0 && { readers }), admin }, undefined, 2));
  if (!roster) exitWith(`no server is running on "${data}"`);
  if (json) return;
  printTable(services);
  if (admin) console.log(`The admin API is at ${admin}`);
}

async function survey(roster: readonly RosterEntry[], asking: Promise<Reading[]>): Promise<ServiceStatus[]> {
  const health = await Promise.all(
    roster.map(({ address }) => address !== null && (address === IN_PROCESS || isHealthy(address))),
  );
  const readings = await asking;
  const headLsn = Math.max(...readings.map((reading) => positionOf(reading) ?? 0));
  return roster.map((entry, index) => {
    const reading = readings.find(({ service, port }) =>
      entry.port === undefined ? service === entry.name : port === entry.port,
    );
    const lsn = reading && positionOf(reading);
    const isDownInProcess = entry.address === IN_PROCESS && reading !== undefined && !reading[reading.service];
    return {
      ...entry,
      healthy: health[index]! && !isDownInProcess,
      lsn: lsn === undefined ? undefined : formatLsn(lsn as Lsn),
      lagBytes: lsn === undefined ? undefined : headLsn - lsn,
      summary: reading && summarize(reading),
    };
  });
}

function summarize({ wal, storage, txn, frontend, port, 'buffer-pool': pool }: Reading): string | undefined {
  if (wal) return `term ${wal.term}, ${formatBytes(Math.max(0, wal.durableLsn - wal.redoLsn))} since the checkpoint`;
  if (storage) return `${storage.openFiles} open files, ${storage.counters!.checksumFailures} checksum failures`;
  if (pool) return `${pool.usedFrames} of ${pool.frames} pages used, ${pool.dirtyFrames} dirty`;
  if (txn) return `next XID ${txn.nextXid}, ${txn.running} running`;
  return frontend && `${frontend.role} on port ${port}, ${frontend.sessions} of ${frontend.maxSessions} sessions`;
}

function printTable(services: readonly ServiceStatus[]): void {
  const rows = [
    ['SERVICE', 'PID', 'ADDRESS', 'HEALTH', 'POSITION', 'LAG', ''],
    ...services.map(({ name, pid, address, healthy, lsn, lagBytes, summary = '' }) => {
      const lag = lagBytes === undefined ? undefined : formatBytes(lagBytes);
      return [name, pid, address, healthy ? 'healthy' : 'down', lsn, lag, summary].map((cell) => String(cell ?? '-'));
    }),
  ];
  const widths = rows[0]!.map((_, column) => Math.max(...rows.map((row) => row[column]!.length)));
  for (const row of rows)
    console.log(
      row
        .map((cell, column) => cell.padEnd(widths[column]!))
        .join('  ')
        .trimEnd(),
    );
}

function formatBytes(bytes: number): string {
  const units = ['B', 'kB', 'MB', 'GB', 'TB'];
  const power = Math.min(units.length - 1, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return `${(bytes / 1024 ** power).toFixed(power === 0 ? 0 : 1)} ${units[power]}`;
}
