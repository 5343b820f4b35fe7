/** The keys of a GiST index, each a cover for every column, and the two choices that shape the tree. */
import { SqlError } from '@quintet/runtime';
import type { Value } from '@quintet/types';
import type { Bytes } from '../pages/byte-strings.ts';
import { type Entry, spaceForAll } from '../pages/entry-page.ts';
import { PAGE_CAPACITY } from '../pages/index-page.ts';
import { type Cover, type SummaryClass, coverOf, decodeCovers, encodeCover, uniteCovers } from '../summaries.ts';

export interface GistClass<Summary = unknown> extends SummaryClass<Summary> {
  /** The cost of making `summary` stand for `added` too. Zero if it does already. */
  penalty(summary: Summary, added: Summary): number;
  /** An order in which the two halves of `summaries` have little in common. */
  splitOrder(summaries: readonly Summary[]): (a: Summary, b: Summary) => number;
  /** For a build: bytes in whose order like summaries lie together. */
  rank(summary: Summary): Bytes;
}

/** Any page must have room for two. */
const MAX_KEY_BYTES = PAGE_CAPACITY / 2 - 32;
/** That of mixing nulls with values, which nothing else outweighs. */
const MIXING_PENALTY = Number.MAX_VALUE;

function penaltyOf(keyClass: GistClass, cover: Cover, added: Cover): number {
  if (added.summary === undefined) return cover.hasNulls ? 0 : MIXING_PENALTY;
  return cover.summary === undefined ? MIXING_PENALTY : keyClass.penalty(cover.summary, added.summary);
}

export class GistKeys {
  constructor(
    private readonly classes: readonly GistClass[],
    private readonly indexName: string,
  ) {}

  coversOf(values: readonly Value[]): Cover[] {
    return this.classes.map((keyClass, column) => coverOf(keyClass, values[column]!));
  }

  decode(key: Bytes): Cover[] {
    return decodeCovers(this.classes, key);
  }

  encode(covers: readonly Cover[]): Bytes {
    const key = this.classes.map((keyClass, column) => encodeCover(keyClass, covers[column]!)).join('');
    if (key.length <= MAX_KEY_BYTES) return key;
    throw new SqlError(
      'program_limit_exceeded',
      `index row size ${key.length} exceeds maximum ${MAX_KEY_BYTES} for index "${this.indexName}"`,
    );
  }

  unite(keys: readonly (readonly Cover[])[]): Cover[] {
    return this.classes.map((keyClass, column) =>
      uniteCovers(
        keyClass,
        keys.map((covers) => covers[column]!),
      ),
    );
  }

  /** The key that stands for a page. */
  keyFor(entries: readonly Entry[]): Bytes {
    return this.encode(this.unite(entries.map(({ key }) => this.decode(key))));
  }

  rank(covers: readonly Cover[]): Bytes {
    const rankOf = ({ summary }: Cover, column: number): Bytes =>
      summary === undefined ? '\0' : `\x01${this.classes[column]!.rank(summary)}`;
    return covers.map(rankOf).join('');
  }

  /** The position of the key that has to grow least. An earlier column counts for more than all later ones. */
  choose(keys: readonly (readonly Cover[])[], added: readonly Cover[]): number {
    const { classes } = this;
    const least = classes.map(() => Infinity);
    let best = keys.length - 1;
    for (let position = best; position >= 0; position--) {
      let isBetter = false;
      for (let column = 0; column < classes.length; column++) {
        const penalty = penaltyOf(classes[column]!, keys[position]![column]!, added[column]!) || 0;
        if (!isBetter && penalty > least[column]!) break;
        isBetter ||= penalty < least[column]!;
        least[column] = penalty;
      }
      if (!isBetter) continue;
      best = position;
      if (least.every((penalty) => penalty === 0)) break;
    }
    return best;
  }

  /** Halves entries until each part fits a page, each time by the column whose halves get in each other's way least. */
  divide(entries: readonly Entry[]): (readonly Entry[])[] {
    if (spaceForAll(entries) <= PAGE_CAPACITY) return [entries];
    const decoded = entries.map((entry) => ({ entry, covers: this.decode(entry.key) }));
    const splits = this.classes.map((keyClass, column) => {
      const summaries = decoded.map(({ covers }) => covers[column]!.summary).filter((each) => each !== undefined);
      const order = summaries.length > 0 ? keyClass.splitOrder(summaries) : () => 0;
      const sorted = decoded.toSorted((a, b) => {
        const [x, y] = [a.covers[column]!.summary, b.covers[column]!.summary];
        return x === undefined || y === undefined ? Number(x === undefined) - Number(y === undefined) : order(x, y);
      });
      const halves = [sorted.slice(0, sorted.length >> 1), sorted.slice(sorted.length >> 1)];
      return {
        halves,
        overlap: this.classes.length > 1 ? this.#overlap(halves.map((half) => half.map(({ covers }) => covers))) : 0,
      };
    });
    const { halves } = splits.reduce((best, split) => (split.overlap < best.overlap ? split : best));
    return halves.flatMap((half) => this.divide(half.map(({ entry }) => entry)));
  }

  /** How many keys the other half's key stands for too. */
  #overlap(halves: readonly (readonly Cover[][])[]): number {
    const strays = halves.flatMap((half, side) => {
      const other = this.unite(halves[1 - side]!);
      return half.filter((covers) =>
        this.classes.every((keyClass, column) => penaltyOf(keyClass, other[column]!, covers[column]!) === 0),
      );
    });
    return strays.length;
  }
}
