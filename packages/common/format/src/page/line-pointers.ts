/**
 * The slotted page. Items are known by the number of their line pointer, counted from 1, so they
 * can move within the page without anyone who refers to them noticing.
 *
 *     bit 0          15      17          32
 *         | position | state | length    |
 */
import { assert } from '@quintet/runtime';
import { copyBytes } from './copy-bytes.ts';
import { PAGE_HEADER_SIZE, PageHeader, maxAlign, pageLower, pageSpecial, pageUpper } from './page-header.ts';
import { PAGE_SIZE, type Page, pageOver } from './page.ts';

export const LINE_POINTER_SIZE = 4;

/** A `redirect` holds another line's number in place of a position. */
export const LineState = { unused: 0, normal: 1, redirect: 2, dead: 3 } as const;
export type LineState = (typeof LineState)[keyof typeof LineState];

function pointerAt(line: number): number {
  return PAGE_HEADER_SIZE + (line - 1) * LINE_POINTER_SIZE;
}

export function lineCount(page: Page): number {
  const lower = pageLower(page);
  return lower <= PAGE_HEADER_SIZE ? 0 : (lower - PAGE_HEADER_SIZE) >> 2;
}

export function setLineCount(page: Page, count: number): void {
  page.view.setUint16(PageHeader.lower, pointerAt(count + 1), true);
}

export function lineState(page: Page, line: number): LineState {
  return ((page.view.getInt32(pointerAt(line), true) >> 15) & 3) as LineState;
}

export function itemPosition(page: Page, line: number): number {
  return page.view.getUint16(pointerAt(line), true) & 0x7fff;
}

export function itemLength(page: Page, line: number): number {
  return page.view.getUint16(pointerAt(line) + 2, true) >> 1;
}

/** A window on the item, good until the page next changes. */
export function itemBytes(page: Page, line: number): Buffer {
  const position = itemPosition(page, line);
  return page.bytes.subarray(position, position + itemLength(page, line));
}

export function setLine(page: Page, line: number, state: LineState, position = 0, length = 0): void {
  page.view.setInt32(pointerAt(line), position | (state << 15) | (length << 17), true);
}

export function setLineState(page: Page, line: number, state: LineState): void {
  setLine(page, line, state, itemPosition(page, line), itemLength(page, line));
}

/** The room for one more item, its line pointer being paid for. */
export function freeSpace(page: Page): number {
  return Math.max(0, pageUpper(page) - pageLower(page) - LINE_POINTER_SIZE);
}

/** Gives `line`, which is unused or the first past the end, `length` bytes. Returns their position. */
export function allocateItem(page: Page, line: number, length: number): number {
  const count = lineCount(page);
  const position = pageUpper(page) - maxAlign(length);
  assert(line <= count + 1 && position >= pointerAt(Math.max(count, line) + 1), 'an item does not fit its page');
  if (line > count) setLineCount(page, line);
  page.view.setUint16(PageHeader.upper, position, true);
  setLine(page, line, LineState.normal, position, length);
  for (let padding = length; padding & 7; padding++) page.bytes[position + padding] = 0;
  return position;
}

/** Puts `item` at `line` and renumbers those from there on, as pages that keep their items in order do. */
export function insertItem(page: Page, line: number, item: Uint8Array): void {
  const count = lineCount(page);
  if (line <= count) {
    assert(freeSpace(page) >= item.length, 'an item does not fit its page');
    page.bytes.copyWithin(pointerAt(line + 1), pointerAt(line), pointerAt(count + 1));
    setLineCount(page, count + 1);
  }
  page.bytes.set(item, allocateItem(page, line, item.length));
}

export function appendItem(page: Page, item: Uint8Array): void {
  insertItem(page, lineCount(page) + 1, item);
}

/** `source` must be another page. */
export function appendItemOf(page: Page, source: Page, line: number): void {
  const length = itemLength(source, line);
  copyBytes(
    source.view,
    itemPosition(source, line),
    page.view,
    allocateItem(page, lineCount(page) + 1, length),
    length,
  );
}

/** Puts `item`, which is no longer, in the place of the one at `line`. The items below it close up. */
export function replaceItem(page: Page, line: number, item: Uint8Array): void {
  const [upper, position] = [pageUpper(page), itemPosition(page, line)];
  const shift = maxAlign(itemLength(page, line)) - maxAlign(item.length);
  page.bytes.copyWithin(upper + shift, upper, position);
  page.view.setUint16(PageHeader.upper, upper + shift, true);
  for (let other = lineCount(page); other >= 1; other--) {
    const [at, length] = [itemPosition(page, other), itemLength(page, other)];
    if (length > 0 && at < position) setLine(page, other, lineState(page, other), at + shift, length);
  }
  setLine(page, line, lineState(page, line), position + shift, item.length);
  page.bytes.set(item, position + shift);
}

/** Up to this many deleted items have their gaps closed one by one, which keeps the others in their physical order. */
const FEW_ITEMS = 2;

/** Removes `lines`, which ascend, and renumbers the rest. */
export function deleteItems(page: Page, lines: readonly number[]): void {
  if (lines.length <= FEW_ITEMS) for (const line of lines) replaceItem(page, line, new Uint8Array());
  const count = lineCount(page);
  let kept = 0;
  for (let line = 1, removed = 0; line <= count; line++) {
    if (line === lines[removed]) removed++;
    else page.view.setInt32(pointerAt(++kept), page.view.getInt32(pointerAt(line), true), true);
  }
  setLineCount(page, kept);
  if (lines.length > FEW_ITEMS) compactItems(page);
}

const before = pageOver(Buffer.alloc(PAGE_SIZE));

/** Packs the items against the end of the page in the order of their lines, so that all free space is in the hole. */
export function compactItems(page: Page): void {
  const count = lineCount(page);
  let upper = pageSpecial(page);
  // Neighbours that stay neighbours move in one copy: from `runStart..runEnd` of the old page to `upper`.
  let runStart = upper;
  let runEnd = upper;
  before.bytes.set(page.bytes);
  for (let line = 1; line <= count; line++) {
    const length = itemLength(page, line);
    if (length === 0) continue;
    const position = itemPosition(page, line);
    if (position + maxAlign(length) !== runStart) {
      if (upper !== runStart) copyBytes(before.view, runStart, page.view, upper, runEnd - runStart);
      runEnd = position + maxAlign(length);
    }
    runStart = position;
    upper -= maxAlign(length);
    setLine(page, line, lineState(page, line), upper, length);
  }
  if (upper !== runStart) copyBytes(before.view, runStart, page.view, upper, runEnd - runStart);
  page.view.setUint16(PageHeader.upper, upper, true);
}

/** Lists of line numbers are how records name items. */
export function encodeLines(lines: readonly number[]): Buffer {
  const bytes = Buffer.allocUnsafe(2 * lines.length);
  lines.forEach((line, index) => bytes.writeUInt16LE(line, 2 * index));
  return bytes;
}

export function decodeLines(bytes: Buffer | undefined): number[] {
  const lines: number[] = [];
  for (let at = 0; bytes && at < bytes.length; at += 2) lines.push(bytes.readUInt16LE(at));
  return lines;
}
