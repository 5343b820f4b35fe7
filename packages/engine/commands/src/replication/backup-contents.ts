/** Which of storage's files belong in a base backup. */
import type { ClusterInspector, FolderEntry } from '@quintet/concurrency';
import {
  BACKUP_LABEL_FILE,
  CONTROL_FILE_PATH,
  relationOfFile,
  SIGNAL_FILES,
  TABLESPACE_MAP_FILE,
} from '@quintet/format';
import { STATE_FOLDER, type Task, waitFor } from '@quintet/runtime';

export interface BackupEntry extends FolderEntry {
  /** Within the data folder. */
  readonly path: string;
}

/** The backup has its own of these. The state folder holds terms, locks and secrets, none of which fit another server. */
const REPLACED = [STATE_FOLDER, 'pg_wal', CONTROL_FILE_PATH, BACKUP_LABEL_FILE, TABLESPACE_MAP_FILE, 'backup_manifest'];
const LEFT_OUT = new Set([...REPLACED, ...Object.values(SIGNAL_FILES), 'lost+found']);
const SCRATCH = /^pgsql_tmp|\.tmp$/;

/** All that lies below `folder`, each folder before its contents. It does not enter those in `apart`. */
export function* backupContents(
  inspector: ClusterInspector,
  folder: string,
  apart: readonly string[],
): Task<BackupEntry[]> {
  const entries = yield* waitFor(inspector.listFolder(folder), 'IO:BaseBackupRead');
  // Recovery makes an unlogged relation anew from its init fork.
  const unlogged = new Set(entries.flatMap(({ name }) => (name.endsWith('_init') && relationOfFile(name)) || []));
  const contents: BackupEntry[] = [];
  for (const entry of entries) {
    const { name } = entry;
    const path = folder === '' ? name : `${folder}/${name}`;
    if (LEFT_OUT.has(path) || apart.includes(path) || SCRATCH.test(name)) continue;
    if (unlogged.has(relationOfFile(name)!) && !name.endsWith('_init')) continue;
    contents.push({ ...entry, path });
    if (entry.isFolder) for (const inner of yield* backupContents(inspector, path, apart)) contents.push(inner);
  }
  return contents;
}
