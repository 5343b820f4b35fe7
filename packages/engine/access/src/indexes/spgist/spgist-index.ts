/**
 * SP-GiST: space is cut into *cells* that do not overlap, and each cell into smaller ones, without end.
 *
 * The cuts are fixed, so a value's way down is known beforehand: its *path*, one bit for each cut. For a point the bits of
 * x and y take turns, which makes a quadtree. For text the path is the text, which makes a radix tree. Every cell is a
 * prefix of paths, and so a run of the sorted paths. The tree of cells therefore needs no pages of its own: the entries,
 *
 *     | 1 | path | TID |        or, for a null,        | 0 | TID |
 *
 * lie in an `EntryTree`, which stays balanced however the values are spread. A search asks of each child page whether
 * any cell between its first key and the next child's may hold a match.
 */
import { type Transaction, WHOLE_RELATION, type Writer, retrying } from '@quintet/concurrency';
import { TID_SIZE, type Tid } from '@quintet/format';
import type { Oid, Task, TimeSlice } from '@quintet/runtime';
import type { Datum, Value } from '@quintet/types';
import { NO_CONFLICT } from '../../btree/unique-check.ts';
import type { Heap } from '../../heap/heap.ts';
import type { BuildReport, IndexCursor } from '../index-file.ts';
import { FILL_FACTOR, type IndexMethod, fillOf, treeWork } from '../index-method.ts';
import { PagedIndex } from '../paged-index.ts';
import { AFTER_ALL_BYTES, type Bytes, lastTid, tidBytes } from '../pages/byte-strings.ts';
import { entriesOf } from '../pages/entry-page.ts';
import { EntryTree } from '../pages/entry-tree.ts';
import { levelOf } from '../pages/index-page.ts';
import { PageChange } from '../pages/page-change.ts';
import { loadTree } from '../pages/tree-loader.ts';
import { type Cover, type SummaryQuery, type SummaryTests, prospectOf } from '../summaries.ts';
import type { BuildSource } from '../table-rows.ts';
import { type Prospect, TreeCursor } from '../tree-cursor.ts';
import { type Cell, cellAround, cellsAcross } from './cells.ts';

export interface SpGistClass<Summary = unknown> extends SummaryTests<Summary> {
  /** No path may begin with another, or be longer than a few hundred bytes. */
  pathOf(value: Datum): Bytes;
  /** Stands for all the values whose paths begin with the first `bits` of `path`. The bits may run past a path's end. */
  summarizeCell(path: Bytes, bits: number): Summary;
}

const [NULL, VALUE] = ['\0', '\x01'];
const NULLS: readonly Cover[] = [{ hasNulls: true, summary: undefined }];
const DEFAULT_FILL_FACTOR = 80;

/** The keys from `low` up to `high`. It names no page, so it stays good whatever happens to the tree. */
interface Stretch {
  readonly low: Bytes;
  readonly high: Bytes;
  readonly level: number;
  /** Whether it has been judged by the cells that make it up, and not just by the one around it. */
  readonly isTraced: boolean;
}

class SpGistIndex extends PagedIndex<SpGistClass> {
  readonly #tree = new EntryTree(this.file);

  protected load(transaction: Transaction, heap: Heap, source: BuildSource): Task<BuildReport> {
    const fill = fillOf(this.descriptor.options, DEFAULT_FILL_FACTOR);
    return this.loadSorted(transaction, heap, source, {
      add: (values, tid, sorter) => sorter.add(this.#keyOf(values, tid)),
      write: (sorter, slice) => loadTree(this.file, slice, { fill }, () => sorter.next()),
    });
  }

  *insert({ transaction }: Writer, _heap: Heap, values: readonly Value[], tid: Tid): Task<Tid> {
    const key = this.#keyOf(values, tid);
    yield* retrying(() => {
      const change = new PageChange(this.file);
      this.checkWrite(transaction, WHOLE_RELATION);
      this.#tree.put(change, key, '');
      change.commit();
    });
    return NO_CONFLICT;
  }

  search(query: SummaryQuery): IndexCursor {
    this.noteRead(query, WHOLE_RELATION);
    const everything = { low: '', high: AFTER_ALL_BYTES, level: Infinity, isTraced: true };
    return new TreeCursor<Stretch>(query.transaction.backend.slice, everything, (stretch, distance) => {
      if (stretch.isTraced) return this.#expand(query, stretch, distance);
      const least = this.#prospectOf(query, stretch, cellsAcross);
      return least === undefined ? [] : [{ target: { ...stretch, isTraced: true }, distance: least }];
    });
  }

  *vacuum(isDead: (tid: Tid) => boolean, slice: TimeSlice): Task<number> {
    let remaining = 0;
    yield* this.#tree.rewrite(
      slice,
      (entries) => {
        const kept = entries.filter(({ key }) => !isDead(lastTid(key)));
        return kept.length < entries.length ? kept : entries;
      },
      (entries) => (remaining += entries.length),
    );
    return remaining;
  }

  #keyOf([value = null]: readonly Value[], tid: Tid): Bytes {
    return (value === null ? NULL : VALUE + this.descriptor.classes[0]!.pathOf(value)) + tidBytes(tid);
  }

  #prospectOfCell(query: SummaryQuery, { path, bits }: Cell): number | undefined {
    return prospectOf(query, [{ hasNulls: false, summary: this.descriptor.classes[0]!.summarizeCell(path, bits) }]);
  }

  #prospectOf(
    query: SummaryQuery,
    { low, high }: Stretch,
    cellsOf: (low: Bytes, high: Bytes) => Cell[],
  ): number | undefined {
    const first = low < VALUE ? '' : low.slice(1);
    const cells = high < VALUE ? [] : cellsOf(first, high === AFTER_ALL_BYTES ? high : high.slice(1));
    const prospects = [
      low < VALUE ? prospectOf(query, NULLS) : undefined,
      ...cells.map((cell) => this.#prospectOfCell(query, cell)),
    ];
    const distances = prospects.filter((distance) => distance !== undefined);
    return distances.length > 0 ? Math.min(...distances) : undefined;
  }

  #expand(query: SummaryQuery, stretch: Stretch, distance: number): Prospect<Stretch>[] {
    const { low, high } = stretch;
    const { page, fence } = this.#tree.seek(low, stretch.level);
    if (!page) return [];
    const level = levelOf(page) - 1;
    const entries = entriesOf(page);
    const prospects: Prospect<Stretch>[] = [];
    entries.forEach(({ key }, position) => {
      let target: Stretch | Tid;
      let least: number | undefined;
      if (level < 0) {
        if (key < low || key >= high) return;
        const path = key.slice(1, -TID_SIZE);
        target = lastTid(key);
        least = key < VALUE ? prospectOf(query, NULLS) : this.#prospectOfCell(query, { path, bits: 8 * path.length });
      } else {
        const next = entries[position + 1]?.key ?? fence;
        target = {
          low: position > 0 && key > low ? key : low,
          high: next < high ? next : high,
          level,
          isTraced: false,
        };
        least = target.low < target.high ? this.#prospectOf(query, target, cellAround) : undefined;
      }
      if (least !== undefined) prospects.push({ target, distance: least });
    });
    // The page has split since its parent was read.
    if (fence < high) prospects.push({ target: { ...stretch, low: fence }, distance });
    return prospects;
  }
}

export const SP_GIST: IndexMethod<SpGistClass> = {
  oid: 4000 as Oid,
  name: 'spgist',
  capabilities: ['include', 'rows', 'nulls'],
  parameters: { fillfactor: FILL_FACTOR },
  open: (descriptor, file) => new SpGistIndex(descriptor, file),
  estimate: (facts) => treeWork(facts, 1),
};
