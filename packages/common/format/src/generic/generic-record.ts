/**
 * Generic records, which describe a change by the bytes that it altered. Replay needs to know nothing of what the pages
 * mean, so any index method can use them. A block's data is a list of fragments:
 *
 *     | offset (2) | length (2) | the new bytes | offset | length | ...
 *
 * The hole between `pd_lower` and `pd_upper` is left out, and redo fills it with zeros.
 */
import { INVALID_XID } from '@quintet/runtime';
import { PageHeader, pageLower, pageUpper } from '../page/page-header.ts';
import { PAGE_SIZE, type Page } from '../page/page.ts';
import type { ResourceManager } from '../redo/resource-manager.ts';
import { type BlockReference, ResourceManagerId, type WalRecord } from '../wal/record.ts';

/** How many pages one record can change. */
export const MAX_GENERIC_BLOCKS = 32;

const FRAGMENT_HEADER_SIZE = 4;
const WORD = 4;
const NO_MAIN_DATA = Buffer.alloc(0);
/** A fragment's header is no longer than the equal word that ends the one before. */
const scratch = Buffer.alloc(PAGE_SIZE + 4 * FRAGMENT_HEADER_SIZE);

function wordsOf({ bytes }: Page): Int32Array {
  return new Int32Array(bytes.buffer, bytes.byteOffset, PAGE_SIZE / WORD);
}

/** The fragments that turn `before`, whose hole holds zeros, into `after`. Both lie at multiples of four bytes. */
export function pageDelta(before: Page, after: Page): Buffer {
  const [old, fresh] = [wordsOf(before), wordsOf(after)];
  let size = 0;
  const compare = (word: number, end: number): void => {
    for (; word < end; word++) {
      if (old[word] === fresh[word]) continue;
      const start = word;
      while (word < end && old[word] !== fresh[word]) word++;
      scratch.writeUInt16LE(start * WORD, size);
      scratch.writeUInt16LE((word - start) * WORD, size + 2);
      size += FRAGMENT_HEADER_SIZE;
      for (let at = start * WORD; at < word * WORD; at++) scratch[size++] = after.bytes[at]!;
    }
  };
  const holeStart = Math.ceil(pageLower(after) / WORD);
  compare(PageHeader.lower / WORD, holeStart);
  compare(Math.max(holeStart, Math.floor(pageUpper(after) / WORD)), PAGE_SIZE / WORD);
  return Buffer.from(scratch.subarray(0, size));
}

export function genericRecord(blocks: readonly BlockReference[]): WalRecord {
  return { resourceManager: ResourceManagerId.generic, info: 0, xid: INVALID_XID, blocks, main: NO_MAIN_DATA };
}

function redo(_record: WalRecord, { data = NO_MAIN_DATA }: BlockReference, page: Page): void {
  for (let at = 0; at < data.length;) {
    let offset = data.readUInt16LE(at);
    const end = offset + data.readUInt16LE(at + 2);
    for (at += FRAGMENT_HEADER_SIZE; offset < end; offset++) page.bytes[offset] = data[at++]!;
  }
  Uint8Array.prototype.fill.call(page.bytes, 0, pageLower(page), pageUpper(page));
}

export const GENERIC_MANAGER: ResourceManager = { name: 'Generic', redo };
