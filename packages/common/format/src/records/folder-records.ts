/**
 * The records that make and remove the folders of databases and tablespaces.
 *
 *     create database     0 database     4 tablespace
 *     drop database       0 database     4 a count      8 the tablespaces in which it may have a folder
 *     create tablespace   0 tablespace   4 its location, ended by a zero byte
 *     drop tablespace     0 tablespace
 */
import { INVALID_XID, type Oid } from '@quintet/runtime';
import { ResourceManagerId, type WalRecord } from '../wal/record.ts';
import { SPECIAL_RELATION_UPDATE } from './storage-records.ts';

const DatabaseRecordKind = { create: 0x10, drop: 0x20 } as const;
const TablespaceRecordKind = { create: 0x00, drop: 0x10 } as const;

export type FolderChange =
  | { readonly kind: 'create database'; readonly database: Oid; readonly tablespace: Oid }
  | { readonly kind: 'drop database'; readonly database: Oid; readonly tablespaces: readonly Oid[] }
  /** An empty location puts the tablespace inside the data folder. */
  | { readonly kind: 'create tablespace'; readonly tablespace: Oid; readonly location: string }
  | { readonly kind: 'drop tablespace'; readonly tablespace: Oid };

export function folderRecord(change: FolderChange): WalRecord {
  const { database, tablespace } = ResourceManagerId;
  switch (change.kind) {
    case 'create database':
      return recordOf(database, DatabaseRecordKind.create | SPECIAL_RELATION_UPDATE, [
        change.database,
        change.tablespace,
      ]);
    case 'drop database': {
      const words = [change.database, change.tablespaces.length, ...change.tablespaces];
      return recordOf(database, DatabaseRecordKind.drop | SPECIAL_RELATION_UPDATE, words);
    }
    case 'create tablespace':
      return recordOf(tablespace, TablespaceRecordKind.create, [change.tablespace], `${change.location}\0`);
    case 'drop tablespace':
      return recordOf(tablespace, TablespaceRecordKind.drop, [change.tablespace]);
  }
}

export function parseFolderChange({ resourceManager, info, main }: WalRecord): FolderChange | undefined {
  if (resourceManager !== ResourceManagerId.database && resourceManager !== ResourceManagerId.tablespace)
    return undefined;
  const word = (index: number): Oid => main.readUInt32LE(4 * index) as Oid;
  const kind = info & 0xf0;
  if (resourceManager === ResourceManagerId.tablespace) {
    if (kind === TablespaceRecordKind.drop) return { kind: 'drop tablespace', tablespace: word(0) };
    return { kind: 'create tablespace', tablespace: word(0), location: main.toString('utf8', 4, main.length - 1) };
  }
  if (kind === DatabaseRecordKind.create) return { kind: 'create database', database: word(0), tablespace: word(1) };
  const tablespaces = Array.from({ length: word(1) }, (_, index) => word(2 + index));
  return { kind: 'drop database', database: word(0), tablespaces };
}

function recordOf(resourceManager: ResourceManagerId, info: number, words: readonly number[], text = ''): WalRecord {
  const main = Buffer.alloc(4 * words.length + Buffer.byteLength(text));
  words.forEach((word, index) => main.writeUInt32LE(word, 4 * index));
  main.write(text, 4 * words.length);
  return { resourceManager, info, xid: INVALID_XID, blocks: [], main };
}
