/** Builds a tree from the leaves up, out of entries that arrive in the order in which they are to lie. */
import type { Task, TimeSlice } from '@quintet/runtime';
import type { RelationFile } from '../../cache/relation-file.ts';
import { step } from '../paged-index.ts';
import { type Bytes, uint32Bytes } from './byte-strings.ts';
import { type Entry, spaceFor, writeEntries } from './entry-page.ts';
import { MetaSlot, PAGE_CAPACITY, PageKind } from './index-page.ts';
import { PageChange } from './page-change.ts';

export interface TreeShape {
  /** The share of each page to fill. */
  readonly fill: number;
  /** The key that stands for a page in its parent. By default it is the page's first. */
  keyFor?(entries: readonly Entry[]): Bytes;
}

/** The tree must be empty. `next` gives undefined at the end. */
export function* loadTree(
  file: RelationFile,
  slice: TimeSlice,
  { fill, keyFor = (entries) => entries[0]!.key }: TreeShape,
  next: () => Entry | undefined,
): Task<void> {
  const levels: { entries: Entry[]; size: number }[] = [];

  function isFull(level: number, entry: Entry): boolean {
    const { entries, size } = (levels[level] ??= { entries: [], size: 0 });
    return size + spaceFor(entry) > PAGE_CAPACITY * (entries.length < 2 ? 1 : fill);
  }

  function add(level: number, entry: Entry): void {
    levels[level]!.entries.push(entry);
    levels[level]!.size += spaceFor(entry);
  }

  function* flush(level: number, isRoot: boolean): Task<void> {
    const { entries } = levels[level]!;
    const block = yield* step(slice, () => {
      const change = new PageChange(file);
      const page = change.allocate(PageKind.entries, level);
      writeEntries(page, entries);
      if (isRoot) change.setMeta(MetaSlot.root, page.block);
      change.commit();
      return page.block;
    });
    if (isRoot) return;
    levels[level] = { entries: [], size: 0 };
    const downlink = { key: keyFor(entries), value: uint32Bytes(block) };
    if (isFull(level + 1, downlink)) yield* flush(level + 1, false);
    add(level + 1, downlink);
  }

  for (let entry; (entry = next());) {
    if (isFull(0, entry)) yield* flush(0, false);
    add(0, entry);
  }
  for (let level = 0; level < levels.length; level++) yield* flush(level, level === levels.length - 1);
}
