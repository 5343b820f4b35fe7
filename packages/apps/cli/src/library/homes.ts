/** The two places where an embedded database can live. */
import { resolve } from 'node:path';
import { MemoryFileSystem, OperatorFiles, ServerSettings, systemClock } from '@quintet/runtime';
import { prepareDataFolder } from '../folder/data-folder.ts';
import { ORPHAN_PATIENCE_MS, takeLock } from '../folder/lock-file.ts';
import { embeddedRoster, removeRoster, writeRoster } from '../folder/roster.ts';
import { loadSurroundings, loggerFor, readSettings, type ServerOptions, type Surroundings } from '../hosting.ts';

export interface Home extends Surroundings {
  /** Lets go of it, once no service is running. */
  leave(): void;
}

/** With the files in memory, a long log is all cost, and so is a large cache in front of them. */
const MEMORY_SETTINGS = Object.entries({ max_wal_size: '64MB', min_wal_size: '2MB', shared_buffers: '8MB' });

export function homeInMemory(assignments: ServerOptions['assignments']): Promise<Home> {
  const settings = new ServerSettings(assignments, MEMORY_SETTINGS);
  const [files, operatorFiles] = [new MemoryFileSystem(), new OperatorFiles()];
  return readSettings({ files, operatorFiles, settings, logger: loggerFor(settings), leave: () => undefined });
}

/** A copy has settings of its own, since each can be reloaded. */
export function homeOfCopy(original: Home, files: MemoryFileSystem): Home {
  const settings = original.settings.copy();
  return { ...original, files, settings, logger: loggerFor(settings) };
}

/** Takes the locks that `quintet start` does. */
export async function homeInFolder(folder: string, assignments: ServerOptions['assignments']): Promise<Home> {
  if (typeof folder !== 'string' || folder === '') throw new TypeError('data needs the name of a folder');
  const data = resolve(folder);
  // A mistyped setting should leave no folder behind.
  new ServerSettings(assignments);
  prepareDataFolder(data);
  const undo = [await takeLock(data, 'server', { isLibrary: true }), () => removeRoster(data)];
  const leave = (): void =>
    undo
      .splice(0)
      .reverse()
      .forEach((step) => step());
  try {
    for (const name of ['wal', 'storage'] as const) {
      undo.push(await takeLock(data, name, { patienceMs: ORPHAN_PATIENCE_MS }));
    }
    removeRoster(data);
    writeRoster(data, embeddedRoster());
    // A process that ended now would leave the folder as a crash does.
    undo.push(systemClock.after(Infinity, () => undefined).cancel);
    return { ...(await loadSurroundings({ data, assignments })), leave };
  } catch (error) {
    leave();
    throw error;
  }
}
