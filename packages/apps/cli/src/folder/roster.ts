/** Where a running server's services are, kept in its folder for `quintet status`. */
import { existsSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { SERVICE_NAMES, type ServiceName } from '@quintet/rpc';
import { STATE_FOLDER } from '@quintet/runtime';
import { lockHolder } from './lock-file.ts';

/** The address of a service that has no port. */
export const IN_PROCESS = 'in-process';

/** Null while the service is down or starting. */
export interface RosterEntry {
  readonly name: ServiceName;
  readonly pid: number | null;
  readonly address: string | null;
}

export const EMPTY_ROSTER: readonly RosterEntry[] = SERVICE_NAMES.map((name) => ({ name, pid: null, address: null }));

/** That of a server which is all in this process. */
export function embeddedRoster(sqlAddress = IN_PROCESS): RosterEntry[] {
  const { pid } = process;
  return SERVICE_NAMES.map((name) => ({ name, pid, address: name === 'frontend' ? sqlAddress : IN_PROCESS }));
}

function rosterPath(data: string): string {
  return join(data, STATE_FOLDER, 'services.json');
}

function adminPath(data: string): string {
  return join(data, STATE_FOLDER, 'admin-address');
}

export function writeAdminAddress(data: string, address: string): void {
  writeFileSync(adminPath(data), address);
}

/** Undefined if the running server does not serve the admin API. */
export function readAdminAddress(data: string): string | undefined {
  return existsSync(adminPath(data)) ? readFileSync(adminPath(data), 'utf8') : undefined;
}

export function writeRoster(data: string, entries: readonly RosterEntry[]): void {
  const path = rosterPath(data);
  writeFileSync(`${path}.tmp`, JSON.stringify(entries));
  renameSync(`${path}.tmp`, path);
}

export function removeRoster(data: string): void {
  for (const path of [rosterPath(data), adminPath(data)]) rmSync(path, { force: true });
}

/** Undefined if no server is running. */
export function readRoster(data: string): readonly RosterEntry[] | undefined {
  if (lockHolder(data, 'server') === undefined) return undefined;
  const path = rosterPath(data);
  return existsSync(path) ? (JSON.parse(readFileSync(path, 'utf8')) as RosterEntry[]) : EMPTY_ROSTER;
}
