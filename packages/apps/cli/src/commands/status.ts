import { checkHealth } from '@quintet/rpc/grpc';
import { exitWith } from '../exit.ts';
import { EMPTY_ROSTER, IN_PROCESS, readAdminAccess, readRoster } from '../folder/roster.ts';

const HEALTH_TIMEOUT_MS = 3000;

export function isHealthy(address: string): Promise<boolean> {
  return checkHealth(address, HEALTH_TIMEOUT_MS);
}

export async function status(data: string, json: boolean): Promise<void> {
  const roster = readRoster(data);
  const services = await Promise.all(
    (roster ?? EMPTY_ROSTER).map(async (entry) => ({
      ...entry,
      healthy: entry.address === IN_PROCESS || (entry.address !== null && (await isHealthy(entry.address))),
    })),
  );
  const admin = roster && readAdminAccess(data)?.address;
  const [five, readers] = [services.slice(0, EMPTY_ROSTER.length), services.slice(EMPTY_ROSTER.length)];
  if (json)
    console.log(JSON.stringify({ services: five, ...(readers.length > 0 && { readers }), admin }, undefined, 2));
  if (!roster) exitWith(`no server is running on "${data}"`);
  if (json) return;
  for (const { name, pid, address, healthy } of services) {
    const columns = [name.padEnd(12), String(pid ?? '-').padEnd(8), (address ?? '-').padEnd(22)];
    console.log(...columns, healthy ? 'healthy' : 'down');
  }
  if (admin) console.log(`The admin API is at ${admin}`);
}
