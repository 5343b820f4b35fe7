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
  readonly name: ServiceName | 'reader';
  readonly pid: number | null;
  readonly address: string | null;
  /** That of PostgreSQL's protocol, for a frontend. */
  readonly port?: number | undefined;
}

export const EMPTY_ROSTER: readonly RosterEntry[] = SERVICE_NAMES.map((name) => ({ name, pid: null, address: null }));

/** That of a server which is all in this process. */
export function embeddedRoster(sqlAddress = IN_PROCESS, port?: number): RosterEntry[] {
  const { pid } = process;
  return SERVICE_NAMES.map((name) =>
    name === 'frontend' ? { name, pid, address: sqlAddress, port } : { name, pid, address: IN_PROCESS },
  );
}

function rosterPath(data: string): string {
  return join(data, STATE_FOLDER, 'services.json');
}

function adminPath(data: string): string {
  return join(data, STATE_FOLDER, 'admin.json');
}

export function statusLinkPath(data: string): string {
  return join(data, STATE_FOLDER, 'status.json');
}

export interface AdminAccess {
  readonly address: string;
  /** A header that the admin API accepts until the server stops, whatever state the frontend is in. */
  readonly authorization: string;
}

export function writeAdminAccess(data: string, access: AdminAccess): void {
  writePrivately(adminPath(data), access);
}

/** Undefined if the running server does not serve the admin API. */
export function readAdminAccess(data: string): AdminAccess | undefined {
  return existsSync(adminPath(data)) ? (JSON.parse(readFileSync(adminPath(data), 'utf8')) as AdminAccess) : undefined;
}

export function writeRoster(data: string, entries: readonly RosterEntry[]): void {
  writePrivately(rosterPath(data), entries);
}

export function writePrivately(path: string, contents: object): void {
  writeFileSync(`${path}.tmp`, JSON.stringify(contents), { mode: 0o600 });
  renameSync(`${path}.tmp`, path);
}

export function removeRoster(data: string): void {
  for (const path of [rosterPath(data), adminPath(data), statusLinkPath(data)]) rmSync(path, { force: true });
}

/** Undefined if no server is running. */
export function readRoster(data: string): readonly RosterEntry[] | undefined {
  if (lockHolder(data, 'server') === undefined) return undefined;
  const path = rosterPath(data);
  return existsSync(path) ? (JSON.parse(readFileSync(path, 'utf8')) as RosterEntry[]) : EMPTY_ROSTER;
}
