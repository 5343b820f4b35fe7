/**
 * Checks a stopped folder by running a server on an overlay of it. So a folder that crashed is judged as recovery would
 * leave it, and nothing is written but the locks. If that server cannot start, the checksums are still verified.
 */
import { CONTROL_FILE_PATH, SIGNAL_FILES } from '@quintet/format';
import { hasStatus, Status } from '@quintet/rpc';
import { type FileSystem, STATE_FOLDER } from '@quintet/runtime';
import pg from 'pg';
import { describeFailure } from '../exit.ts';
import { ORPHAN_PATIENCE_MS, takeLock } from '../folder/lock-file.ts';
import { loadSurroundings, type ServerOptions } from '../hosting.ts';
import { serveOwn } from '../shell/own-server.ts';
import type { CheckReport } from './check-report.ts';
import { OverlayFileSystem } from './overlay-file-system.ts';
import { checkPages, filesOf } from './page-checksums.ts';
import { checkServer, isDamage } from './server-check.ts';

/** The server must reach nothing outside itself, and do no work of its own accord. */
const SECLUSION = Object.entries({
  listen_addresses: 'localhost',
  ssl: 'off',
  superuser_password_file: '',
  autovacuum: 'off',
  archive_mode: 'off',
  restore_command: '',
  archive_cleanup_command: '',
  recovery_end_command: '',
  promote_trigger_file: '',
  primary_conninfo: '',
  synchronous_standby_names: '',
  log_min_messages: 'fatal',
});
/** Only a prepared transaction can hold a lock here, and it will not let go. */
const LOCK_TIMEOUT_MS = 10;

export async function checkFolder({ data, assignments }: ServerOptions, report: CheckReport): Promise<void> {
  const around = await loadSurroundings({ data, assignments: [...assignments, ...SECLUSION] });
  const files = new OverlayFileSystem(around.files);
  const missing = await missingParts(files);
  if (missing.length > 1 || !(await files.stat(STATE_FOLDER))) throw new Error(`"${data}" is not a data folder`);
  await takeLock(data, 'server', { isLibrary: true });
  for (const name of ['wal', 'storage'] as const) await takeLock(data, name, { patienceMs: ORPHAN_PATIENCE_MS });

  // A recovery that could fetch no more would end, or fail. A standby waits, and answers meanwhile.
  if (await files.stat(SIGNAL_FILES.archive)) await files.rename(SIGNAL_FILES.archive, SIGNAL_FILES.standby);
  for (const path of missing) report.findings.push({ kind: 'file', path, message: 'it is missing' });
  try {
    if (missing.length === 0) {
      const server = await serveOwn({ ...around, files, leave: () => undefined });
      const connect = async (database = 'postgres'): Promise<pg.Client> => {
        const client = new pg.Client({ ...server.target, database }).on('error', () => undefined);
        await client.connect();
        return client;
      };
      return await checkServer({ connect, files: filesOf(files), lockTimeoutMs: LOCK_TIMEOUT_MS }, report);
    }
  } catch (error) {
    const message = `it cannot be opened: ${describeFailure(error)}`;
    if (isDamage(error) || hasStatus(error, Status.dataLoss)) report.findings.push({ kind: 'server', message });
    else report.skipped.push({ message });
  }
  if (report.checked.files === 0) await checkPages(filesOf(files), report);
}

async function missingParts(files: FileSystem): Promise<string[]> {
  const missing = [];
  for (const path of [CONTROL_FILE_PATH, 'pg_wal']) if (!(await files.stat(path))) missing.push(path);
  return missing;
}
