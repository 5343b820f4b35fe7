/**
 * GIN, the inverted index: for each key, such as a word or an array's element, the list of the rows that have it.
 *
 * A row's keys go in one at a time, each atomically. A reader that meets only some of them loses nothing, since the row
 * is not committed yet. A serializable reader locks the keys that it asks for, whether or not they have lists.
 */
import type { Transaction, Writer } from '@quintet/concurrency';
import { type Tid, lineCount } from '@quintet/format';
import type { Oid, Task, TimeSlice } from '@quintet/runtime';
import type { Value } from '@quintet/types';
import { NO_CONFLICT } from '../../btree/unique-check.ts';
import type { Heap } from '../../heap/heap.ts';
import type { BuildReport, Candidates, IndexCursor, IndexQuery } from '../index-file.ts';
import { type IndexMethod, type SearchFacts, treeWork } from '../index-method.ts';
import { type EntrySorter, PagedIndex, cursorOver, keyTarget, step } from '../paged-index.ts';
import { type Bytes, hashOfText, tidBytes } from '../pages/byte-strings.ts';
import { type Entry, keyAt, valueAt } from '../pages/entry-page.ts';
import { EntryTree } from '../pages/entry-tree.ts';
import { PageChange } from '../pages/page-change.ts';
import { loadTree } from '../pages/tree-loader.ts';
import type { BuildSource } from '../table-rows.ts';
import { GinSearch } from './gin-search.ts';
import { type GinClass, type KeyProbe, anyOf } from './key-query.ts';
import { listName, listOf, segmentsOf, tidsOf, withTid } from './postings.ts';

const FILL = 0.9;
const TIDS_PER_PAGE = 2000;
/** What a build's lists cost in memory. */
const BYTES_PER_LIST = 160;
const BYTES_PER_TID = 12;

class GinIndex extends PagedIndex<GinClass> {
  readonly #tree = new EntryTree(this.file);

  /** Lists gather in memory, so that what is sorted is segments and not single keys. */
  protected load(transaction: Transaction, heap: Heap, source: BuildSource): Task<BuildReport> {
    const lists = new Map<Bytes, Tid[]>();
    const memoryBytes = source.memoryBytes / 2;
    let size = 0;
    const flush = (sorter: EntrySorter): void => {
      for (const [list, tids] of lists) for (const { key, value } of segmentsOf(list, tids)) sorter.add(key, value);
      lists.clear();
      size = 0;
    };
    return this.loadSorted(
      transaction,
      heap,
      { ...source, memoryBytes },
      {
        add: (keys, tid, sorter) => {
          for (const list of this.#listsFor(keys)) {
            const tids = lists.get(list);
            if (tids) tids.push(tid);
            else lists.set(list, [tid]);
            size += tids ? BYTES_PER_TID : BYTES_PER_LIST + list.length;
          }
          if (size > memoryBytes) flush(sorter);
        },
        flush,
        write: (sorter, slice) => loadTree(this.file, slice, { fill: FILL }, () => sorter.next()),
      },
    );
  }

  *insert({ transaction }: Writer, _heap: Heap, keys: readonly Value[], tid: Tid): Task<Tid> {
    for (const list of this.#listsFor(keys)) {
      yield* step(transaction.backend.slice, () => {
        const change = new PageChange(this.file);
        if (transaction.serializable) this.checkWrite(transaction, keyTarget(hashOfText(list)));
        this.#add(change, list, tid);
        change.commit();
      });
    }
    return NO_CONFLICT;
  }

  search(query: IndexQuery<KeyProbe>): IndexCursor {
    return cursorOver(this.#find(query));
  }

  *vacuum(isDead: (tid: Tid) => boolean, slice: TimeSlice): Task<undefined> {
    const purge = (segment: Entry): Entry[] => {
      const tids = tidsOf(segment);
      const live = tids.filter((tid) => !isDead(tid));
      return live.length === tids.length ? [segment] : segmentsOf(listOf(segment), live);
    };
    yield* this.#tree.rewrite(slice, (segments) => {
      const purged = segments.flatMap(purge);
      return segments.every((segment, index) => segment === purged[index]) ? segments : purged;
    });
  }

  #listsFor(values: readonly Value[]): Set<Bytes> {
    const lists = new Set<Bytes>();
    this.descriptor.classes.forEach((keyClass, column) => {
      const value = values[column]!;
      if (value === null) return;
      const before = lists.size;
      for (const key of keyClass.keysOf(value)) lists.add(listName(column, key));
      if (lists.size === before) lists.add(listName(column, undefined));
    });
    return lists;
  }

  /** The TID joins a segment only on the leaf where it would itself belong, so no segment reaches past a fence. */
  #add(change: PageChange, list: Bytes, tid: Tid): void {
    const key = list + tidBytes(tid);
    const place = this.#tree.seek(key);
    const { page, line } = place;
    if (page && line <= lineCount(page) && keyAt(page, line) === key) return;
    const before = page && line > 1 ? keyAt(page, line - 1) : '';
    if (!before.startsWith(list)) return this.#tree.splice(change, place, line, 0, [{ key, value: '' }]);
    this.#tree.splice(change, place, line - 1, 1, withTid({ key: before, value: valueAt(page!, line - 1) }, tid));
  }

  *#find(query: IndexQuery<KeyProbe>): Task<Candidates> {
    const conditions = query.conditions.filter((condition) => 'probes' in condition);
    const search = new GinSearch(this.#tree, query.transaction.backend.slice, (target) => this.noteRead(query, target));
    const tids = yield* search.intersect(
      conditions.map(({ column, probes }) => ({ column, query: anyOf(probes.map((probe) => probe.query)) })),
    );
    return { tids, exact: search.exact && conditions.every(({ probes }) => probes.every(({ exact }) => exact)) };
  }
}

export const GIN: IndexMethod<GinClass> = {
  oid: 2742 as Oid,
  name: 'gin',
  capabilities: ['many columns'],
  parameters: {
    fastupdate: { kind: 'boolean' },
    gin_pending_list_limit: { kind: 'integer', min: 64, max: 2 ** 31 - 1 },
  },
  open: (descriptor, file) => new GinIndex(descriptor, file),
  estimate(facts: SearchFacts<KeyProbe>) {
    const { probes, indexPages, tableRows } = facts;
    // A pattern such as '%a%' has no key to go by, and every list is read.
    if (probes.every((probe) => probe?.query.kind === 'anything'))
      return { pages: indexPages, entries: tableRows, fraction: 1 };
    // A row is in many lists, of which a search reads few. So the size of the whole index says little.
    return treeWork({ ...facts, indexPages: Math.min(indexPages, tableRows / TIDS_PER_PAGE + 2) }, 2);
  },
};
