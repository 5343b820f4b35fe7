import { accessSync, constants, existsSync, mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { CONFIGURATION_FILE, errorCodeOf, STATE_FOLDER } from '@quintet/runtime';

const REASONS: Readonly<Record<string, string>> = {
  EACCES: 'permission denied',
  EPERM: 'permission denied',
  EROFS: 'the file system is read-only',
  ENOSPC: 'the disk is full',
  ENOTDIR: 'it is not a folder',
  EEXIST: 'it is not a folder',
};

/** Creates the folder if need be, and refuses one that is somebody else's or cannot be written. */
export function prepareDataFolder(data: string): void {
  const stateFolder = join(data, STATE_FOLDER);
  try {
    if (!existsSync(data)) makeFolders(data);
    const foreign = readdirSync(data).some(
      (name) => ![CONFIGURATION_FILE, 'lost+found'].includes(name) && name[0] !== '.',
    );
    if (foreign && !existsSync(stateFolder)) throw new Error('it is not empty, and Quintet did not create it');
    mkdirSync(stateFolder, { recursive: true, mode: 0o700 });
    for (const folder of [data, stateFolder]) accessSync(folder, constants.W_OK);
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
