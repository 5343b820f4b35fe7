/**
 * The records that make room on a leaf, and their redo. Each has the one block.
 *
 *     record       main data                                            the block's data, all in 2-byte words
 *     deduplicate  | runs (2) |                                         | first line, count | ...
 *     vacuum       | deleted (2) | shortened (2) |                      | deleted lines | shortened lines | and for each
 *     delete       | newest removed xid (4) | deleted | shortened |       of those: | how many TIDs go | their positions |
 */
import { INVALID_XID, type Xid } from '@quintet/runtime';
import {
  appendItemOf,
  decodeLines,
  deleteItems,
  encodeLines,
  itemBytes,
  itemPosition,
  lineCount,
  replaceItem,
} from '../page/line-pointers.ts';
import { initPage } from '../page/page-header.ts';
import type { Page } from '../page/page.ts';
import { type PageAddress, referTo } from '../redo/page-address.ts';
import type { BlockReference, WalRecord } from '../wal/record.ts';
import { BTREE_SPECIAL_SIZE, BTreeFlag, scratchCopy, setBTreeFlag } from './btree-page.ts';
import { BTreeOperation, btreeRecord } from './btree-record.ts';
import { appendMerged, heapTidsOf, withHeapTids } from './posting-list.ts';

/** Neighbouring entries with one key, which become one posting list. */
export interface DuplicateRun {
  readonly line: number;
  readonly count: number;
}

/** Lines and positions ascend. */
export interface Removal {
  readonly deleted: readonly number[];
  /** Posting lists that lose the TIDs at these positions, and keep some. */
  readonly shortened: readonly { readonly line: number; readonly positions: readonly number[] }[];
}

export function btreeDeduplicateRecord(xid: Xid, leaf: PageAddress, runs: readonly DuplicateRun[]): WalRecord {
  const words: number[] = [];
  for (const { line, count } of runs) words.push(line, count);
  const data = encodeLines(words);
  return btreeRecord(BTreeOperation.deduplicate, xid, [referTo(0, leaf, data)], encodeLines([runs.length]));
}

export function btreeVacuumRecord(leaf: PageAddress, { deleted, shortened }: Removal): WalRecord {
  const words = deleted.concat(shortened.map(({ line }) => line));
  for (const { positions } of shortened) words.push(positions.length, ...positions);
  const data = encodeLines(words);
  const main = encodeLines([deleted.length, shortened.length]);
  return btreeRecord(BTreeOperation.vacuum, INVALID_XID, [referTo(0, leaf, data)], main);
}

/** A removal by a writer, whose rows VACUUM has not yet pruned, so that a standby must be told how recent they were. */
export function btreeDeleteRecord(xid: Xid, leaf: PageAddress, removal: Removal, newestRemoved: Xid): WalRecord {
  const record = btreeVacuumRecord(leaf, removal);
  const main = Buffer.concat([Buffer.alloc(4), record.main]);
  main.writeUInt32LE(newestRemoved, 0);
  return { ...record, info: BTreeOperation.delete, xid, main };
}

export function redoDeduplication(block: BlockReference, page: Page): void {
  const runs = decodeLines(block.data);
  const old = scratchCopy(page);
  initPage(page, BTREE_SPECIAL_SIZE);
  page.bytes.set(old.bytes.subarray(-BTREE_SPECIAL_SIZE), page.bytes.length - BTREE_SPECIAL_SIZE);
  setBTreeFlag(page, BTreeFlag.hasGarbage, false);
  for (let line = 1, run = 0; line <= lineCount(old);) {
    if (line !== runs[run]) {
      appendItemOf(page, old, line++);
      continue;
    }
    appendMerged(page, old, line, runs[run + 1]!);
    line += runs[run + 1]!;
    run += 2;
  }
}

export function redoRemoval({ main }: WalRecord, block: BlockReference, page: Page): void {
  const words = decodeLines(block.data);
  const deleted = words.splice(0, main.readUInt16LE(main.length - 4));
  for (const line of words.splice(0, main.readUInt16LE(main.length - 2))) {
    const positions = new Set(words.splice(0, words.shift()));
    const kept = heapTidsOf(page.view, itemPosition(page, line)).filter((_, position) => !positions.has(position));
    replaceItem(page, line, withHeapTids(itemBytes(page, line), kept));
  }
  deleteItems(page, deleted);
  setBTreeFlag(page, BTreeFlag.hasGarbage, false);
}
