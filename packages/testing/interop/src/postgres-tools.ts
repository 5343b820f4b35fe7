import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { Program } from './server-process.ts';

/** Where Debian and Homebrew keep PostgreSQL 15's programs. Otherwise they must be on the PATH. */
const FOLDERS = [process.env['PG_BINDIR'], '/usr/lib/postgresql/15/bin', '/opt/homebrew/opt/postgresql@15/bin'];

export function postgresToolPath(name: string): string {
  const folder = FOLDERS.find((candidate) => candidate && existsSync(join(candidate, name)));
  return folder ? join(folder, name) : name;
}

export function postgresTool(name: string, ...args: string[]): Program {
  return new Program(postgresToolPath(name), args, { LC_ALL: 'C' });
}
