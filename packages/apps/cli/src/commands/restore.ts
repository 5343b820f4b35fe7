/** Unpacks a backup into a new data folder, checks it, and says there how far the first start is to recover. */
import {
  appendFileSync,
  createReadStream,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join, resolve } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { formatTablespaceMap, parseTablespaceMap, TABLESPACE_MAP_FILE, tablespaceLink } from '@quintet/format';
import { AUTOMATIC_CONFIGURATION_FILE, DiskFileSystem, type FileSystem } from '@quintet/runtime';
import { type ReadEntry, Unpack } from 'tar';
import { ByteProgress, megabytes } from '../backups/byte-progress.ts';
import { claimEmptyFolder } from '../backups/empty-folder.ts';
import { MANIFEST_FILE, ManifestCheck } from '../backups/manifest-check.ts';
import { planRecovery, type RecoveryFlags } from '../backups/recovery-settings.ts';

export interface RestoreFlags extends RecoveryFlags {
  readonly data: string;
  /** Each is `OLD=NEW`. */
  readonly tablespace?: string[];
}

async function syncTree(files: FileSystem, folder: string): Promise<void> {
  for (const name of await files.list(folder)) {
    const path = join(folder, name);
    if ((await files.stat(path))?.isFolder) await syncTree(files, path);
    else await files.open(path).then(async (file) => (await file!.sync(), file!.close()));
  }
  await files.syncFolder(folder);
}

function movedLocations(flags: readonly string[]): Map<string, string> {
  return new Map(
    flags.map((flag) => {
      const [, from, to] = /^([^=]+)=(.+)$/s.exec(flag) ?? [];
      if (!from || !to) throw new Error(`--tablespace ${flag} is not of the form OLD=NEW`);
      return [resolve(from), resolve(to)];
    }),
  );
}

export async function restore(backup: string, flags: RestoreFlags): Promise<void> {
  const plan = planRecovery(flags);
  const moves = movedLocations(flags.tablespace ?? []);
  const data = resolve(flags.data);
  if (![MANIFEST_FILE, 'base.tar'].every((name) => existsSync(join(backup, name)))) {
    throw new Error(`"${backup}" is not a finished backup: it needs base.tar and ${MANIFEST_FILE}`);
  }
  const check = new ManifestCheck(readFileSync(join(backup, MANIFEST_FILE), 'utf8'));
  const archives = readdirSync(backup).filter((name) => name.endsWith('.tar'));
  const progress = new ByteProgress('Unpacking');
  const unpack = (archive: string, cwd: string, prefix: string): Promise<void> =>
    pipeline(
      createReadStream(join(backup, archive)).on('data', (chunk) => progress.add(chunk.length)),
      new Unpack({
        cwd,
        strict: true,
        preserveOwner: false,
        // It takes any stream, whatever its declaration says.
        transform: (entry) => check.watch(prefix + entry.path) as ReadEntry | undefined,
      }),
    );

  const undoings = [claimEmptyFolder(data)];
  progress.start(archives.reduce((sum, name) => sum + statSync(join(backup, name)).size, 0));
  try {
    await unpack('base.tar', data, '');
    mkdirSync(join(data, 'pg_wal'), { recursive: true });
    if (archives.includes('pg_wal.tar')) await unpack('pg_wal.tar', join(data, 'pg_wal'), 'pg_wal/');
    const mapPath = join(data, TABLESPACE_MAP_FILE);
    const original = existsSync(mapPath) ? parseTablespaceMap(readFileSync(mapPath, 'utf8')) : [];
    const stray = [...moves.keys()].find((from) => !original.some(({ location }) => location === from));
    if (stray) throw new Error(`the backup has no tablespace at "${stray}"`);
    const tablespaces = original.map(({ oid, location }) => ({ oid, location: moves.get(location) ?? location }));
    for (const { oid, location } of tablespaces) {
      if (existsSync(location) && readdirSync(location).length > 0) {
        throw new Error(
          `the tablespace's folder "${location}" is not empty: give it another with --tablespace OLD=NEW`,
        );
      }
      undoings.push(claimEmptyFolder(location));
      await unpack(`${oid}.tar`, location, `${tablespaceLink(oid)}/`);
    }
    check.finish();
    if (moves.size > 0) writeFileSync(mapPath, formatTablespaceMap(tablespaces));
    appendFileSync(join(data, AUTOMATIC_CONFIGURATION_FILE), `\n${plan.lines}`, { mode: 0o600 });
    if (plan.signalFile) writeFileSync(join(data, plan.signalFile), '', { mode: 0o600 });
    for (const folder of [data, ...tablespaces.map(({ location }) => location)])
      await syncTree(new DiskFileSystem(folder), '');
  } catch (error) {
    for (const undo of undoings) undo();
    throw error;
  } finally {
    progress.stop();
  }
  console.log(
    `Restored ${megabytes(progress.done)} to ${flags.data}. Recovery begins with: quintet start --data ${flags.data}`,
  );
}
