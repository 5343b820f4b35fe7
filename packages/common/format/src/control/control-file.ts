/**
 * `global/pg_control` says where recovery starts. Its contents fit one disk sector, so a write cannot tear them.
 *
 *       0 system identifier    8 layout version   12 catalog version   16 state   24 time   32 checkpoint's LSN
 *      40 a copy of the checkpoint               128 recovery and backup positions
 *     172 the server's settings                  204 the constants that it was built with           288 CRC-32C
 */
import { type Lsn, SqlError } from '@quintet/runtime';
import { BLOCKS_PER_SEGMENT, CATALOG_VERSION } from '../page/fork-path.ts';
import { PAGE_SIZE } from '../page/page.ts';
import { type Checkpoint, CHECKPOINT_SIZE, decodeCheckpoint, encodeCheckpoint } from '../records/xlog-records.ts';
import { crc32c } from '../wal/crc32c.ts';
import { WAL_PAGE_SIZE, WAL_SEGMENT_SIZE } from '../wal/log-pages.ts';
import { readUint64, writeUint64 } from '../wal/lsn.ts';

export const CONTROL_FILE_PATH = 'global/pg_control';
export const ClusterState = { shutDown: 1, shutDownInRecovery: 2, inArchiveRecovery: 5, inProduction: 6 } as const;
export type ClusterState = (typeof ClusterState)[keyof typeof ClusterState];

const FILE_SIZE = 8192;
const LAYOUT_VERSION = 1300;
const CHECKPOINT_OFFSET = 40;
const CRC_OFFSET = 288;
const WAL_LEVELS = ['minimal', 'replica', 'logical'] as const;

/** The 32-bit fields that are the same in every folder: their offsets and values. */
export const CONTROL_CONSTANTS = {
  layoutVersion: [8, LAYOUT_VERSION],
  catalogVersion: [12, CATALOG_VERSION],
  unloggedLsn: [128, 1000],
  locksPerTransaction: [196, 64],
  alignment: [204, 8],
  pageSize: [216, PAGE_SIZE],
  blocksPerSegment: [220, BLOCKS_PER_SEGMENT],
  walPageSize: [224, WAL_PAGE_SIZE],
  walSegmentSize: [228, WAL_SEGMENT_SIZE],
  nameSize: [232, 64],
  indexColumns: [236, 32],
  toastChunkSize: [240, 1996],
  largeObjectChunkSize: [244, 2048],
  float8ByValue: [248, 1],
  checksumVersion: [252, 1],
} as const;

export interface ControlFile {
  readonly systemIdentifier: bigint;
  readonly state: ClusterState;
  /** In seconds since 1970. */
  readonly time: number;
  /** The start of the latest checkpoint's record. */
  readonly checkpointLsn: Lsn;
  readonly checkpoint: Checkpoint;
  /** In a backup of a standby, where no record can mark the end: how far replay must come. Otherwise zero. */
  readonly minRecoveryLsn: number;
  readonly walLevel: (typeof WAL_LEVELS)[number];
  readonly maxConnections: number;
  readonly maxPreparedTransactions: number;
}

export function encodeControlFile(control: ControlFile): Buffer {
  const bytes = Buffer.alloc(FILE_SIZE);
  for (const [offset, value] of Object.values(CONTROL_CONSTANTS)) bytes.writeUInt32LE(value, offset);
  bytes.writeBigUInt64LE(control.systemIdentifier, 0);
  bytes.writeUInt32LE(control.state, 16);
  writeUint64(bytes, 24, control.time);
  writeUint64(bytes, 32, control.checkpointLsn);
  bytes.set(encodeCheckpoint(control.checkpoint), CHECKPOINT_OFFSET);
  writeUint64(bytes, 136, control.minRecoveryLsn);
  bytes.writeUInt32LE(WAL_LEVELS.indexOf(control.walLevel), 172);
  bytes.writeUInt32LE(control.maxConnections, 180);
  bytes.writeUInt32LE(control.maxPreparedTransactions, 192);
  // Readers compare this number with their own, to learn whether they share our format for floats.
  bytes.writeDoubleLE(1234567, 208);
  bytes.writeUInt32LE(crc32c(bytes, 0, CRC_OFFSET), CRC_OFFSET);
  return bytes;
}

export function decodeControlFile(bytes: Buffer): ControlFile {
  if (bytes.length < CRC_OFFSET + 4 || bytes.readUInt32LE(CRC_OFFSET) !== crc32c(bytes, 0, CRC_OFFSET)) {
    throw new SqlError('data_corrupted', `incorrect checksum in control file "${CONTROL_FILE_PATH}"`);
  }
  return {
    systemIdentifier: bytes.readBigUInt64LE(0),
    state: bytes.readUInt32LE(16) as ClusterState,
    time: readUint64(bytes, 24),
    checkpointLsn: readUint64(bytes, 32) as Lsn,
    checkpoint: decodeCheckpoint(bytes.subarray(CHECKPOINT_OFFSET, CHECKPOINT_OFFSET + CHECKPOINT_SIZE)),
    minRecoveryLsn: readUint64(bytes, 136),
    walLevel: WAL_LEVELS[bytes.readUInt32LE(172)]!,
    maxConnections: bytes.readUInt32LE(180),
    maxPreparedTransactions: bytes.readUInt32LE(192),
  };
}
