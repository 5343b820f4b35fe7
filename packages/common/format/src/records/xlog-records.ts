/** The log's own records: checkpoints, the OID counter, marks for recovery, and whole pages. */
import { INVALID_XID, type Lsn, type Oid, type Xid } from '@quintet/runtime';
import { readUint64, writeUint64 } from '../wal/lsn.ts';
import { type BlockReference, ResourceManagerId, type WalRecord } from '../wal/record.ts';
import { readTime, writeTime } from './transaction-records.ts';

export const XlogRecordKind = {
  shutdownCheckpoint: 0x00,
  onlineCheckpoint: 0x10,
  nextOid: 0x30,
  switchSegment: 0x40,
  backupEnd: 0x50,
  restorePoint: 0x70,
  pageImageForHint: 0xa0,
  pageImage: 0xb0,
} as const;

export interface Checkpoint {
  /** Where replay starts. */
  readonly redoLsn: Lsn;
  readonly timeline: number;
  readonly fullPageWrites: boolean;
  /** With its epoch. */
  readonly nextXid: number;
  readonly nextOid: Oid;
  readonly nextMultiXact: number;
  readonly nextMultiXactOffset: number;
  readonly oldestXid: Xid;
  readonly oldestXidDatabase: Oid;
  readonly oldestMultiXact: number;
  readonly oldestMultiXactDatabase: Oid;
  /** In seconds since 1970. */
  readonly time: number;
}

/**
 *      0 redo LSN       8 timeline      12 previous timeline   16 full_page_writes   24 next XID, with its epoch
 *     32 next OID      36 next multi    40 next multi offset   44 oldest XID         48 its database
 *     52 oldest multi  56 its database  64 time                72 three XIDs that Quintet leaves zero
 */
export const CHECKPOINT_SIZE = 88;

export function encodeCheckpoint(checkpoint: Checkpoint): Buffer {
  const bytes = Buffer.alloc(CHECKPOINT_SIZE);
  writeUint64(bytes, 0, checkpoint.redoLsn);
  bytes.writeUInt32LE(checkpoint.timeline, 8);
  bytes.writeUInt32LE(checkpoint.timeline, 12);
  bytes[16] = Number(checkpoint.fullPageWrites);
  writeUint64(bytes, 24, checkpoint.nextXid);
  bytes.writeUInt32LE(checkpoint.nextOid, 32);
  bytes.writeUInt32LE(checkpoint.nextMultiXact, 36);
  bytes.writeUInt32LE(checkpoint.nextMultiXactOffset, 40);
  bytes.writeUInt32LE(checkpoint.oldestXid, 44);
  bytes.writeUInt32LE(checkpoint.oldestXidDatabase, 48);
  bytes.writeUInt32LE(checkpoint.oldestMultiXact, 52);
  bytes.writeUInt32LE(checkpoint.oldestMultiXactDatabase, 56);
  writeUint64(bytes, 64, checkpoint.time);
  return bytes;
}

export function decodeCheckpoint(bytes: Buffer): Checkpoint {
  return {
    redoLsn: readUint64(bytes, 0) as Lsn,
    timeline: bytes.readUInt32LE(8),
    fullPageWrites: bytes[16] !== 0,
    nextXid: readUint64(bytes, 24),
    nextOid: bytes.readUInt32LE(32) as Oid,
    nextMultiXact: bytes.readUInt32LE(36),
    nextMultiXactOffset: bytes.readUInt32LE(40),
    oldestXid: bytes.readUInt32LE(44) as Xid,
    oldestXidDatabase: bytes.readUInt32LE(48) as Oid,
    oldestMultiXact: bytes.readUInt32LE(52),
    oldestMultiXactDatabase: bytes.readUInt32LE(56) as Oid,
    time: readUint64(bytes, 64),
  };
}

export function checkpointRecord(checkpoint: Checkpoint, shutdown: boolean): WalRecord {
  const kind = shutdown ? XlogRecordKind.shutdownCheckpoint : XlogRecordKind.onlineCheckpoint;
  return xlogRecord(kind, encodeCheckpoint(checkpoint));
}

export function parseCheckpointRecord(record: WalRecord): Checkpoint | undefined {
  const isCheckpoint =
    isXlogRecord(record, XlogRecordKind.shutdownCheckpoint) || isXlogRecord(record, XlogRecordKind.onlineCheckpoint);
  return isCheckpoint ? decodeCheckpoint(record.main) : undefined;
}

/** Says that OIDs below `nextOid` may have been handed out. */
export function nextOidRecord(nextOid: Oid): WalRecord {
  const main = Buffer.allocUnsafe(4);
  main.writeUInt32LE(nextOid);
  return xlogRecord(XlogRecordKind.nextOid, main);
}

export function parseNextOidRecord(record: WalRecord): Oid | undefined {
  return isXlogRecord(record, XlogRecordKind.nextOid) ? (record.main.readUInt32LE(0) as Oid) : undefined;
}

/** Ends its segment: the rest of that is padding, and counts as part of the record. */
export function switchRecord(): WalRecord {
  return xlogRecord(XlogRecordKind.switchSegment, Buffer.alloc(0));
}

/** The files of the backup that began at `startLsn` hold no change from after this record. */
export function backupEndRecord(startLsn: Lsn): WalRecord {
  const main = Buffer.allocUnsafe(8);
  writeUint64(main, 0, startLsn);
  return xlogRecord(XlogRecordKind.backupEnd, main);
}

export function parseBackupEnd(record: WalRecord): Lsn | undefined {
  return isXlogRecord(record, XlogRecordKind.backupEnd) ? (readUint64(record.main, 0) as Lsn) : undefined;
}

export const MAX_RESTORE_POINT_BYTES = 63;

export function restorePointRecord(name: string, wallMs: number): WalRecord {
  const main = Buffer.alloc(8 + MAX_RESTORE_POINT_BYTES + 1);
  writeTime(main, 0, wallMs);
  main.write(name, 8, MAX_RESTORE_POINT_BYTES);
  return xlogRecord(XlogRecordKind.restorePoint, main);
}

export function parseRestorePoint(record: WalRecord): { name: string; wallMs: number } | undefined {
  if (!isXlogRecord(record, XlogRecordKind.restorePoint)) return undefined;
  return { name: record.main.toString('utf8', 8, record.main.indexOf(0, 8)), wallMs: readTime(record.main, 0) };
}

/** Logs whole pages, as an index build does. Each of `blocks` must have its image by the time it is inserted. */
export function pageImageRecord(xid: Xid, blocks: readonly BlockReference[]): WalRecord {
  return { ...xlogRecord(XlogRecordKind.pageImage, Buffer.alloc(0)), xid, blocks };
}

function isXlogRecord(record: WalRecord, kind: number): boolean {
  return record.resourceManager === ResourceManagerId.xlog && (record.info & 0xf0) === kind;
}

function xlogRecord(info: number, main: Buffer): WalRecord {
  return { resourceManager: ResourceManagerId.xlog, info, xid: INVALID_XID, blocks: [], main };
}
