/** Choosing the page and line for a new tuple. */
import {
  LINE_POINTER_SIZE,
  MAX_HEAP_TUPLES_PER_PAGE,
  MAX_HEAP_TUPLE_SIZE,
  type Page,
  PageFlag,
  heapFreeSpace,
  isNewPage,
  lineCount,
  maxAlign,
  nextFreeLine,
  setPageFlag,
} from '@quintet/format';
import { SqlError } from '@quintet/runtime';
import type { Frame } from '../cache/frame.ts';
import type { RelationFile } from '../cache/relation-file.ts';
import { findFreeSpace, recordFreeSpace } from './free-space-map.ts';

/** A page with only some unused line pointers should still take a tuple that the fill factor would keep off it. */
const NEARLY_EMPTY_BYTES = MAX_HEAP_TUPLE_SIZE - (MAX_HEAP_TUPLES_PER_PAGE >> 3) * LINE_POINTER_SIZE;

export function roomNeeded(length: number, reservedBytes: number): number {
  const size = maxAlign(length);
  if (size > MAX_HEAP_TUPLE_SIZE) {
    throw new SqlError('program_limit_exceeded', `row is too big: size ${size}, maximum size ${MAX_HEAP_TUPLE_SIZE}`);
  }
  return Math.max(size, Math.min(size + reservedBytes, NEARLY_EMPTY_BYTES));
}

export function roomOn(page: Page): number {
  return isNewPage(page) ? MAX_HEAP_TUPLE_SIZE : heapFreeSpace(page);
}

export function takeLine(frame: Frame): number {
  const line = nextFreeLine(frame);
  if (line > lineCount(frame)) setPageFlag(frame, PageFlag.hasFreeLines, false);
  return line;
}

export class Placement {
  /** Where the last tuple went. */
  #target: number | undefined;

  constructor(private readonly file: RelationFile) {}

  /** After VACUUM, the map knows better. */
  forgetTarget(): void {
    this.#target = undefined;
  }

  /** A page with room for `length` bytes beyond those that the fill factor reserves. May stall. */
  findPage(length: number, reservedBytes: number, keep?: Frame): Frame {
    const needed = roomNeeded(length, reservedBytes);
    const { main, freeSpaceMap } = this.file;
    const blocks = main.size();
    if (this.#target! >= blocks) this.forgetTarget();
    let block: number | undefined = this.#target ?? findFreeSpace(freeSpaceMap, needed, blocks) ?? blocks - 1;
    while (block !== undefined && block >= 0) {
      const frame = main.page((this.#target = block));
      if (roomOn(frame) >= needed) return frame;
      recordFreeSpace(freeSpaceMap, block, roomOn(frame));
      block = findFreeSpace(freeSpaceMap, needed, blocks);
    }
    const frame = main.extend(keep);
    this.#target = frame.block;
    return frame;
  }
}
