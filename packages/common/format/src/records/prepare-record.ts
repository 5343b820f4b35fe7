/**
 * All that must be known of a prepared transaction after a crash. It is the body of the PREPARE record and, with a
 * CRC after it, the contents of a file in `pg_twophase`. Every part is padded to a multiple of eight bytes.
 *
 *      0 magic       4 length with the CRC   8 xid   12 database   16 time   24 owner
 *     28 number of subtransactions   32 of files to drop at commit   36 at abort   54 length of the name
 *     72 the name, the subtransactions, and the two lists of files
 *     then notes, up to one of kind zero:  | length (4) | kind (1) | unused (3) | data |
 *
 * A lock's note is | three fields (4 each) | a fourth (2) | type (1) | method (1) | mode (4) |.
 */
import { type Oid, SqlError, type Xid } from '@quintet/runtime';
import { maxAlign } from '../page/page-header.ts';
import type { RelFileNode } from '../page/page.ts';
import { crc32c } from '../wal/crc32c.ts';
import { ResourceManagerId, type WalRecord } from '../wal/record.ts';
import { readRelFileNode, REL_FILE_NODE_SIZE, writeRelFileNode } from './rel-file-node.ts';
import { readTime, TransactionRecordKind, writeTime } from './transaction-records.ts';

export interface PreparedLock {
  readonly kind: 'relation' | 'advisory';
  /** A relation's OID, or an advisory lock's three numbers. */
  readonly fields: readonly number[];
  readonly mode: number;
}

export interface PreparedState {
  readonly xid: Xid;
  readonly gid: string;
  readonly database: Oid;
  readonly owner: Oid;
  readonly wallMs: number;
  readonly subtransactions: readonly Xid[];
  readonly drops: Readonly<Record<'commit' | 'abort', readonly RelFileNode[]>>;
  readonly locks: readonly PreparedLock[];
  readonly serializable: boolean;
}

const MAGIC = 0x57f94534;
const HEADER_SIZE = 72;
const CRC_SIZE = 4;
const NOTE_HEADER_SIZE = 8;
const NoteKind = { end: 0, lock: 1, predicateLock: 4 } as const;
const LOCK_NOTE_SIZE = 20;
const PREDICATE_NOTE_SIZE = 24;
const LOCK_TYPES = { relation: [0, 1], advisory: [10, 2] } as const;

function list<T>(items: readonly T[], size: number, write: (bytes: Buffer, at: number, item: T) => unknown): Buffer {
  const bytes = Buffer.alloc(items.length * size);
  items.forEach((item, index) => write(bytes, index * size, item));
  return bytes;
}

function note(kind: number, data: Buffer): Buffer {
  const header = Buffer.alloc(NOTE_HEADER_SIZE);
  header.writeUInt32LE(data.length);
  header[4] = kind;
  return Buffer.concat([header, data]);
}

function lockNote(database: Oid, { kind, fields: [first, second = 0, third = 0], mode }: PreparedLock): Buffer {
  const data = Buffer.alloc(LOCK_NOTE_SIZE);
  [database, first!, second, third, mode].forEach((word, index) => data.writeUInt32LE(word, index * 4));
  data.set(LOCK_TYPES[kind], 14);
  return note(NoteKind.lock, data);
}

function readLock(data: Buffer): PreparedLock {
  const [first, mode] = [data.readUInt32LE(4), data.readUInt32LE(16)];
  if (data[14] === LOCK_TYPES.relation[0]) return { kind: 'relation', fields: [first], mode };
  return { kind: 'advisory', fields: [first, data.readUInt32LE(8), data.readUInt16LE(12)], mode };
}

export function prepareRecord(state: PreparedState): WalRecord {
  const { xid, database, subtransactions, drops } = state;
  const gid = Buffer.from(`${state.gid}\0`);
  const parts = [
    Buffer.alloc(HEADER_SIZE),
    gid,
    list(subtransactions, 4, (bytes, at, subtransaction) => bytes.writeUInt32LE(subtransaction, at)),
    list(drops.commit, REL_FILE_NODE_SIZE, writeRelFileNode),
    list(drops.abort, REL_FILE_NODE_SIZE, writeRelFileNode),
    ...state.locks.map((lock) => lockNote(database, lock)),
    ...(state.serializable ? [note(NoteKind.predicateLock, Buffer.alloc(PREDICATE_NOTE_SIZE))] : []),
    note(NoteKind.end, Buffer.alloc(0)),
  ];
  const main = Buffer.concat(parts.map((part) => Buffer.concat([part], maxAlign(part.length))));
  [MAGIC, main.length + CRC_SIZE, xid, database].forEach((word, index) => main.writeUInt32LE(word, index * 4));
  writeTime(main, 16, state.wallMs);
  const counts = [subtransactions.length, drops.commit.length, drops.abort.length];
  [state.owner, ...counts].forEach((word, index) => main.writeUInt32LE(word, 24 + index * 4));
  main.writeUInt16LE(gid.length, 54);
  return { resourceManager: ResourceManagerId.transaction, info: TransactionRecordKind.prepare, xid, blocks: [], main };
}

/** The contents of the transaction's file in `pg_twophase`, or undefined for any other kind of record. */
export function stateFileOf({ resourceManager, info, main }: WalRecord): Buffer | undefined {
  if (resourceManager !== ResourceManagerId.transaction || (info & 0xf0) !== TransactionRecordKind.prepare)
    return undefined;
  const file = Buffer.concat([main], main.length + CRC_SIZE);
  file.writeUInt32LE(crc32c(main, 0, main.length) >>> 0, main.length);
  return file;
}

export function decodeStateFile(file: Buffer): PreparedState {
  const end = file.length - CRC_SIZE;
  if (end < HEADER_SIZE || file.readUInt32LE(0) !== MAGIC || file.readUInt32LE(end) !== crc32c(file, 0, end) >>> 0) {
    throw new SqlError('data_corrupted', 'a file in pg_twophase is damaged');
  }
  let position = HEADER_SIZE;
  const take = (size: number): Buffer => file.subarray(position, (position += maxAlign(size))).subarray(0, size);
  const takeList = <T>(countAt: number, size: number, read: (bytes: Buffer, at: number) => T): T[] => {
    const length = file.readUInt32LE(countAt);
    const bytes = take(length * size);
    return Array.from({ length }, (_, index) => read(bytes, index * size));
  };
  const gid = take(file.readUInt16LE(54)).subarray(0, -1).toString();
  const subtransactions = takeList(28, 4, (bytes, at) => bytes.readUInt32LE(at) as Xid);
  const drops = {
    commit: takeList(32, REL_FILE_NODE_SIZE, readRelFileNode),
    abort: takeList(36, REL_FILE_NODE_SIZE, readRelFileNode),
  };
  const locks: PreparedLock[] = [];
  let serializable = false;
  for (let header; (header = take(NOTE_HEADER_SIZE))[4] !== NoteKind.end;) {
    const data = take(header.readUInt32LE(0));
    if (header[4] === NoteKind.lock) locks.push(readLock(data));
    else serializable = true;
  }
  const [xid, database, owner] = [8, 12, 24].map((at) => file.readUInt32LE(at)) as [Xid, Oid, Oid];
  return { xid, gid, database, owner, wallMs: readTime(file, 16), subtransactions, drops, locks, serializable };
}
