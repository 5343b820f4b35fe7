/**
 * A slotted page of entries, each a key and a value:
 *
 *     | key length (2) | key | value |
 *
 * An entry that is replaced or removed leaves its bytes behind until the page is next written whole. Closing the gap at
 * once would move half the page, and the log would have to carry all that moved.
 */
import {
  LINE_POINTER_SIZE,
  LineState,
  PAGE_HEADER_SIZE,
  type Page,
  PageHeader,
  allocateItem,
  freeSpace,
  itemLength,
  itemPosition,
  lineCount,
  maxAlign,
  pageLower,
  pageSpecial,
  setLine,
  setLineCount,
} from '@quintet/format';
import type { Bytes } from './byte-strings.ts';

export interface Entry {
  readonly key: Bytes;
  readonly value: Bytes;
}

const KEY = 2;

function lengthOf({ key, value }: Entry): number {
  return KEY + key.length + value.length;
}

/** What an entry takes of a page. */
export function spaceFor(entry: Entry): number {
  return maxAlign(lengthOf(entry)) + LINE_POINTER_SIZE;
}

export function spaceForAll(entries: readonly Entry[]): number {
  return entries.reduce((sum, entry) => sum + spaceFor(entry), 0);
}

export function keyAt(page: Page, line: number): Bytes {
  const at = itemPosition(page, line);
  return page.bytes.toString('latin1', at + KEY, at + KEY + page.view.getUint16(at, true));
}

export function valueAt(page: Page, line: number): Bytes {
  const at = itemPosition(page, line);
  return page.bytes.toString('latin1', at + KEY + page.view.getUint16(at, true), at + itemLength(page, line));
}

/** Those from line `first` up to `end`. */
export function entriesOf(page: Page, first = 1, end = lineCount(page) + 1): Entry[] {
  const entries: Entry[] = [];
  // Cutting one long string costs much less than making many short ones.
  const text = first < end ? page.bytes.toString('latin1') : '';
  for (let line = first; line < end; line++) {
    const at = itemPosition(page, line);
    const middle = at + KEY + page.view.getUint16(at, true);
    entries.push({ key: text.slice(at + KEY, middle), value: text.slice(middle, at + itemLength(page, line)) });
  }
  return entries;
}

function compareKeyAt(page: Page, line: number, key: Bytes): number {
  const at = itemPosition(page, line) + KEY;
  const length = page.view.getUint16(at - KEY, true);
  for (let index = 0, end = Math.min(length, key.length); index < end; index++) {
    const order = page.bytes[at + index]! - key.charCodeAt(index);
    if (order !== 0) return order;
  }
  return length - key.length;
}

/** On a sorted page, the first line from `low` whose key is after `key`, or with `orEqual` is not before it. */
export function lineAfter(page: Page, key: Bytes, orEqual: boolean, low = 1): number {
  for (let end = lineCount(page) + 1; low < end;) {
    const middle = (low + end) >> 1;
    const order = compareKeyAt(page, middle, key);
    if (order < 0 || (order === 0 && !orEqual)) low = middle + 1;
    else end = middle;
  }
  return low;
}

function write(page: Page, at: number, { key, value }: Entry): void {
  page.view.setUint16(at, key.length, true);
  page.bytes.write(key + value, at + KEY, 'latin1');
}

function pointerAt(line: number): number {
  return PAGE_HEADER_SIZE + (line - 1) * LINE_POINTER_SIZE;
}

/** False, with nothing done, if the hole is too small. */
export function insertEntry(page: Page, line: number, entry: Entry): boolean {
  if (freeSpace(page) < maxAlign(lengthOf(entry))) return false;
  page.bytes.copyWithin(pointerAt(line + 1), pointerAt(line), pageLower(page));
  setLineCount(page, lineCount(page) + 1);
  write(page, allocateItem(page, line, lengthOf(entry)), entry);
  return true;
}

/** False, with nothing done, if the hole is too small. */
export function replaceEntry(page: Page, line: number, entry: Entry): boolean {
  const length = lengthOf(entry);
  if (length <= maxAlign(itemLength(page, line)))
    setLine(page, line, LineState.normal, itemPosition(page, line), length);
  else if (freeSpace(page) >= maxAlign(length)) allocateItem(page, line, length);
  else return false;
  write(page, itemPosition(page, line), entry);
  return true;
}

export function removeEntry(page: Page, line: number): void {
  page.bytes.copyWithin(pointerAt(line), pointerAt(line + 1), pageLower(page));
  setLineCount(page, lineCount(page) - 1);
}

/** Makes `entries`, which fit, all that the page holds. */
export function writeEntries(page: Page, entries: readonly Entry[]): void {
  setLineCount(page, 0);
  page.view.setUint16(PageHeader.upper, pageSpecial(page), true);
  entries.forEach((entry, index) => write(page, allocateItem(page, index + 1, lengthOf(entry)), entry));
}
