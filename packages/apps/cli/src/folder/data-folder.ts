import { accessSync, chmodSync, constants, existsSync, mkdirSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { errorCodeOf, STATE_FOLDER } from '@quintet/runtime';

const REASONS: Readonly<Record<string, string>> = {
  EACCES: 'permission denied',
  EPERM: 'permission denied',
  EROFS: 'the file system is read-only',
  ENOSPC: 'the disk is full',
  ENOTDIR: 'it is not a folder',
  EEXIST: 'it is not a folder',
};

/** An operator may put settings, rules and certificates there first. */
const EXPECTED_IN_NEW_FOLDER = /^\.|^lost\+found$|^(postgresql(\.auto)?|pg_hba|pg_ident)\.conf$|\.(crt|key|crl)$/;
/** Beside a `postgresql.conf`, which may include them. */
const INCLUDED = /\.(conf|d)$/;

/** Creates the folder if need be, and refuses one that is somebody else's or cannot be written. */
export function prepareDataFolder(data: string): void {
  const stateFolder = join(data, STATE_FOLDER);
  try {
    if (!existsSync(data)) makeFolders(data);
    const names = readdirSync(data);
    const mayInclude = names.includes('postgresql.conf');
    const foreign = names.some((name) => !EXPECTED_IN_NEW_FOLDER.test(name) && !(mayInclude && INCLUDED.test(name)));
    if (foreign && !existsSync(stateFolder)) throw new Error('it is not empty, and Quintet did not create it');
    mkdirSync(stateFolder, { recursive: true, mode: 0o700 });
    for (const folder of [data, stateFolder]) accessSync(folder, constants.W_OK);
    // A volume may belong to root and be shared through its group. The files in it are private all the same.
    const { mode, uid } = statSync(data);
    if (mode & 0o077 && uid === process.getuid?.()) chmodSync(data, 0o700);
  } catch (error) {
    const reason = REASONS[errorCodeOf(error) ?? ''] ?? (error as Error).message;
    throw new Error(`cannot use the data folder "${data}": ${reason}`, { cause: error });
  }
}

/** Node's own recursive mkdir never returns where a file system, such as /proc, refuses a name as missing. */
function makeFolders(folder: string): void {
  const parent = join(folder, '..');
  if (!existsSync(parent)) makeFolders(parent);
  try {
    mkdirSync(folder, { mode: 0o700 });
  } catch (error) {
    if (errorCodeOf(error) !== 'EEXIST') throw error;
  }
}
