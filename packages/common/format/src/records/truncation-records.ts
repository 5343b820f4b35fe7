/**
 * The records that say that no tuple names an id before some oldest one any more, so that their pages can go.
 *
 *     commit log   | first page kept (4) | oldest xid (4) | its database (4) |
 *     multixacts   | database (4) | old oldest (4) | new oldest (4) | old first member (4) | new first member (4) |
 */
import { INVALID_XID, type Oid, type Xid } from '@quintet/runtime';
import { SLRU_PAGES_PER_SEGMENT, clogPageNumberOf } from '../clog/clog-page.ts';
import { ResourceManagerId, type WalRecord } from '../wal/record.ts';

const CLOG_TRUNCATE = 0x10;
const MULTIXACT_TRUNCATE = 0x30;

export interface OldestMultiXact {
  readonly id: number;
  /** Where its members begin. */
  readonly offset: number;
  /** The one that holds the others back. */
  readonly database: Oid;
}

/** Pages from `firstPage` to `lastPage`, which is the lower number if the ids have wrapped in between. */
export interface PageSpan {
  readonly firstPage: number;
  readonly lastPage: number;
}

/** Pages go a whole segment at a time. */
export function keepsSegment({ firstPage, lastPage }: PageSpan, segment: number): boolean {
  const fromFirst = segment >= Math.floor(firstPage / SLRU_PAGES_PER_SEGMENT);
  const untilLast = segment <= Math.floor(lastPage / SLRU_PAGES_PER_SEGMENT);
  return firstPage <= lastPage ? fromFirst && untilLast : fromFirst || untilLast;
}

export function clogTruncateRecord(oldest: Xid, database: Oid): WalRecord {
  return recordOfWords(ResourceManagerId.clog, CLOG_TRUNCATE, [clogPageNumberOf(oldest), oldest, database]);
}

export function parseClogTruncation(record: WalRecord): { oldest: Xid; database: Oid } | undefined {
  if (record.resourceManager !== ResourceManagerId.clog || (record.info & 0xf0) !== CLOG_TRUNCATE) return undefined;
  return { oldest: record.main.readUInt32LE(4) as Xid, database: record.main.readUInt32LE(8) as Oid };
}

export function multiXactTruncateRecord(from: OldestMultiXact, to: OldestMultiXact): WalRecord {
  const words = [to.database, from.id, to.id, from.offset, to.offset];
  return recordOfWords(ResourceManagerId.multixact, MULTIXACT_TRUNCATE, words);
}

export function parseMultiXactTruncation({ resourceManager, info, main }: WalRecord): OldestMultiXact | undefined {
  if (resourceManager !== ResourceManagerId.multixact || (info & 0xf0) !== MULTIXACT_TRUNCATE) return undefined;
  return { database: main.readUInt32LE(0) as Oid, id: main.readUInt32LE(8), offset: main.readUInt32LE(16) };
}

function recordOfWords(resourceManager: ResourceManagerId, info: number, words: readonly number[]): WalRecord {
  const main = Buffer.allocUnsafe(words.length * 4);
  words.forEach((word, index) => main.writeUInt32LE(word, index * 4));
  return { resourceManager, info, xid: INVALID_XID, blocks: [], main };
}
