import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type ServerOptions, type ServerProcess, startServer, temporaryFolder } from '../server-process.ts';
import type { Authority } from './certificates.ts';

/** A server with these lines in `pg_hba.conf`, and with TLS by certificates from `authority`. */
export function startGuardedServer(
  authority: Authority,
  rules: string,
  { data = temporaryFolder(), ...options }: ServerOptions = {},
): Promise<ServerProcess> {
  authority.install(data, 'server');
  writeFileSync(join(data, 'pg_hba.conf'), rules, { mode: 0o600 });
  return startServer({ ...options, data, settings: { ssl: 'on', ssl_ca_file: 'root.crt', ...options.settings } });
}
