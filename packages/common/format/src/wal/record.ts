import type { BlockNumber, Lsn, Xid } from '@quintet/runtime';
import type { CompressionMethod } from '../compression/compression.ts';
import type { Fork, RelFileNode } from '../page/page.ts';

export const ResourceManagerId = {
  xlog: 0,
  transaction: 1,
  storage: 2,
  clog: 3,
  database: 4,
  tablespace: 5,
  multixact: 6,
  relationMap: 7,
  standby: 8,
  heap2: 9,
  heap: 10,
  btree: 11,
  sequence: 15,
  generic: 20,
  logicalMessage: 21,
} as const;
export type ResourceManagerId = (typeof ResourceManagerId)[keyof typeof ResourceManagerId];

/** What a record says about one page. */
export interface BlockReference {
  /** The number by which the resource manager knows the block. Ids ascend within a record, and may have gaps. */
  readonly id: number;
  readonly node: RelFileNode;
  readonly fork: Fork;
  readonly block: BlockNumber;
  /** Redo builds the page from nothing, so its old contents are not read. */
  readonly willInit: boolean;
  readonly data: Buffer | undefined;
  /** The whole page after the change, set by the writer once it has applied the record. */
  image: PageImage | undefined;
}

/** A page less its hole, the unused bytes between `pd_lower` and `pd_upper`. */
export interface PageImage {
  /** The page's bytes before the hole, then those after it. */
  readonly bytes: Buffer;
  /** Set if `bytes` are compressed. */
  readonly compression?: CompressionMethod | undefined;
  readonly holeOffset: number;
  readonly holeLength: number;
  /** False for an image that is logged only for `wal_consistency_checking`. */
  readonly apply: boolean;
}

/** A record apart from its place in the log: what the frontend builds, and what redo reads. */
export interface WalRecord {
  readonly resourceManager: ResourceManagerId;
  readonly info: number;
  readonly xid: Xid;
  readonly blocks: readonly BlockReference[];
  readonly main: Buffer;
}

export interface LoggedRecord extends WalRecord {
  readonly lsn: Lsn;
  /** The position after the record, which is what a page's LSN holds. */
  readonly endLsn: Lsn;
  readonly previousLsn: Lsn;
}
