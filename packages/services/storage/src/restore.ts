/** Making a backup's folder ready for replay. Every step can be taken again, until the last one renames the label. */
import {
  BACKUP_LABEL_FILE,
  CONTROL_FILE_PATH,
  parseTablespaceMap,
  TABLESPACE_MAP_FILE,
  tablespaceLink,
} from '@quintet/format';
import { type FileSystem, readWholeFile, replaceFile } from '@quintet/runtime';

export async function beginRestore(files: FileSystem, control: Buffer): Promise<void> {
  const map = await readWholeFile(files, TABLESPACE_MAP_FILE);
  if (map) {
    await files.makeFolder('pg_tblspc');
    for (const { oid, location } of parseTablespaceMap(map.toString())) {
      await files.removeFolder(tablespaceLink(oid));
      await files.link(tablespaceLink(oid), location);
    }
    await files.syncFolder('pg_tblspc');
    await files.rename(TABLESPACE_MAP_FILE, `${TABLESPACE_MAP_FILE}.old`);
  }
  await replaceFile(files, CONTROL_FILE_PATH, control);
  await files.rename(BACKUP_LABEL_FILE, `${BACKUP_LABEL_FILE}.old`);
  await files.syncFolder('');
}
