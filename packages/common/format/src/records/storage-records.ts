/**
 * The records that create and shorten a relation's files.
 *
 *     create      0 RelFileNode    12 fork
 *     truncate    0 blocks to keep    4 RelFileNode    16 flags: which forks
 */
import type { Xid } from '@quintet/runtime';
import type { Fork, RelFileNode } from '../page/page.ts';
import { ResourceManagerId, type WalRecord } from '../wal/record.ts';
import { readRelFileNode, writeRelFileNode } from './rel-file-node.ts';

const CREATE = 0x10;
const TRUNCATE = 0x20;
/** Tells tools that read the log that the record changes a relation though it names no block. */
export const SPECIAL_RELATION_UPDATE = 0x01;

export const TruncateFlag = { main: 1, visibilityMap: 2, freeSpaceMap: 4, all: 7 } as const;

export type StorageChange =
  | { readonly kind: 'create'; readonly node: RelFileNode; readonly fork: Fork }
  | { readonly kind: 'truncate'; readonly node: RelFileNode; readonly blocks: number; readonly flags: number };

export function createForkRecord(xid: Xid, node: RelFileNode, fork: Fork): WalRecord {
  const main = Buffer.allocUnsafe(16);
  main.writeInt32LE(fork, writeRelFileNode(main, 0, node));
  return storageRecord(CREATE, xid, main);
}

/**
 * Keeps the first `blocks` blocks of the main fork, and what the maps say about them. The record must be
 * durable before anything relies on the new size.
 */
export function truncateRecord(
  xid: Xid,
  node: RelFileNode,
  blocks: number,
  flags: number = TruncateFlag.all,
): WalRecord {
  const main = Buffer.allocUnsafe(20);
  main.writeUInt32LE(blocks, 0);
  main.writeInt32LE(flags, writeRelFileNode(main, 4, node));
  return storageRecord(TRUNCATE, xid, main);
}

export function parseStorageChange({ resourceManager, info, main }: WalRecord): StorageChange | undefined {
  if (resourceManager !== ResourceManagerId.storage) return undefined;
  if ((info & 0xf0) === CREATE) {
    return { kind: 'create', node: readRelFileNode(main, 0), fork: main.readInt32LE(12) as Fork };
  }
  return {
    kind: 'truncate',
    node: readRelFileNode(main, 4),
    blocks: main.readUInt32LE(0),
    flags: main.readInt32LE(16),
  };
}

function storageRecord(kind: number, xid: Xid, main: Buffer): WalRecord {
  return { resourceManager: ResourceManagerId.storage, info: kind | SPECIAL_RELATION_UPDATE, xid, blocks: [], main };
}
