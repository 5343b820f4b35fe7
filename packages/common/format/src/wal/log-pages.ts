/**
 * The log is one run of bytes, in which an LSN is an offset. It is cut into 16 MB segment files of 8 kB pages.
 * Records flow across both, around the header that opens each page:
 *
 *     0 magic   2 flags   4 timeline   8 the page's own LSN   16 bytes left of a record begun on an earlier page
 *     24 system identifier   32 segment size   36 page size          (on a segment's first page only)
 *
 * A recycled segment is full of old pages that look sound. Their own LSN gives them away.
 */
import type { Lsn } from '@quintet/runtime';
import { maxAlign } from '../page/page-header.ts';
import { readUint64, writeUint64 } from './lsn.ts';

export const WAL_PAGE_SIZE = 8192;
export const WAL_SEGMENT_SIZE = 16 * 1024 * 1024;
/** Segment zero is never used, so that LSN zero can mean none. */
export const FIRST_LSN = WAL_SEGMENT_SIZE as Lsn;
export const FIRST_TIMELINE = 1;
export const LONG_WAL_PAGE_HEADER_SIZE = 40;

const SHORT_HEADER_SIZE = 24;
const MAGIC = 0xd110;
const Flag = { continuesRecord: 0x1, longHeader: 0x2, imagesRemovable: 0x4 } as const;
const SEGMENTS_PER_NAME_GROUP = 2 ** 32 / WAL_SEGMENT_SIZE;

/** Whose log it is. */
export interface LogIdentity {
  readonly systemIdentifier: bigint;
  readonly timeline: number;
}

/** `bytes` are the start of a segment. */
export function systemIdentifierOfSegment(bytes: Buffer): bigint {
  return bytes.readBigUInt64LE(24);
}

export function walPageHeaderSize(pageLsn: number): number {
  return pageLsn % WAL_SEGMENT_SIZE === 0 ? LONG_WAL_PAGE_HEADER_SIZE : SHORT_HEADER_SIZE;
}

/** Where a record starts if the one before it ends at `endLsn`. */
export function recordStartAfter(endLsn: Lsn): Lsn {
  return (endLsn % WAL_PAGE_SIZE === 0 ? endLsn + walPageHeaderSize(endLsn) : endLsn) as Lsn;
}

/** Returns the header's size. */
export function writeWalPageHeader(
  target: Buffer,
  offset: number,
  pageLsn: number,
  remaining: number,
  { systemIdentifier, timeline }: LogIdentity,
): number {
  const size = walPageHeaderSize(pageLsn);
  target.fill(0, offset, offset + size);
  target.writeUInt16LE(MAGIC, offset);
  target.writeUInt16LE(flagsOf(pageLsn, remaining), offset + 2);
  target.writeUInt32LE(timeline, offset + 4);
  writeUint64(target, offset + 8, pageLsn);
  target.writeUInt32LE(remaining, offset + 16);
  if (size === LONG_WAL_PAGE_HEADER_SIZE) {
    target.writeBigUInt64LE(systemIdentifier, offset + 24);
    target.writeUInt32LE(WAL_SEGMENT_SIZE, offset + 32);
    target.writeUInt32LE(WAL_PAGE_SIZE, offset + 36);
  }
  return size;
}

export function isWalPageHeader(bytes: Buffer, offset: number, pageLsn: number, remaining: number): boolean {
  return (
    offset + walPageHeaderSize(pageLsn) <= bytes.length &&
    bytes.readUInt16LE(offset) === MAGIC &&
    bytes.readUInt16LE(offset + 2) === flagsOf(pageLsn, remaining) &&
    readUint64(bytes, offset + 8) === pageLsn &&
    bytes.readUInt32LE(offset + 16) === remaining
  );
}

/** Where the first record begins on the page whose bytes these are, or undefined if none does. */
export function firstRecordOnPage(bytes: Buffer, pageLsn: number): number | undefined {
  const remaining = bytes.length >= SHORT_HEADER_SIZE ? bytes.readUInt32LE(16) : 0;
  const offset = walPageHeaderSize(pageLsn) + maxAlign(remaining);
  return offset < WAL_PAGE_SIZE && isWalPageHeader(bytes, 0, pageLsn, remaining) ? pageLsn + offset : undefined;
}

/** How much of its segment lies after `lsn`. At a boundary that is nothing. */
export function restOfSegment(lsn: number): number {
  return (WAL_SEGMENT_SIZE - (lsn % WAL_SEGMENT_SIZE)) % WAL_SEGMENT_SIZE;
}

function flagsOf(pageLsn: number, remaining: number): number {
  return (
    Flag.imagesRemovable |
    (remaining > 0 ? Flag.continuesRecord : 0) |
    (pageLsn % WAL_SEGMENT_SIZE === 0 ? Flag.longHeader : 0)
  );
}

export function segmentOf(lsn: number): number {
  return Math.floor(lsn / WAL_SEGMENT_SIZE);
}

/** Such as `000000010000000000000001`. */
export function segmentFileName(segment: number, timeline = FIRST_TIMELINE): string {
  return [timeline, Math.floor(segment / SEGMENTS_PER_NAME_GROUP), segment % SEGMENTS_PER_NAME_GROUP]
    .map((part) => part.toString(16).toUpperCase().padStart(8, '0'))
    .join('');
}

export function parseSegmentFileName(name: string): number | undefined {
  if (!/^[0-9A-F]{24}$/.test(name)) return undefined;
  return parseInt(name.slice(8, 16), 16) * SEGMENTS_PER_NAME_GROUP + parseInt(name.slice(16), 16);
}
