/**
 * The hash index, which holds only the hash codes of its keys. A probe is a code.
 *
 * Each time a chain grows, one more bucket is split off. The new bucket takes insertions at once, and its older entries
 * follow a page at a time. The metapage says how far that has come, so whoever is next can go on with it, also after a
 * crash. Entries thus only move on to a later bucket, and a search reads the buckets in that same order.
 */
import { type Transaction, type Writer, retrying } from '@quintet/concurrency';
import type { Tid } from '@quintet/format';
import type { Oid, Task, TimeSlice } from '@quintet/runtime';
import type { Datum, Value } from '@quintet/types';
import { NO_CONFLICT } from '../../btree/unique-check.ts';
import type { RelationFile } from '../../cache/relation-file.ts';
import type { Heap } from '../../heap/heap.ts';
import { uniteTids } from '../../scans/tid-sets.ts';
import type { BuildReport, Candidates, IndexCursor, IndexQuery } from '../index-file.ts';
import { FILL_FACTOR, type IndexMethod, type KeyClass, fillOf } from '../index-method.ts';
import { type EntrySorter, PagedIndex, cursorOver, keyTarget, step } from '../paged-index.ts';
import { lastTid, tidBytes, uint32At, uint32Bytes } from '../pages/byte-strings.ts';
import { Link, NO_BLOCK, PageKind, indexPage, linkOf, metaSlot } from '../pages/index-page.ts';
import { PageChange } from '../pages/page-change.ts';
import type { BuildSource } from '../table-rows.ts';
import {
  ENTRIES_PER_PAGE,
  type HashEntry,
  HashSlot,
  MAX_BUCKETS,
  addToBucket,
  bucketOf,
  collectMatches,
  entriesOn,
  firstPageOf,
  heirOf,
  keepOnly,
  parentOf,
} from './buckets.ts';

export interface HashClass extends KeyClass<number> {
  /** 32 bits, which equal values share. */
  codeOf(value: Datum): number;
}

const DEFAULT_FILL_FACTOR = 75;

/** No split begins in these, since it could carry a dead entry to a page that VACUUM has passed. */
const beingVacuumed = new WeakSet<RelationFile>();

/** In this order, the codes of each bucket lie together, however many buckets there are. */
function reverseBits(code: number): number {
  let reversed = 0;
  for (let bit = 0; bit < 32; bit++) reversed = (reversed << 1) | ((code >>> bit) & 1);
  return reversed >>> 0;
}

class HashIndex extends PagedIndex<HashClass> {
  protected load(transaction: Transaction, heap: Heap, source: BuildSource): Task<BuildReport> {
    let count = 0;
    return this.loadSorted(transaction, heap, source, {
      add: ([key = null], tid, sorter) => {
        if (key === null) return;
        sorter.add(uint32Bytes(reverseBits(this.descriptor.classes[0]!.codeOf(key))) + tidBytes(tid));
        count++;
      },
      write: (sorter, slice) => this.#write(sorter, count, slice),
    });
  }

  *insert({ transaction }: Writer, _heap: Heap, [key = null]: readonly Value[], tid: Tid): Task<Tid> {
    if (key === null) return NO_CONFLICT;
    const code = this.descriptor.classes[0]!.codeOf(key);
    const isSplitting = yield* retrying(() => {
      const change = new PageChange(this.file);
      this.checkWrite(transaction, keyTarget(code));
      if (addToBucket(change, bucketOf(code, change.meta(HashSlot.lastBucket)), [{ code, tid }]))
        this.#beginSplit(change);
      const splitAt = change.meta(HashSlot.splitAt);
      change.commit();
      return splitAt !== NO_BLOCK;
    });
    if (isSplitting) yield* this.#finishSplit(transaction.backend.slice);
    return NO_CONFLICT;
  }

  search(query: IndexQuery<number>): IndexCursor {
    return cursorOver(this.#find(query));
  }

  *vacuum(isDead: (tid: Tid) => boolean, slice: TimeSlice): Task<number> {
    const { file } = this;
    let remaining = 0;
    beingVacuumed.add(file);
    try {
      yield* this.#finishSplit(slice);
      for (let bucket = yield* retrying(() => metaSlot(file, HashSlot.lastBucket)); bucket >= 0; bucket--) {
        for (let block = yield* retrying(() => this.#firstPageOf(bucket)); block !== NO_BLOCK;) {
          block = yield* step(slice, () => {
            const change = new PageChange(file);
            const kept = entriesOn(indexPage(file, block, PageKind.bucket)).filter(({ tid }) => !isDead(tid));
            const next = keepOnly(change, block, kept);
            change.commit();
            if (next !== block) remaining += kept.length;
            return next;
          });
        }
      }
    } finally {
      beingVacuumed.delete(file);
    }
    return remaining;
  }

  #firstPageOf(bucket: number): number {
    return firstPageOf((block) => this.file.main.page(block), bucket);
  }

  *#write(sorter: EntrySorter, count: number, slice: TimeSlice): Task<void> {
    const wanted = count / (ENTRIES_PER_PAGE * fillOf(this.descriptor.options, DEFAULT_FILL_FACTOR));
    // A power of two, since otherwise the buckets that are yet to split hold twice as much as the others.
    const lastBucket = Math.min(2 ** Math.ceil(Math.log2(Math.max(wanted, 1))), MAX_BUCKETS) - 1;
    let entry = sorter.next();
    while (entry) {
      const bucket = bucketOf(reverseBits(uint32At(entry.key, 0)), lastBucket);
      const entries: HashEntry[] = [];
      for (; entry && entries.length < ENTRIES_PER_PAGE; entry = sorter.next()) {
        const code = reverseBits(uint32At(entry.key, 0));
        if (bucketOf(code, lastBucket) !== bucket) break;
        entries.push({ code, tid: lastTid(entry.key) });
      }
      yield* step(slice, () => {
        const change = new PageChange(this.file);
        if (change.meta(HashSlot.lastBucket) !== lastBucket) change.setMeta(HashSlot.lastBucket, lastBucket);
        addToBucket(change, bucket, entries);
        change.commit();
      });
    }
  }

  #beginSplit(change: PageChange): void {
    const bucket = change.meta(HashSlot.lastBucket) + 1;
    if (change.meta(HashSlot.splitAt) !== NO_BLOCK || bucket === MAX_BUCKETS || beingVacuumed.has(this.file)) return;
    change.setMeta(HashSlot.lastBucket, bucket);
    change.setMeta(
      HashSlot.splitAt,
      firstPageOf((block) => change.read(block), parentOf(bucket)),
    );
  }

  *#finishSplit(slice: TimeSlice): Task<void> {
    const advance = (): boolean => {
      const change = new PageChange(this.file);
      const [bucket, block] = [change.meta(HashSlot.lastBucket), change.meta(HashSlot.splitAt)];
      if (block === NO_BLOCK) return false;
      const entries = entriesOn(indexPage(this.file, block, PageKind.bucket));
      const moves = ({ code }: HashEntry): boolean => bucketOf(code, bucket) === bucket;
      if (entries.some(moves)) addToBucket(change, bucket, entries.filter(moves));
      const staying = entries.filter((entry) => !moves(entry));
      change.setMeta(HashSlot.splitAt, keepOnly(change, block, staying));
      change.commit();
      return true;
    };
    while (yield* step(slice, advance));
  }

  *#find(query: IndexQuery<number>): Task<Candidates> {
    const { file } = this;
    const { slice } = query.transaction.backend;
    // The other conditions are on the same column, and the recheck sees to them.
    const [condition] = query.conditions;
    const found: Tid[] = [];
    for (const code of new Set(condition && 'probes' in condition ? condition.probes : [])) {
      this.noteRead(query, keyTarget(code));
      let bucket = yield* step(slice, () => {
        const last = metaSlot(file, HashSlot.lastBucket);
        const home = bucketOf(code, last);
        return home === last && metaSlot(file, HashSlot.splitAt) !== NO_BLOCK ? parentOf(home) : home;
      });
      do {
        for (let block = yield* retrying(() => this.#firstPageOf(bucket)); block !== NO_BLOCK;) {
          block = yield* step(slice, () => {
            const page = indexPage(file, block, PageKind.bucket);
            collectMatches(page, code, found);
            return linkOf(page, Link.next);
          });
        }
        bucket = heirOf(code, bucket);
      } while (bucket <= (yield* retrying(() => metaSlot(file, HashSlot.lastBucket))));
    }
    return { tids: uniteTids([found]), exact: false };
  }
}

export const HASH: IndexMethod<HashClass> = {
  oid: 405 as Oid,
  name: 'hash',
  capabilities: ['rows'],
  parameters: { fillfactor: FILL_FACTOR },
  open: (descriptor, file) => new HashIndex(descriptor, file),
  estimate: ({ tableRows, fraction }) => ({
    pages: Math.max(1, Math.ceil((fraction * tableRows) / ENTRIES_PER_PAGE)),
    entries: fraction * tableRows,
    fraction,
  }),
};
