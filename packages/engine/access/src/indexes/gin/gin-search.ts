/**
 * Finding the rows whose keys satisfy a query, by uniting and intersecting lists. An intersection starts from its
 * shortest list and only seeks those rows in the others, so a common key beside a rare one costs little.
 */
import { type Target, WHOLE_RELATION } from '@quintet/concurrency';
import type { Tid } from '@quintet/format';
import type { Task, TimeSlice } from '@quintet/runtime';
import { intersectTids, uniteTids } from '../../scans/tid-sets.ts';
import { keyTarget, step } from '../paged-index.ts';
import { AFTER_ALL_BYTES, type Bytes, hashOfText, lastTid, tidBytes } from '../pages/byte-strings.ts';
import type { EntryTree } from '../pages/entry-tree.ts';
import type { KeyQuery } from './key-query.ts';
import { MAX_KEY_BYTES, listName, listsBetween, listsOfColumn, tidsOf } from './postings.ts';

export interface ColumnQuery {
  readonly column: number;
  readonly query: KeyQuery;
}

/** How many leaves are read to learn whether a list is short. */
const LEAVES_SAMPLED = 2;

export class GinSearch {
  /** False once it has let rows by unchecked, as for a key that was too long to store whole. */
  exact = true;

  constructor(
    private readonly tree: EntryTree,
    private readonly slice: TimeSlice,
    private readonly noteRead: (target: Target) => void,
  ) {}

  /** The rows that meet all of `parts`. With `within`, only among those. */
  *intersect(parts: readonly ColumnQuery[], within?: Float64Array): Task<Float64Array> {
    for (const part of yield* this.#shortestFirst(parts)) {
      within = yield* this.#rowsOf(part, within);
      if (within.length === 0) break;
    }
    return within!;
  }

  *#shortestFirst(parts: readonly ColumnQuery[]): Task<readonly ColumnQuery[]> {
    if (parts.length === 1) return parts;
    const sized = [];
    for (const part of parts) sized.push({ part, size: yield* this.#sizeOf(part) });
    return sized.sort((a, b) => a.size - b.size).map(({ part }) => part);
  }

  /** Roughly, in rows. */
  *#sizeOf({ column, query }: ColumnQuery): Task<number> {
    if (query.kind !== 'key') return query.kind === 'some' ? 2 ** 40 : 2 ** 41;
    const list = listName(column, query.key);
    const end = list + AFTER_ALL_BYTES;
    let size = 0;
    let from = list;
    for (let leaves = 0; from < end && leaves < LEAVES_SAMPLED; leaves++) {
      const { entries, fence } = yield* step(this.slice, () => this.tree.read(from, end));
      for (const { value } of entries) size += 1 + value.length;
      from = fence;
    }
    // The further a long list has come by now, the thinner it is.
    return from < end ? 2 ** 39 - lastTid(from) / 2 ** 16 : size;
  }

  *#rowsOf({ column, query }: ColumnQuery, within: Float64Array | undefined): Task<Float64Array> {
    switch (query.kind) {
      case 'key':
        this.exact &&= query.key.length < MAX_KEY_BYTES;
        return yield* this.#list(listName(column, query.key), within);
      case 'keyless':
        return yield* this.#list(listName(column, undefined), within);
      case 'range':
        this.exact &&= Math.max(query.low.length, query.high.length) < MAX_KEY_BYTES;
        return yield* this.#lists(listsBetween(column, query.low, query.high), within);
      case 'anything':
        // It is cheaper to find the nulls among the candidates than to read every list.
        if (within) {
          this.exact = false;
          return within;
        }
        return yield* this.#lists(listsOfColumn(column), within);
      case 'some': {
        const parts = query.parts.map((part) => ({ column, query: part }));
        return yield* query.count === parts.length
          ? this.intersect(parts, within)
          : this.#some(query.count, parts, within);
      }
    }
  }

  /** A row that is in `count` of the lists is in one of the shortest `parts.length - count + 1`. */
  *#some(count: number, parts: readonly ColumnQuery[], within: Float64Array | undefined): Task<Float64Array> {
    if (count > 1) parts = yield* this.#shortestFirst(parts);
    const lists = [];
    const needed = Math.max(parts.length - count + 1, 0);
    for (const part of parts.slice(0, needed)) lists.push(yield* this.#rowsOf(part, within));
    const candidates = uniteTids(lists);
    if (count === 1 || candidates.length === 0) return candidates;
    for (const part of parts.slice(needed)) lists.push(yield* this.#rowsOf(part, candidates));
    const hits = new Uint32Array(candidates.length);
    for (const list of lists) {
      let position = 0;
      for (const tid of list) hits[(position = candidates.indexOf(tid, position))]!++;
    }
    return candidates.filter((_, position) => hits[position]! >= count);
  }

  *#lists([from, to]: readonly [Bytes, Bytes], within: Float64Array | undefined): Task<Float64Array> {
    this.noteRead(WHOLE_RELATION);
    let found: Float64Array = new Float64Array();
    let fresh: Tid[] = [];
    yield* this.tree.visit(this.slice, from, to, (segment) => {
      // A row may be in many of the lists. Uniting as they come keeps that from filling memory.
      if (tidsOf(segment, fresh).length > found.length + 2 ** 16) [found, fresh] = [uniteTids([found, fresh]), []];
    });
    found = uniteTids([found, fresh]);
    return within ? intersectTids([found, within]) : found;
  }

  *#list(list: Bytes, within: Float64Array | undefined): Task<Float64Array> {
    this.noteRead(keyTarget(hashOfText(list)));
    const end = list + AFTER_ALL_BYTES;
    const found: Tid[] = [];
    let wanted = 0;
    for (let from = list; from < end && (!within || wanted < within.length);) {
      const sought = within ? list + tidBytes(within[wanted]!) : from;
      const { entries, fence } = yield* step(this.slice, () => this.tree.readAround(sought, list, end));
      entries.forEach((segment, index) => {
        if (!within) return void tidsOf(segment, found);
        const next = entries[index + 1]?.key ?? fence;
        const limit = next < end ? lastTid(next) : Infinity;
        if (!(within[wanted]! < limit)) return;
        tidsOf(segment, found);
        while (within[wanted]! < limit) wanted++;
      });
      while (within && fence < end && within[wanted]! < lastTid(fence)) wanted++;
      from = fence;
    }
    return within ? intersectTids([uniteTids([found]), within]) : uniteTids([found]);
  }
}
