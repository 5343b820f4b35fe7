/**
 * A B+tree from keys to values, both plain bytes. GIN, SP-GiST and BRIN keep their entries in one.
 *
 * It is far simpler than the B-tree proper, because a split or a deletion is one `PageChange` however far up it goes, and
 * because readers hold no links. A reader takes what it wants of a leaf, along with the leaf's *fence*, the first key
 * that belongs further right. To go on, it descends again to that key.
 *
 * An inner entry has the first key that belongs to a child, and the child's block. That of the first child is ignored.
 */
import { lineCount } from '@quintet/format';
import type { Task, TimeSlice } from '@quintet/runtime';
import type { Frame } from '../../cache/frame.ts';
import type { RelationFile } from '../../cache/relation-file.ts';
import { step } from '../paged-index.ts';
import { AFTER_ALL_BYTES, type Bytes, uint32At, uint32Bytes } from './byte-strings.ts';
import {
  type Entry,
  entriesOf,
  insertEntry,
  keyAt,
  lineAfter,
  removeEntry,
  replaceEntry,
  spaceFor,
  spaceForAll,
  valueAt,
  writeEntries,
} from './entry-page.ts';
import { MetaSlot, NO_BLOCK, PAGE_CAPACITY, PageKind, indexPage, levelOf, metaSlot } from './index-page.ts';
import { PageChange } from './page-change.ts';

/** A page that is fuller than this splits rather than being written whole again, only to fill up at once. */
const CROWDED = PAGE_CAPACITY * 0.9;

/** Where a key belongs. It is good within one attempt. */
export interface Place {
  /** Undefined in an empty tree. */
  readonly page: Frame | undefined;
  /** The first whose key is not before the one that was sought. */
  readonly line: number;
  /** The page has the keys from `floor` up to `fence`. */
  readonly floor: Bytes;
  readonly fence: Bytes;
  /** The pages above, from the root down, each with the line that was followed. */
  readonly path: readonly { readonly page: Frame; readonly line: number }[];
}

export function childOf({ value }: Pick<Entry, 'value'>): number {
  return uint32At(value, 0);
}

/** Runs of about equal size, each of which fits a page. With `appending`, all but the last are left nearly full. */
function divide(entries: readonly Entry[], appending: boolean): Entry[][] {
  const total = spaceForAll(entries);
  const target = appending ? CROWDED : total / Math.ceil(total / CROWDED);
  const runs: Entry[][] = [[]];
  let size = 0;
  for (const entry of entries) {
    if (size > 0 && (size >= target || size + spaceFor(entry) > CROWDED)) {
      runs.push([]);
      size = 0;
    }
    runs.at(-1)!.push(entry);
    size += spaceFor(entry);
  }
  return runs;
}

export class EntryTree {
  constructor(readonly file: RelationFile) {}

  /** Descends as far as `level`. May stall. */
  seek(key: Bytes, level = 0): Place {
    const path: { page: Frame; line: number }[] = [];
    let floor = '';
    let fence = AFTER_ALL_BYTES;
    for (let block = metaSlot(this.file, MetaSlot.root); block !== NO_BLOCK;) {
      const page = indexPage(this.file, block, PageKind.entries);
      if (levelOf(page) <= level) return { page, line: lineAfter(page, key, true), floor, fence, path };
      const line = lineAfter(page, key, false, 2) - 1;
      if (line > 1) floor = keyAt(page, line);
      if (line < lineCount(page)) fence = keyAt(page, line + 1);
      path.push({ page, line });
      block = childOf({ value: valueAt(page, line) });
    }
    return { page: undefined, line: 1, floor, fence, path };
  }

  /** May stall. */
  get(key: Bytes): Bytes | undefined {
    const { page, line } = this.seek(key);
    return page && line <= lineCount(page) && keyAt(page, line) === key ? valueAt(page, line) : undefined;
  }

  /** Without a value, removes the entry. May stall. */
  put(change: PageChange, key: Bytes, value: Bytes | undefined): void {
    const place = this.seek(key);
    const { page, line } = place;
    const exists = page !== undefined && line <= lineCount(page) && keyAt(page, line) === key;
    if (exists || value !== undefined)
      this.splice(change, place, line, Number(exists), value === undefined ? [] : [{ key, value }]);
  }

  /** Puts `added` in the place of `removed` entries of a leaf, from `line` on. Once to a change. May stall. */
  splice(
    change: PageChange,
    { page, path, fence }: Place,
    line: number,
    removed: number,
    added: readonly Entry[],
  ): void {
    let block = page?.block ?? NO_BLOCK;
    for (let level = 0; ; level++) {
      if (block === NO_BLOCK) change.setMeta(MetaSlot.root, (block = change.allocate(PageKind.entries, level).block));
      const draft = change.edit(block);
      const parent = path[path.length - 1 - level];
      const count = lineCount(draft);
      if (added.length === 0 && removed === count) {
        change.free(block);
        if (!parent) return change.setMeta(MetaSlot.root, NO_BLOCK);
        [block, line, removed] = [parent.page.block, parent.line, 1];
        continue;
      }
      if (added.length === 0 && removed === 1) return removeEntry(draft, line);
      const edit = removed === 0 ? insertEntry : replaceEntry;
      if (added.length === 1 && removed <= 1 && edit(draft, line, added[0]!)) return;

      const entries = entriesOf(draft).toSpliced(line - 1, removed, ...added);
      const shrinks = removed === count && spaceForAll(entries) <= PAGE_CAPACITY;
      const [first, ...others] = shrinks
        ? [entries]
        : divide(entries, fence === AFTER_ALL_BYTES && line + removed > count);
      writeEntries(draft, first!);
      if (others.length === 0) return;
      added = others.map((run) => {
        const sibling = change.allocate(PageKind.entries, level);
        writeEntries(sibling, run);
        return { key: run[0]!.key, value: uint32Bytes(sibling.block) };
      });
      if (!parent) added = [{ key: '', value: uint32Bytes(block) }, ...added];
      [block, line, removed] = [parent?.page.block ?? NO_BLOCK, (parent?.line ?? 0) + 1, 0];
    }
  }

  /** The entries from `from` up to `to` that lie on one leaf, and the key at which to go on. May stall. */
  read(from: Bytes, to: Bytes): { entries: Entry[]; fence: Bytes } {
    return this.readAround(from, from, to);
  }

  /** The same for the leaf where `key` belongs, which may have entries from before `key`. May stall. */
  readAround(key: Bytes, from: Bytes, to: Bytes): { entries: Entry[]; fence: Bytes } {
    const { page, fence } = this.seek(key);
    return { entries: page ? entriesOf(page, lineAfter(page, from, true), lineAfter(page, to, true)) : [], fence };
  }

  *visit(slice: TimeSlice, from: Bytes, to: Bytes, visit: (entry: Entry) => void): Task<void> {
    while (from < to) {
      const { entries, fence } = yield* step(slice, () => this.read(from, to));
      entries.forEach(visit);
      from = fence;
    }
  }

  /**
   * Passes each leaf's entries through `revise`, which gives back the same array to leave them alone, and may be asked
   * about a leaf again. `count` hears once of what remains.
   */
  *rewrite(
    slice: TimeSlice,
    revise: (entries: readonly Entry[]) => readonly Entry[],
    count: (entries: readonly Entry[]) => void = () => {},
  ): Task<void> {
    for (let from = ''; from !== AFTER_ALL_BYTES;) {
      from = yield* step(slice, () => {
        const place = this.seek(from);
        const entries = place.page ? entriesOf(place.page) : [];
        const revised = revise(entries);
        if (revised !== entries) {
          const change = new PageChange(this.file);
          this.splice(change, place, 1, entries.length, revised);
          change.commit();
        }
        count(revised.filter(({ key }) => key >= from));
        return place.fence;
      });
    }
  }
}
