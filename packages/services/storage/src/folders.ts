/** The folders of databases and tablespaces. Replay may make each change any number of times. */
import { databaseFolder, type FolderChange, tablespaceFolder, tablespaceLink, VERSION_FOLDER } from '@quintet/format';
import type { FileSystem, Oid } from '@quintet/runtime';
import type { OpenFiles } from './open-files.ts';

export const VERSION_FILE = 'PG_VERSION';
export const VERSION_TEXT = Buffer.from('15\n');

export class Folders {
  constructor(
    private readonly files: FileSystem,
    private readonly open: OpenFiles,
  ) {}

  async apply(change: FolderChange): Promise<void> {
    switch (change.kind) {
      case 'create database': {
        const path = `${databaseFolder(change.tablespace, change.database)}/${VERSION_FILE}`;
        return this.open.change(path, (file) => file.write(VERSION_TEXT, 0));
      }
      case 'drop database':
        for (const tablespace of change.tablespaces) {
          const folder = databaseFolder(tablespace, change.database);
          for (const name of await this.files.list(folder)) await this.open.remove(`${folder}/${name}`);
          await this.open.removeFolder(folder);
        }
        return;
      case 'create tablespace':
        return this.#createTablespace(change.tablespace, change.location);
      case 'drop tablespace':
        return this.#dropTablespace(change.tablespace);
    }
  }

  async #createTablespace(tablespace: Oid, location: string): Promise<void> {
    const link = tablespaceLink(tablespace);
    if (location !== '' && !(await this.files.stat(link))) {
      await this.files.makeFolder(`${location}/${VERSION_FOLDER}`);
      await this.files.link(link, location);
    }
    await this.open.makeFolder(tablespaceFolder(tablespace));
  }

  /** It was empty when it was dropped. Any file that somebody has put there since keeps its folders. */
  async #dropTablespace(tablespace: Oid): Promise<void> {
    const folder = tablespaceFolder(tablespace);
    const removeIfEmpty = async (path: string): Promise<boolean> => {
      const isEmpty = (await this.files.stat(path))?.isFolder !== false && (await this.files.list(path)).length === 0;
      if (isEmpty) await this.open.removeFolder(path);
      return isEmpty;
    };
    for (const database of await this.files.list(folder)) await removeIfEmpty(`${folder}/${database}`);
    if (await removeIfEmpty(folder)) await this.open.removeFolder(tablespaceLink(tablespace));
  }
}
