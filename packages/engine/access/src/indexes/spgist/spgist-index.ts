/**
 * SP-GiST: space is cut into *cells* that do not overlap, and each cell into smaller ones, without end.
 *
 * The cuts are fixed, so a value's way down is known beforehand: its *path*, one bit for each cut. For a point the bits of
 * x and y take turns, which makes a quadtree. For text the path is the text, which makes a radix tree. Every cell is a
 * prefix of paths, and so a run of the sorted paths. The tree of cells therefore needs no pages of its own: the entries,
 *
 *     | 1 | path | TID |        or, for a null,        | 0 | TID |
 *
 * lie in an `EntryTree`, which stays balanced however the values are spread. A search goes down the cells, and seeks each
 * one's first and last entry to learn where the next cut that matters is. It holds no links, so no change disturbs it.
 */
import { type Transaction, WHOLE_RELATION, type Writer, retrying } from '@quintet/concurrency';
import { TID_SIZE, type Tid, lineCount } from '@quintet/format';
import type { Oid, Task, TimeSlice } from '@quintet/runtime';
import type { Datum, Value } from '@quintet/types';
import { NO_CONFLICT } from '../../btree/unique-check.ts';
import type { Heap } from '../../heap/heap.ts';
import type { BuildReport, IndexCursor } from '../index-file.ts';
import { FILL_FACTOR, type IndexMethod, fillOf, treeWork } from '../index-method.ts';
import { PagedIndex } from '../paged-index.ts';
import { type Bytes, lastTid, tidBytes } from '../pages/byte-strings.ts';
import { keyAt, lineAfter } from '../pages/entry-page.ts';
import { EntryTree } from '../pages/entry-tree.ts';
import { PageChange } from '../pages/page-change.ts';
import { loadTree } from '../pages/tree-loader.ts';
import { type Cover, type SummaryQuery, type SummaryTests, prospectOf } from '../summaries.ts';
import type { BuildSource } from '../table-rows.ts';
import { type Prospect, TreeCursor } from '../tree-cursor.ts';
import { type Cell, boundsOf, halvesAround } from './cells.ts';

export interface SpGistClass<Summary = unknown> extends SummaryTests<Summary> {
  /** No path may begin with another, or be longer than a few hundred bytes. */
  pathOf(value: Datum): Bytes;
  /** Stands for all the values whose paths begin with the first `bits` of `path`. The bits may run past a path's end. */
  summarizeCell(path: Bytes, bits: number): Summary;
}

const [NULL, VALUE] = ['\0', '\x01'];
const NULLS: readonly Cover[] = [{ hasNulls: true, summary: undefined }];
const DEFAULT_FILL_FACTOR = 80;

/** A cell with no more entries than this is not cut further. */
const FEW_ENTRIES = 12;
const EVERYTHING: Cell = { key: '', bits: 0 };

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
    return new TreeCursor<Cell>(query.transaction.backend.slice, EVERYTHING, (cell) => {
      const prospects: Prospect<Cell>[] = [];
      for (const part of cell === EVERYTHING ? [NULL, VALUE].map((key) => ({ key, bits: 8 })) : this.#partsOf(cell)) {
        const isEntry = typeof part === 'string';
        const distance = this.#prospectOf(query, isEntry ? { key: part, bits: 8 * (part.length - TID_SIZE) } : part);
        if (distance !== undefined) prospects.push({ target: isEntry ? lastTid(part) : part, distance });
      }
      return prospects;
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

  #prospectOf(query: SummaryQuery, { key, bits }: Cell): number | undefined {
    if (key < VALUE) return prospectOf(query, NULLS);
    return prospectOf(query, [
      { hasNulls: false, summary: this.descriptor.classes[0]!.summarizeCell(key.slice(1), bits - 8) },
    ]);
  }

  /** A cell's entries if they are few, and otherwise two smaller cells that hold them all. May stall. */
  #partsOf(cell: Cell): readonly (Cell | Bytes)[] {
    const [low, high] = boundsOf(cell);
    const start = this.#tree.seek(low);
    const { page, line, fence } = start;
    if (!page) return [];
    const end = fence > high ? { ...start, line: lineAfter(page, high, true, line) } : this.#tree.seek(high);
    if (fence > high && end.line - line <= FEW_ENTRIES) {
      return Array.from({ length: end.line - line }, (_, index) => keyAt(page, line + index));
    }
    // At the edge of a leaf, a bound has to stand in for the entry beyond it.
    const first = line <= lineCount(page) ? keyAt(page, line) : fence;
    return halvesAround(first, end.line > 1 ? keyAt(end.page!, end.line - 1) : end.floor);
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
