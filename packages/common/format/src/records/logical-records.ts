/**
 * Messages in the log, which change no page and are only for those who decode it.
 *
 *     message    0 database    4 is transactional    8 size of the prefix, with its zero byte    16 size of the content
 *               24 the prefix, then the content
 *
 * A user's message names its database. One that names none is a note from the server, which says what a decoder cannot
 * learn from the heap's records. Its prefix is its kind, and its content is a list of numbers and then some bytes:
 *
 *     note       0 database    4 a count    8 that many numbers, then the bytes
 */
import { INVALID_OID, type Oid, type Xid } from '@quintet/runtime';
import { writeUint64 } from '../wal/lsn.ts';
import { ResourceManagerId, type WalRecord } from '../wal/record.ts';

const HEADER_SIZE = 24;
const NOTE_HEADER_SIZE = 8;

export interface LogicalMessage {
  readonly database: Oid;
  readonly isTransactional: boolean;
  readonly prefix: string;
  readonly content: Buffer;
}

/**
 * | Kind       | Numbers                         | Bytes                                                    |
 * | ---------- | ------------------------------- | -------------------------------------------------------- |
 * | `table`    | A file                          | What the catalog says of it, or none for a TOAST table   |
 * | `parent`   | The record's top transaction    |                                                          |
 * | `old row`  |                                 | The identity of the row that was just updated or deleted |
 * | `truncate` | `TruncateOption`s, then the files |                                                          |
 */
export interface DecodingNote {
  readonly kind: 'table' | 'parent' | 'old row' | 'truncate';
  readonly database: Oid;
  readonly numbers: readonly number[];
  readonly bytes: Buffer;
}

export const TruncateOption = { cascade: 1, restartIdentity: 2 } as const;

export function logicalMessageRecord(xid: Xid, message: LogicalMessage): WalRecord {
  const prefix = Buffer.from(`${message.prefix}\0`);
  const main = Buffer.concat([Buffer.alloc(HEADER_SIZE), prefix, message.content]);
  main.writeUInt32LE(message.database, 0);
  main[4] = Number(message.isTransactional);
  writeUint64(main, 8, prefix.length);
  writeUint64(main, 16, message.content.length);
  return { resourceManager: ResourceManagerId.logicalMessage, info: 0, xid, blocks: [], main };
}

/** Reads the main data of such a record. */
export function decodeLogicalMessage(main: Buffer): LogicalMessage {
  const contentAt = HEADER_SIZE + main.readUInt32LE(8);
  return {
    database: main.readUInt32LE(0) as Oid,
    isTransactional: main[4] === 1,
    prefix: main.toString('utf8', HEADER_SIZE, contentAt - 1),
    content: main.subarray(contentAt),
  };
}

export function decodingNoteRecord(xid: Xid, { kind, database, numbers, bytes }: DecodingNote): WalRecord {
  const content = Buffer.allocUnsafe(NOTE_HEADER_SIZE + 4 * numbers.length + bytes.length);
  let at = 0;
  for (const number of [database, numbers.length, ...numbers]) at = content.writeUInt32LE(number, at);
  content.set(bytes, at);
  return logicalMessageRecord(xid, { database: INVALID_OID, isTransactional: false, prefix: kind, content });
}

/** Undefined for a user's message. */
export function noteIn({ database, prefix, content }: LogicalMessage): DecodingNote | undefined {
  if (database !== INVALID_OID) return undefined;
  const length = content.readUInt32LE(4);
  return {
    kind: prefix as DecodingNote['kind'],
    database: content.readUInt32LE(0) as Oid,
    numbers: Array.from({ length }, (_, index) => content.readUInt32LE(NOTE_HEADER_SIZE + 4 * index)),
    bytes: content.subarray(NOTE_HEADER_SIZE + 4 * length),
  };
}
