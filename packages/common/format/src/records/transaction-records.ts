/**
 * The records that end a transaction. Commit and abort share a layout, in which each part after the time is
 * present only if a flag announces it:
 *
 *     int64   time, in microseconds since 2000
 *     uint32  flags                                   if the record's info has HAS_FLAGS
 *     int32   count, then that many subtransactions   if HAS_SUBTRANSACTIONS
 *     int32   count, then that many RelFileNodes      if HAS_DROPS
 */
import type { Xid } from '@quintet/runtime';
import type { RelFileNode } from '../page/page.ts';
import { readUint64, writeUint64 } from '../wal/lsn.ts';
import { ResourceManagerId, type WalRecord } from '../wal/record.ts';
import { readRelFileNode, REL_FILE_NODE_SIZE, writeRelFileNode } from './rel-file-node.ts';

export const TransactionRecordKind = { commit: 0x00, abort: 0x20 } as const;

const KIND_MASK = 0x70;
const HAS_FLAGS = 0x80;
const HAS_SUBTRANSACTIONS = 1 << 1;
const HAS_DROPS = 1 << 2;

/** 2000-01-01, from which PostgreSQL's timestamps count. */
const POSTGRES_EPOCH_MS = 946_684_800_000;

export interface TransactionEnd {
  readonly xid: Xid;
  /** When it ended, as `Clock.wallMs` gives it. */
  readonly wallMs: number;
  /** Subtransactions that share its fate. */
  readonly subtransactions: readonly Xid[];
  /** Relations whose files go with it: at a commit those that it dropped, at an abort those that it created. */
  readonly drops: readonly RelFileNode[];
}

export function commitRecord(end: TransactionEnd): WalRecord {
  return endRecord(TransactionRecordKind.commit, end);
}

export function abortRecord(end: TransactionEnd): WalRecord {
  return endRecord(TransactionRecordKind.abort, end);
}

function endRecord(kind: number, { xid, wallMs, subtransactions, drops }: TransactionEnd): WalRecord {
  const flags = (subtransactions.length > 0 ? HAS_SUBTRANSACTIONS : 0) | (drops.length > 0 ? HAS_DROPS : 0);
  const main = Buffer.allocUnsafe(
    8 +
      (flags ? 4 : 0) +
      (flags & HAS_SUBTRANSACTIONS ? 4 + 4 * subtransactions.length : 0) +
      (flags & HAS_DROPS ? 4 + REL_FILE_NODE_SIZE * drops.length : 0),
  );
  writeUint64(main, 0, Math.max(0, Math.round((wallMs - POSTGRES_EPOCH_MS) * 1000)));
  let offset = flags ? main.writeUInt32LE(flags, 8) : 8;
  if (flags & HAS_SUBTRANSACTIONS) {
    offset = main.writeInt32LE(subtransactions.length, offset);
    for (const subtransaction of subtransactions) offset = main.writeUInt32LE(subtransaction, offset);
  }
  if (flags & HAS_DROPS) {
    offset = main.writeInt32LE(drops.length, offset);
    for (const node of drops) offset = writeRelFileNode(main, offset, node);
  }
  return {
    resourceManager: ResourceManagerId.transaction,
    info: kind | (flags ? HAS_FLAGS : 0),
    xid,
    blocks: [],
    main,
  };
}

/** Undefined for any record but a commit or an abort. */
export function parseTransactionEnd(record: WalRecord): (TransactionEnd & { committed: boolean }) | undefined {
  if (record.resourceManager !== ResourceManagerId.transaction) return undefined;
  const kind = record.info & KIND_MASK;
  if (kind !== TransactionRecordKind.commit && kind !== TransactionRecordKind.abort) return undefined;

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
    committed: kind === TransactionRecordKind.commit,
    xid: record.xid,
    wallMs: readUint64(main, 0) / 1000 + POSTGRES_EPOCH_MS,
    subtransactions: flags & HAS_SUBTRANSACTIONS ? readList(4, (at) => main.readUInt32LE(at) as Xid) : [],
    drops: flags & HAS_DROPS ? readList(REL_FILE_NODE_SIZE, (at) => readRelFileNode(main, at)) : [],
  };
}
