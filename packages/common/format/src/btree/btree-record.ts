/** What the records of a B-tree have in common. */
import type { Xid } from '@quintet/runtime';
import { type PageAddress, referTo } from '../redo/page-address.ts';
import { type BlockReference, ResourceManagerId, type WalRecord } from '../wal/record.ts';
import { type BTreeMetadata, encodeMetadata } from './metapage.ts';

export const BTreeOperation = {
  insertLeaf: 0x00,
  insertUpper: 0x10,
  insertWithMetapage: 0x20,
  splitLeft: 0x30,
  splitRight: 0x40,
  insertIntoPostingList: 0x50,
  deduplicate: 0x60,
  delete: 0x70,
  unlink: 0x80,
  unlinkWithMetapage: 0x90,
  newRoot: 0xa0,
  markHalfDead: 0xb0,
  vacuum: 0xc0,
  reusePage: 0xd0,
  metapageCleanup: 0xe0,
} as const;

/** The metapage, and all that it is to hold. */
export interface MetapageChange {
  readonly page: PageAddress;
  readonly metadata: BTreeMetadata;
}

export function btreeRecord(info: number, xid: Xid, blocks: BlockReference[], main: Buffer): WalRecord {
  return { resourceManager: ResourceManagerId.btree, info, xid, blocks, main };
}

export function referToMetapage(id: number, { page, metadata }: MetapageChange): BlockReference {
  return referTo(id, page, encodeMetadata(metadata), true);
}
