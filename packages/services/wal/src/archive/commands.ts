/** The administrator's shell commands. Only names that wal itself makes are ever put into one. */
import { segmentFileName, segmentOf, timelineOfSegment } from '@quintet/format';
import { type CommandOutcome, type Lifetime, readWholeFile, SqlError } from '@quintet/runtime';
import { WAL_FOLDER } from '../segment-files.ts';
import type { StoredLog } from '../stored-log.ts';

type CommandSetting = 'archive_command' | 'restore_command' | 'archive_cleanup_command' | 'recovery_end_command';

const RESTORED_PATH = `${WAL_FOLDER}/RECOVERYXLOG`;
/** Higher ones are the shell's own: the command was not found, or was killed. */
const LAST_ORDINARY_STATUS = 125;

export async function runCommand(
  { host, state }: StoredLog,
  setting: CommandSetting,
  lifetime: Lifetime,
  file = { name: '', path: '' },
): Promise<CommandOutcome> {
  const oldest = segmentOf(state.redoLsn);
  const values = { f: file.name, p: file.path, r: segmentFileName(oldest, timelineOfSegment(state.history, oldest)) };
  const command = host.settings
    .get(setting)
    .replace(/%([fpr%])/g, (_match, letter: keyof typeof values | '%') => (letter === '%' ? letter : values[letter]));
  return host.files.run?.(command, lifetime) ?? { status: 127, complaint: 'the data is not in a folder' };
}

/** For one whose failure costs nothing but a warning. */
export async function runOptionalCommand(log: StoredLog, setting: CommandSetting): Promise<void> {
  if (log.host.settings.get(setting) === '') return;
  const outcome = await runCommand(log, setting, log.lifetime);
  if (outcome.status !== 0) log.host.logger.warn({ ...outcome }, `${setting} failed`);
}

/** Undefined if the archive does not have it. A command that could not run is an error, lest recovery end early. */
export async function restoreFile(log: StoredLog, name: string, lifetime: Lifetime): Promise<Buffer | undefined> {
  const { files, settings } = log.host;
  if (settings.get('restore_command') === '') return undefined;
  await files.remove(RESTORED_PATH);
  const { status, complaint } = await runCommand(log, 'restore_command', lifetime, { name, path: RESTORED_PATH });
  if (status > LAST_ORDINARY_STATUS) {
    throw new SqlError('io_error', `could not restore file "${name}" from archive: status ${status}: ${complaint}`);
  }
  const contents = status === 0 ? await readWholeFile(files, RESTORED_PATH) : undefined;
  await files.remove(RESTORED_PATH);
  return contents;
}
