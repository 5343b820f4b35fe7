/** Functions on the server's configuration files. */
import { type Task, waitFor } from '@quintet/runtime';
import { timestampFromUnixMs } from '../datetime/clock.ts';
import { type Family, fn } from '../registry/declare.ts';
import type { SessionEnvironment } from '../session-environment.ts';
import { viewAsFunction } from './catalog-records.ts';

/** PostgreSQL's only sends a signal. This one waits, so the next statement has the new values, and hears of a bad file. */
function* reload(env: SessionEnvironment): Task<boolean> {
  const problems = yield* waitFor(env.inspector.reloadConfiguration(), 'IPC:ProcSignalBarrier');
  for (const message of problems) env.notice({ severity: 'WARNING', condition: 'config_file_error', message });
  return true;
}

export const CONFIGURATION_FUNCTIONS: Family = [
  fn('pg_reload_conf()', reload, { suspends: true }),
  fn('pg_conf_load_time()', ({ settings, server }: SessionEnvironment) =>
    timestampFromUnixMs(settings.loadedMs || server.startedAtMs),
  ),
  viewAsFunction('pg_show_all_settings()', 'pg_settings'),
  viewAsFunction('pg_show_all_file_settings()', 'pg_file_settings'),
  viewAsFunction('pg_hba_file_rules()', 'pg_hba_file_rules'),
  viewAsFunction('pg_ident_file_mappings()', 'pg_ident_file_mappings'),
];
