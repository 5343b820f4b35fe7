/**
 * A WAL record's bytes. All the headers come first, so that a reader knows the layout before it meets the payloads.
 *
 *     record   0 total length   4 XID   8 previous record   16 info   17 resource manager   20 CRC-32C
 *     block    id, fork and flags, data length
 *              image length, hole offset, image flags    if it has an image
 *              hole length                               if that is compressed and has a hole
 *              RelFileNode                               unless it is that of the block before
 *              block number
 *     main     255 and a one-byte length, or 254 and a four-byte length
 *     payload  each block's image and data, then the main data
 */
import { assert, type BlockNumber, type Lsn, type Oid, SqlError, type Xid } from '@quintet/runtime';
import { COMPRESSION_METHODS, decompress } from '../compression/compression.ts';
import { Fork, PAGE_SIZE, type Page, type RelFileNode } from '../page/page.ts';
import { REL_FILE_NODE_SIZE, sameRelFileNode } from '../records/rel-file-node.ts';
import { crc32cInLog } from './crc32c.ts';
import { LogBytes } from './log-bytes.ts';
import type { BlockReference, PageImage, ResourceManagerId, WalRecord } from './record.ts';

export const RECORD_HEADER_SIZE = 24;
export const RecordHeader = { length: 0, xid: 4, previous: 8, info: 16, resourceManager: 17, crc: 20 } as const;

const BlockFlag = { forkMask: 0x0f, hasImage: 0x10, hasData: 0x20, willInit: 0x40, sameRelation: 0x80 } as const;
const ImageFlag = { hasHole: 0x01, apply: 0x02, pglz: 0x04, lz4: 0x08 } as const;
const SHORT_MAIN = 255;
const LONG_MAIN = 254;

/** Enough room for `encodeRecord`. */
export function recordSizeBound({ blocks, main }: WalRecord): number {
  let size = RECORD_HEADER_SIZE + 5 + main.length;
  for (const { image, data } of blocks) {
    size += 15 + REL_FILE_NODE_SIZE + (image?.bytes.length ?? 0) + (data?.length ?? 0);
  }
  return size;
}

/** Writes the record and returns its length. */
export function encodeRecord(record: WalRecord, previousLsn: Lsn, target: LogBytes, start = 0): number {
  const { blocks, main } = record;
  const { bytes, view } = target;
  let offset = start + RECORD_HEADER_SIZE;
  let previousNode: RelFileNode | undefined;
  for (const block of blocks) {
    offset = writeBlockHeader(view, offset, block, previousNode);
    previousNode = block.node;
  }
  if (main.length > 255) {
    bytes[offset] = LONG_MAIN;
    offset = put32(view, offset + 1, main.length);
  } else if (main.length > 0) {
    bytes[offset++] = SHORT_MAIN;
    bytes[offset++] = main.length;
  }
  for (const { image, data } of blocks) {
    if (image) offset = put(bytes, offset, image.bytes);
    if (data) offset = put(bytes, offset, data);
  }
  const length = put(bytes, offset, main) - start;

  put32(view, start + RecordHeader.length, length);
  put32(view, start + RecordHeader.xid, record.xid);
  put32(view, start + RecordHeader.previous, previousLsn >>> 0);
  put32(view, start + RecordHeader.previous + 4, Math.floor(previousLsn / 2 ** 32));
  put32(view, start + RecordHeader.info, record.info | (record.resourceManager << 8));
  put32(view, start + RecordHeader.crc, checksumOf(target, start, length));
  return length;
}

/** These three return the offset after what they wrote. */
function put(target: Buffer, offset: number, source: Buffer): number {
  target.set(source, offset);
  return offset + source.length;
}

function put16(view: DataView, offset: number, value: number): number {
  view.setUint16(offset, value, true);
  return offset + 2;
}

function put32(view: DataView, offset: number, value: number): number {
  view.setUint32(offset, value, true);
  return offset + 4;
}

function writeBlockHeader(view: DataView, start: number, block: BlockReference, previous?: RelFileNode): number {
  const { image, node } = block;
  const dataLength = block.data?.length ?? 0;
  assert(dataLength <= 0xffff, "a block's data has a length of 16 bits");
  const sameRelation = previous !== undefined && sameRelFileNode(previous, node);
  const flags =
    block.fork |
    (image ? BlockFlag.hasImage : 0) |
    (dataLength > 0 ? BlockFlag.hasData : 0) |
    (block.willInit ? BlockFlag.willInit : 0) |
    (sameRelation ? BlockFlag.sameRelation : 0);
  view.setUint8(start, block.id);
  view.setUint8(start + 1, flags);
  let offset = put16(view, start + 2, dataLength);
  if (image) {
    const hasHole = image.holeLength > 0;
    const imageFlags =
      (hasHole ? ImageFlag.hasHole : 0) |
      (image.apply ? ImageFlag.apply : 0) |
      (image.compression ? ImageFlag[image.compression] : 0);
    offset = put16(view, offset, image.bytes.length);
    offset = put16(view, offset, hasHole ? image.holeOffset : 0);
    view.setUint8(offset++, imageFlags);
    if (hasHole && image.compression) offset = put16(view, offset, image.holeLength);
  }
  if (!sameRelation) {
    offset = put32(view, offset, node.tablespace);
    offset = put32(view, offset, node.database);
    offset = put32(view, offset, node.relation);
  }
  return put32(view, offset, block.block);
}

/** The body is summed before the header, which is the last part to be known. */
function checksumOf(source: LogBytes, start: number, length: number): number {
  const body = crc32cInLog(source, start + RECORD_HEADER_SIZE, start + length);
  return crc32cInLog(source, start, start + RecordHeader.crc, body);
}

export function hasValidChecksum(source: LogBytes, start: number, length: number): boolean {
  return source.view.getUint32(start + RecordHeader.crc, true) === checksumOf(source, start, length);
}

/** It reads only the headers. */
export function imageCountAt({ bytes, view }: LogBytes, start: number, end: number): number {
  let images = 0;
  // The headers end with that of the main data, or else where the payloads that they announce must begin.
  for (let offset = start + RECORD_HEADER_SIZE; offset + 8 <= end && bytes[offset]! < LONG_MAIN;) {
    const flags = bytes[offset + 1]!;
    end -= view.getUint16(offset + 2, true);
    offset += 4;
    if (flags & BlockFlag.hasImage) {
      images++;
      end -= view.getUint16(offset, true);
      offset += statesHoleLength(bytes[offset + 4]!) ? 7 : 5;
    }
    offset += flags & BlockFlag.sameRelation ? 4 : 4 + REL_FILE_NODE_SIZE;
  }
  return images;
}

/** Of the record being decoded, for each block: where its image's header lies, and the lengths of its image and data. */
const extents: number[] = [];

function malformed(): SqlError {
  return new SqlError('data_corrupted', 'a record of the write-ahead log has a valid checksum and an invalid layout');
}

/** Decodes a record whose checksum holds. The result points into `bytes`. */
export function decodeRecord(bytes: Buffer): WalRecord {
  return decodeRecordAt(new LogBytes(bytes), 0, bytes.length);
}

export function decodeRecordAt(source: LogBytes, start: number, end: number): WalRecord {
  const { bytes, view } = source;
  let blocks: { -readonly [Key in keyof BlockReference]: BlockReference[Key] }[] = [];
  let offset = start + RECORD_HEADER_SIZE;
  let payloadLength = 0;
  while (offset + payloadLength < end) {
    const id = bytes[offset]!;
    if (id >= LONG_MAIN) {
      const width = id === LONG_MAIN ? 4 : 1;
      if (offset + 1 + width > end) throw malformed();
      payloadLength += id === LONG_MAIN ? view.getUint32(offset + 1, true) : bytes[offset + 1]!;
      offset += 1 + width;
      break;
    }
    const flags = bytes[offset + 1]!;
    if (offset + 8 > end || (flags & BlockFlag.forkMask) > Fork.init) throw malformed();
    const dataLength = view.getUint16(offset + 2, true);
    const imageAt = offset + 4;
    const imageLength = flags & BlockFlag.hasImage ? view.getUint16(imageAt, true) : 0;
    offset = imageLength > 0 ? imageAt + (statesHoleLength(bytes[imageAt + 4]!) ? 7 : 5) : imageAt;
    const nodeSize = flags & BlockFlag.sameRelation ? 0 : REL_FILE_NODE_SIZE;
    if (offset + nodeSize + 4 > end || nodeSize + blocks.length === 0) throw malformed();
    const node = nodeSize > 0 ? nodeAt(view, offset) : blocks[blocks.length - 1]!.node;
    const block = view.getUint32(offset + nodeSize, true) as BlockNumber;
    const fork = (flags & BlockFlag.forkMask) as Fork;
    const willInit = (flags & BlockFlag.willInit) !== 0;
    extents[3 * blocks.length] = imageAt;
    extents[3 * blocks.length + 1] = imageLength;
    extents[3 * blocks.length + 2] = dataLength;
    const reference = { id, node, fork, block, willInit, data: undefined, image: undefined };
    // A push would make room for seventeen.
    blocks = blocks.length === 0 ? [reference] : blocks.length === 1 ? [blocks[0]!, reference] : [...blocks, reference];
    offset += nodeSize + 4;
    payloadLength += imageLength + dataLength;
  }
  if (offset + payloadLength !== end) throw malformed();

  for (let index = 0; index < blocks.length; index++) {
    const imageLength = extents[3 * index + 1]!;
    const dataLength = extents[3 * index + 2]!;
    if (imageLength > 0)
      blocks[index]!.image = readImage(bytes, extents[3 * index]!, source.window(offset, imageLength));
    if (dataLength > 0) blocks[index]!.data = source.window(offset + imageLength, dataLength);
    offset += imageLength + dataLength;
  }
  return {
    resourceManager: bytes[start + RecordHeader.resourceManager] as ResourceManagerId,
    info: bytes[start + RecordHeader.info]!,
    xid: view.getUint32(start + RecordHeader.xid, true) as Xid,
    blocks,
    main: source.window(offset, end - offset),
  };
}

function nodeAt(view: DataView, offset: number): RelFileNode {
  return {
    tablespace: view.getUint32(offset, true) as Oid,
    database: view.getUint32(offset + 4, true) as Oid,
    relation: view.getUint32(offset + 8, true) as Oid,
  };
}

/** Otherwise the hole is what the image lacks of a page. */
function statesHoleLength(flags: number): boolean {
  return (flags & ImageFlag.hasHole) !== 0 && (flags & (ImageFlag.pglz | ImageFlag.lz4)) !== 0;
}

function readImage(record: Buffer, headerAt: number, bytes: Buffer): PageImage {
  const flags = record[headerAt + 4]!;
  const compression = COMPRESSION_METHODS.find((method) => flags & ImageFlag[method]);
  const statedHoleLength = statesHoleLength(flags) ? record.readUInt16LE(headerAt + 5) : 0;
  const holeOffset = record.readUInt16LE(headerAt + 2);
  const holeLength = compression ? statedHoleLength : PAGE_SIZE - bytes.length;
  if (holeLength < 0 || holeOffset + holeLength > PAGE_SIZE) throw malformed();
  return { bytes, compression, holeOffset, holeLength, apply: (flags & ImageFlag.apply) !== 0 };
}

export function restoreImage({ bytes: stored, compression, holeOffset, holeLength }: PageImage, page: Page): void {
  const bytes = compression ? decompress(compression, stored, PAGE_SIZE - holeLength) : stored;
  assert(bytes, 'an image whose record has a good checksum can be decompressed');
  bytes.copy(page.bytes, 0, 0, holeOffset);
  page.bytes.fill(0, holeOffset, holeOffset + holeLength);
  bytes.copy(page.bytes, holeOffset + holeLength, holeOffset);
}
