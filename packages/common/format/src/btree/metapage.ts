/**
 * Block 0 of a B-tree, after its page header:
 *
 *     24      28        32     36      40          44           48              56           64
 *     | magic | version | root | level | fast root | fast level | deleted pages | tuples (8) | all equal image (1) |
 *
 * A tree never loses a level, so mass deletion leaves a stalk of single pages under the root. Searches start at the
 * lowest of those, the *fast root*.
 */
import type { BlockNumber } from '@quintet/runtime';
import { PageHeader, initPage } from '../page/page-header.ts';
import type { Page } from '../page/page.ts';
import { BTREE_SPECIAL_SIZE, BTreeFlag, setBTreeFlag } from './btree-page.ts';

export const BTREE_METAPAGE = 0 as BlockNumber;
export const BTREE_MAGIC = 0x053162;
export const BTREE_VERSION = 4;

const Meta = {
  magic: 24,
  version: 28,
  root: 32,
  level: 36,
  fastRoot: 40,
  fastLevel: 44,
  deletedPages: 48,
  tuples: 56,
  allEqualImage: 64,
  end: 72,
} as const;

export interface BTreeMetadata {
  /** NO_BTREE_PAGE until the first entry is inserted. */
  readonly root: BlockNumber;
  readonly level: number;
  readonly fastRoot: BlockNumber;
  readonly fastLevel: number;
  /** Those that the last VACUUM could not yet offer for reuse. */
  readonly deletedPages: number;
  /** Whether equal keys are the same in every way, so that one may stand for all. */
  readonly allEqualImage: boolean;
}

export function initMetapage(page: Page, metadata: BTreeMetadata): void {
  const { view } = page;
  initPage(page, BTREE_SPECIAL_SIZE);
  setBTreeFlag(page, BTreeFlag.meta, true);
  view.setUint32(Meta.magic, BTREE_MAGIC, true);
  page.bytes.set(encodeMetadata(metadata).subarray(0, LOGGED_FLAG), Meta.version);
  view.setFloat64(Meta.tuples, -1, true);
  view.setUint8(Meta.allEqualImage, Number(metadata.allEqualImage));
  // Otherwise an image of the page would leave the metadata out, as part of the hole.
  view.setUint16(PageHeader.lower, Meta.end, true);
}

export function readMetapage({ bytes }: Page): BTreeMetadata & { magic: number; version: number; tuples: number } {
  return {
    ...decodeMetadata(bytes.subarray(Meta.version)),
    allEqualImage: bytes[Meta.allEqualImage] !== 0,
    magic: bytes.readUInt32LE(Meta.magic),
    version: bytes.readUInt32LE(Meta.version),
    tuples: bytes.readDoubleLE(Meta.tuples),
  };
}

export function metapageRoot(page: Page): BlockNumber {
  return page.view.getUint32(Meta.root, true) as BlockNumber;
}

export function metapageFastRoot(page: Page): BlockNumber {
  return page.view.getUint32(Meta.fastRoot, true) as BlockNumber;
}

const LOGGED_FLAG = 24;

/** In WAL: the six words from `version` on, and then the flag. */
export function encodeMetadata(metadata: BTreeMetadata): Buffer {
  const { root, level, fastRoot, fastLevel, deletedPages } = metadata;
  const bytes = Buffer.alloc(28);
  [BTREE_VERSION, root, level, fastRoot, fastLevel, deletedPages].forEach((word, at) =>
    bytes.writeUInt32LE(word, 4 * at),
  );
  bytes[LOGGED_FLAG] = Number(metadata.allEqualImage);
  return bytes;
}

export function decodeMetadata(bytes: Buffer): BTreeMetadata {
  return {
    root: bytes.readUInt32LE(4) as BlockNumber,
    level: bytes.readUInt32LE(8),
    fastRoot: bytes.readUInt32LE(12) as BlockNumber,
    fastLevel: bytes.readUInt32LE(16),
    deletedPages: bytes.readUInt32LE(20),
    allEqualImage: bytes[LOGGED_FLAG] !== 0,
  };
}
