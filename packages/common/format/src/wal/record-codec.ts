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
import { assert, type BlockNumber, type Lsn, SqlError, type Xid } from '@quintet/runtime';
import { COMPRESSION_METHODS, decompress } from '../compression/compression.ts';
import { Fork, PAGE_SIZE, type Page, type RelFileNode } from '../page/page.ts';
import { readRelFileNode, REL_FILE_NODE_SIZE, sameRelFileNode, writeRelFileNode } from '../records/rel-file-node.ts';
import { crc32c } from './crc32c.ts';
import { readUint64, writeUint64 } from './lsn.ts';
import type { BlockReference, PageImage, ResourceManagerId, WalRecord } from './record.ts';

export const RECORD_HEADER_SIZE = 24;
const CRC_OFFSET = 20;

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
export function encodeRecord(record: WalRecord, previousLsn: Lsn, target: Buffer, start = 0): number {
  const { blocks, main } = record;
  let offset = start + RECORD_HEADER_SIZE;
  let previousNode: RelFileNode | undefined;
  for (const block of blocks) {
    offset = writeBlockHeader(target, offset, block, previousNode);
    previousNode = block.node;
  }
  if (main.length > 255) {
    target[offset] = LONG_MAIN;
    offset = target.writeUInt32LE(main.length, offset + 1);
  } else if (main.length > 0) {
    target[offset++] = SHORT_MAIN;
    target[offset++] = main.length;
  }
  for (const { image, data } of blocks) {
    if (image) offset = put(target, offset, image.bytes);
    if (data) offset = put(target, offset, data);
  }
  const length = put(target, offset, main) - start;

  target.writeUInt32LE(length, start);
  target.writeUInt32LE(record.xid, start + 4);
  writeUint64(target, start + 8, previousLsn);
  target.writeUInt32LE(record.info | (record.resourceManager << 8), start + 16);
  target.writeUInt32LE(checksumOf(target, start, length), start + CRC_OFFSET);
  return length;
}

function put(target: Buffer, offset: number, source: Buffer): number {
  target.set(source, offset);
  return offset + source.length;
}

function writeBlockHeader(target: Buffer, start: number, block: BlockReference, previous?: RelFileNode): number {
  const { image, node } = block;
  const dataLength = block.data?.length ?? 0;
  const sameRelation = previous !== undefined && sameRelFileNode(previous, node);
  target[start] = block.id;
  target[start + 1] =
    block.fork |
    (image ? BlockFlag.hasImage : 0) |
    (dataLength > 0 ? BlockFlag.hasData : 0) |
    (block.willInit ? BlockFlag.willInit : 0) |
    (sameRelation ? BlockFlag.sameRelation : 0);
  let offset = target.writeUInt16LE(dataLength, start + 2);
  if (image) {
    const hasHole = image.holeLength > 0;
    offset = target.writeUInt16LE(image.bytes.length, offset);
    offset = target.writeUInt16LE(hasHole ? image.holeOffset : 0, offset);
    target[offset++] =
      (hasHole ? ImageFlag.hasHole : 0) |
      (image.apply ? ImageFlag.apply : 0) |
      (image.compression ? ImageFlag[image.compression] : 0);
    if (hasHole && image.compression) offset = target.writeUInt16LE(image.holeLength, offset);
  }
  if (!sameRelation) offset = writeRelFileNode(target, offset, node);
  return target.writeUInt32LE(block.block, offset);
}

/** The body is summed before the header, which is the last part to be known. */
function checksumOf(bytes: Buffer, start: number, length: number): number {
  return crc32c(bytes, start, start + CRC_OFFSET, crc32c(bytes, start + RECORD_HEADER_SIZE, start + length));
}

export function hasValidChecksum(record: Buffer): boolean {
  return record.readUInt32LE(CRC_OFFSET) === checksumOf(record, 0, record.length);
}

export function recordXid(record: Buffer): Xid {
  return record.readUInt32LE(4) as Xid;
}

export function recordPreviousLsn(record: Buffer): Lsn {
  return readUint64(record, 8) as Lsn;
}

export function recordResourceManager(record: Buffer): ResourceManagerId {
  return record[17] as ResourceManagerId;
}

/** How many whole pages a record carries. It reads only the headers. */
export function recordImageCount(record: Buffer): number {
  let images = 0;
  // The headers end with that of the main data, or else where the payloads that they announce must begin.
  for (let offset = RECORD_HEADER_SIZE, end = record.length; offset + 8 <= end && record[offset]! < LONG_MAIN;) {
    const flags = record[offset + 1]!;
    end -= record.readUInt16LE(offset + 2);
    offset += 4;
    if (flags & BlockFlag.hasImage) {
      images++;
      end -= record.readUInt16LE(offset);
      offset += statesHoleLength(record[offset + 4]!) ? 7 : 5;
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
  const blocks: { -readonly [Key in keyof BlockReference]: BlockReference[Key] }[] = [];
  let offset = RECORD_HEADER_SIZE;
  let payloadLength = 0;
  while (offset + payloadLength < bytes.length) {
    const id = bytes[offset]!;
    if (id >= LONG_MAIN) {
      const width = id === LONG_MAIN ? 4 : 1;
      if (offset + 1 + width > bytes.length) throw malformed();
      payloadLength += bytes.readUIntLE(offset + 1, width);
      offset += 1 + width;
      break;
    }
    const flags = bytes[offset + 1]!;
    if (offset + 8 > bytes.length || (flags & BlockFlag.forkMask) > Fork.init) throw malformed();
    const dataLength = bytes.readUInt16LE(offset + 2);
    const imageAt = offset + 4;
    const imageLength = flags & BlockFlag.hasImage ? bytes.readUInt16LE(imageAt) : 0;
    offset = imageLength > 0 ? imageAt + (statesHoleLength(bytes[imageAt + 4]!) ? 7 : 5) : imageAt;
    const nodeSize = flags & BlockFlag.sameRelation ? 0 : REL_FILE_NODE_SIZE;
    if (offset + nodeSize + 4 > bytes.length || nodeSize + blocks.length === 0) throw malformed();
    const node = nodeSize > 0 ? readRelFileNode(bytes, offset) : blocks[blocks.length - 1]!.node;
    offset += nodeSize;
    const block = bytes.readUInt32LE(offset) as BlockNumber;
    const fork = (flags & BlockFlag.forkMask) as Fork;
    extents[3 * blocks.length] = imageAt;
    extents[3 * blocks.length + 1] = imageLength;
    extents[3 * blocks.length + 2] = dataLength;
    blocks.push({
      id,
      node,
      fork,
      block,
      willInit: (flags & BlockFlag.willInit) !== 0,
      data: undefined,
      image: undefined,
    });
    offset += 4;
    payloadLength += imageLength + dataLength;
  }
  if (offset + payloadLength !== bytes.length) throw malformed();

  for (let index = 0; index < blocks.length; index++) {
    const imageLength = extents[3 * index + 1]!;
    const dataLength = extents[3 * index + 2]!;
    if (imageLength > 0)
      blocks[index]!.image = readImage(bytes, extents[3 * index]!, bytes.subarray(offset, (offset += imageLength)));
    if (dataLength > 0) blocks[index]!.data = bytes.subarray(offset, (offset += dataLength));
  }
  return {
    resourceManager: recordResourceManager(bytes),
    info: bytes[16]!,
    xid: recordXid(bytes),
    blocks,
    main: bytes.subarray(offset),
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
