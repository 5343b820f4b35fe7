/**
 * Page checksums. The page is read as 64 rows of 32 words, and each column is hashed on its own with a variant of
 * FNV-1a. The block number is mixed in last, so a sound page in the wrong place fails too.
 */
import { isNewPage, PageHeader, pageLower, pageSpecial, pageUpper } from './page-header.ts';
import { PAGE_SIZE, type Page } from './page.ts';

const FNV_PRIME = 16777619;
const COLUMN_SEEDS = Int32Array.from([
  0x5b1f36e9, 0xb8525960, 0x02ab50aa, 0x1de66d2a, 0x79ff467a, 0x9bb9f8a3, 0x217e7cd2, 0x83e13d2c, 0xf8d4474f,
  0xe39eb970, 0x42c6ae16, 0x993216fa, 0x7b093b5d, 0x98daff3c, 0xf718902a, 0x0b1c9cdb, 0xe58f764b, 0x187636bc,
  0x5d7b3bb1, 0xe73de7de, 0x92bec979, 0xcca6c0b2, 0x304a0979, 0x85aa43d4, 0x783125bb, 0x6ca8eaa2, 0xe407eac6,
  0x4b5cfc3e, 0x9fbf8c76, 0x15ca20be, 0xf2ca9fd3, 0x959bd756,
]);
const COLUMNS = 32;
const KNOWN_FLAGS = 0x0007;
const DAMAGED_FLAG = 0x8000;

const ZEROS = Buffer.alloc(PAGE_SIZE);

function mix(sum: number, word: number): number {
  const mixed = sum ^ word;
  return Math.imul(mixed, FNV_PRIME) ^ (mixed >>> 17);
}

/** Two more rounds, of zeros. */
function finish(sum: number): number {
  return mix(mix(sum, 0), 0);
}

export function computeChecksum({ view }: Page, block: number): number {
  const stored = view.getUint16(PageHeader.checksum, true);
  view.setUint16(PageHeader.checksum, 0, true);
  let folded = block;
  // Four columns at a time, which the processor can work on side by side.
  for (let column = 0; column < COLUMNS; column += 4) {
    let a = COLUMN_SEEDS[column]!;
    let b = COLUMN_SEEDS[column + 1]!;
    let c = COLUMN_SEEDS[column + 2]!;
    let d = COLUMN_SEEDS[column + 3]!;
    for (let at = 4 * column; at < PAGE_SIZE; at += 4 * COLUMNS) {
      a = mix(a, view.getInt32(at, true));
      b = mix(b, view.getInt32(at + 4, true));
      c = mix(c, view.getInt32(at + 8, true));
      d = mix(d, view.getInt32(at + 12, true));
    }
    folded ^= finish(a) ^ finish(b) ^ finish(c) ^ finish(d);
  }
  view.setUint16(PageHeader.checksum, stored, true);
  return ((folded >>> 0) % 65535) + 1;
}

/** A page that was never initialized has no checksum. */
export function stampChecksum(page: Page, block: number): void {
  if (!isNewPage(page)) page.view.setUint16(PageHeader.checksum, computeChecksum(page, block), true);
}

/** Whether a page from disk is all zeros, or else has a sane header and the right checksum. */
export function isSoundPage(page: Page, block: number): boolean {
  if (isNewPage(page)) return page.bytes.equals(ZEROS);
  return (
    (page.view.getUint16(PageHeader.flags, true) & ~KNOWN_FLAGS) === 0 &&
    pageLower(page) <= pageUpper(page) &&
    pageUpper(page) <= pageSpecial(page) &&
    pageSpecial(page) <= PAGE_SIZE &&
    page.view.getUint16(PageHeader.checksum, true) === computeChecksum(page, block)
  );
}

/**
 * Sets a flag that no sound page has. The verdict then travels with the page, to disk and back, until an image
 * replaces it, and the rest of the page is kept for whoever investigates.
 */
export function markDamaged({ view }: Page): void {
  view.setUint16(PageHeader.flags, view.getUint16(PageHeader.flags, true) | DAMAGED_FLAG, true);
}

export function isMarkedDamaged({ view }: Page): boolean {
  return (view.getUint16(PageHeader.flags, true) & DAMAGED_FLAG) !== 0;
}
