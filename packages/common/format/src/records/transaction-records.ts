/**
 * The records that end a transaction. Commit and abort share a layout, in which each part after the time is
 * present only if a flag announces it:
 *
 *     int64   time, in microseconds since 2000
 *     uint32  flags                                   if the record's info has HAS_FLAGS
 *     int32   count, then that many subtransactions   if HAS_SUBTRANSACTIONS
 *     int32   count, then that many RelFileNodes      if HAS_DROPS
 *     uint32  the transaction's id                    if WAS_PREPARED, as the record is then written by another
 */
import { INVALID_XID, type Xid } from '@quintet/runtime';
import type { RelFileNode } from '../page/page.ts';
import { readUint64, writeUint64 } from '../wal/lsn.ts';
import { ResourceManagerId, type WalRecord } from '../wal/record.ts';
import { readRelFileNode, REL_FILE_NODE_SIZE, writeRelFileNode } from './rel-file-node.ts';

export const TransactionRecordKind = {
  commit: 0x00,
  prepare: 0x10,
  abort: 0x20,
  commitPrepared: 0x30,
  abortPrepared: 0x40,
} as const;

const KIND_MASK = 0x70;
const HAS_FLAGS = 0x80;
const HAS_SUBTRANSACTIONS = 1 << 1;
const HAS_DROPS = 1 << 2;
const WAS_PREPARED = 1 << 4;

/** 2000-01-01, from which PostgreSQL's timestamps count. */
export const POSTGRES_EPOCH_MS = 946_684_800_000;

export interface TransactionEnd {
  readonly xid: Xid;
  /** When it ended, as `Clock.wallMs` gives it. */
  readonly wallMs: number;
  /** Subtransactions that share its fate. */
  readonly subtransactions: readonly Xid[];
  /** Relations whose files go with it: at a commit those that it dropped, at an abort those that it created. */
  readonly drops: readonly RelFileNode[];
  readonly prepared?: boolean;
}

export function writeTime(bytes: Buffer, offset: number, wallMs: number): void {
  writeUint64(bytes, offset, Math.max(0, Math.round((wallMs - POSTGRES_EPOCH_MS) * 1000)));
}

export function readTime(bytes: Buffer, offset: number): number {
  return readUint64(bytes, offset) / 1000 + POSTGRES_EPOCH_MS;
}

export function commitRecord(end: TransactionEnd): WalRecord {
  return endRecord(end.prepared ? TransactionRecordKind.commitPrepared : TransactionRecordKind.commit, end);
}

export function abortRecord(end: TransactionEnd): WalRecord {
  return endRecord(end.prepared ? TransactionRecordKind.abortPrepared : TransactionRecordKind.abort, end);
}

function endRecord(kind: number, { xid, wallMs, subtransactions, drops, prepared }: TransactionEnd): WalRecord {
  const flags =
    (subtransactions.length > 0 ? HAS_SUBTRANSACTIONS : 0) |
    (drops.length > 0 ? HAS_DROPS : 0) |
    (prepared ? WAS_PREPARED : 0);
  const main = Buffer.allocUnsafe(
    8 +
      (flags ? 4 : 0) +
      (prepared ? 4 : 0) +
      (flags & HAS_SUBTRANSACTIONS ? 4 + 4 * subtransactions.length : 0) +
      (flags & HAS_DROPS ? 4 + REL_FILE_NODE_SIZE * drops.length : 0),
  );
  writeTime(main, 0, wallMs);
  let offset = flags ? main.writeUInt32LE(flags, 8) : 8;
  if (flags & HAS_SUBTRANSACTIONS) {
    offset = main.writeInt32LE(subtransactions.length, offset);
    for (const subtransaction of subtransactions) offset = main.writeUInt32LE(subtransaction, offset);
  }
  if (flags & HAS_DROPS) {
    offset = main.writeInt32LE(drops.length, offset);
    for (const node of drops) offset = writeRelFileNode(main, offset, node);
  }
  if (prepared) main.writeUInt32LE(xid, offset);
  return {
    resourceManager: ResourceManagerId.transaction,
    info: kind | (flags ? HAS_FLAGS : 0),
    xid: prepared ? INVALID_XID : xid,
    blocks: [],
    main,
  };
}

/** Undefined for any record but a commit or an abort. */
export function parseTransactionEnd(record: WalRecord): (TransactionEnd & { committed: boolean }) | undefined {
  if (record.resourceManager !== ResourceManagerId.transaction) return undefined;
  const kind = record.info & KIND_MASK;
  if (kind === TransactionRecordKind.prepare) return undefined;

  const { main } = record;
  const flags = record.info & HAS_FLAGS ? main.readUInt32LE(8) : 0;
  let offset = 12;
  const readList = <T>(itemSize: number, readItem: (at: number) => T): T[] => {
    const start = offset + 4;
    const length = main.readInt32LE(offset);
    offset = start + length * itemSize;
    return Array.from({ length }, (_, index) => readItem(start + index * itemSize));
  };
  return {
    committed: kind === TransactionRecordKind.commit || kind === TransactionRecordKind.commitPrepared,
    wallMs: readTime(main, 0),
    subtransactions: flags & HAS_SUBTRANSACTIONS ? readList(4, (at) => main.readUInt32LE(at) as Xid) : [],
    drops: flags & HAS_DROPS ? readList(REL_FILE_NODE_SIZE, (at) => readRelFileNode(main, at)) : [],
    xid: flags & WAS_PREPARED ? (main.readUInt32LE(offset) as Xid) : record.xid,
    ...((flags & WAS_PREPARED) !== 0 && { prepared: true }),
  };
}
