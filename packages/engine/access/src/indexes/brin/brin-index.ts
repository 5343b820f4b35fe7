/**
 * BRIN: one summary for each column of each range of the table's pages. A search reads them all, and names the pages of
 * the ranges that may match, and of those that have no summary yet. The entries of its `EntryTree` are
 *
 *     | range (4) | column (1) |   ->   | complete? (1) | cover |
 *
 * A range is summarized while others write to it. First it gets empty, incomplete summaries, which writers widen from
 * then on. Then its rows are read and added. A writer puts its row in the table before it looks here, so every row
 * is met one way or the other.
 */
import { type Transaction, WHOLE_RELATION, type Writer, retrying } from '@quintet/concurrency';
import { type Tid, makeTid, tidBlock } from '@quintet/format';
import { type Oid, type Task, type TimeSlice, parseBooleanWord } from '@quintet/runtime';
import type { Row, Value } from '@quintet/types';
import { NO_CONFLICT } from '../../btree/unique-check.ts';
import type { Heap } from '../../heap/heap.ts';
import type { BuildReport, Candidates, IndexCursor } from '../index-file.ts';
import type { IndexMethod, Options } from '../index-method.ts';
import { PagedIndex, cursorOver, step } from '../paged-index.ts';
import { AFTER_ALL_BYTES, type Bytes, uint32At, uint32Bytes } from '../pages/byte-strings.ts';
import { EntryTree } from '../pages/entry-tree.ts';
import { MetaSlot, metaSlot } from '../pages/index-page.ts';
import { PageChange } from '../pages/page-change.ts';
import {
  type Cover,
  type SummaryClass,
  type SummaryQuery,
  coverOf,
  decodeCovers,
  encodeCover,
  mayMeet,
  uniteCovers,
} from '../summaries.ts';
import { type BuildSource, type RowCounts, visitRows } from '../table-rows.ts';

const BrinSlot = {
  /** As of the build, whatever the index's options have said since. */
  pagesPerRange: MetaSlot.own,
  /** From this range on, one without a summary has no rows that a summary would have to cover. */
  firstUntouched: MetaSlot.own + 1,
} as const;

const [INCOMPLETE, COMPLETE] = ['\0', '\x01'];
const NO_ROWS: Cover = { hasNulls: false, summary: undefined };
/** How many rows' summaries are united at a time. */
const BATCH_ROWS = 1024;

function pagesPerRangeOf({ pages_per_range: pages = '128' }: Options): number {
  return Math.round(Number(pages));
}

function keyOf(range: number, column: number): Bytes {
  return uint32Bytes(range) + String.fromCharCode(column);
}

export class BrinIndex extends PagedIndex<SummaryClass> {
  readonly #tree = new EntryTree(this.file);

  protected override initialize(change: PageChange): void {
    change.setMeta(BrinSlot.pagesPerRange, pagesPerRangeOf(this.descriptor.options));
  }

  /** Even an empty table has its first range summarized. */
  override *create(transaction: Transaction): Task<void> {
    yield* super.create(transaction);
    yield* this.#widen(transaction.backend.slice, 0, [], () => COMPLETE);
  }

  protected *load(transaction: Transaction, heap: Heap, source: BuildSource): Task<BuildReport> {
    const report = { heapTuples: 0, indexTuples: 0, blocks: 0, duplicate: undefined, skippedVersions: false };
    for (; report.indexTuples < (yield* this.#rangeCount(heap)); report.indexTuples++) {
      const covers = yield* this.#coversOfRange(transaction, heap, source, report.indexTuples, report);
      yield* this.#widen(transaction.backend.slice, report.indexTuples, covers, () => COMPLETE);
    }
    report.blocks = yield* this.blocks();
    return report;
  }

  *insert({ transaction }: Writer, _heap: Heap, values: readonly Value[], tid: Tid): Task<Tid> {
    const { classes, options } = this.descriptor;
    const range = Math.floor(tidBlock(tid) / (yield* this.#pagesPerRange()));
    const covers = classes.map((keyClass, column) => coverOf(keyClass, values[column]!));
    const eager = parseBooleanWord(options.autosummarize ?? 'off');
    yield* this.#widen(transaction.backend.slice, range, covers, (state, change) => {
      this.checkWrite(transaction, WHOLE_RELATION);
      if (state !== undefined || range < change.meta(BrinSlot.firstUntouched)) return state;
      if (eager) return COMPLETE;
      change.setMeta(BrinSlot.firstUntouched, range + 1);
      return undefined;
    });
    return NO_CONFLICT;
  }

  search(query: SummaryQuery): IndexCursor {
    return cursorOver(this.#find(query));
  }

  /** No summary names a row, and none ever shrinks. */
  *vacuum(_isDead: (tid: Tid) => boolean, slice: TimeSlice): Task<number> {
    let entries = 0;
    yield* this.#tree.visit(slice, '', AFTER_ALL_BYTES, () => entries++);
    return Math.floor(entries / this.descriptor.keyCount);
  }

  /** Summarizes the ranges that lack a summary, or only that of `block`. Returns how many there were. */
  override *absorb(transaction: Transaction, heap: Heap, source: BuildSource, block?: number): Task<number> {
    const { slice } = transaction.backend;
    const ranges = block !== undefined && block >= (yield* heap.blocks()) ? 0 : yield* this.#rangeCount(heap);
    const first = Math.floor((block ?? 0) / (yield* this.#pagesPerRange()));
    let count = 0;
    for (let range = first; range < (block === undefined ? ranges : Math.min(ranges, first + 1)); range++) {
      const isComplete = (_: unknown, column: number): boolean =>
        this.#tree.get(keyOf(range, column))?.[0] === COMPLETE;
      if (yield* step(slice, () => this.descriptor.classes.every(isComplete))) continue;
      yield* this.#widen(slice, range, [], (state) => state ?? INCOMPLETE);
      yield* this.#widen(slice, range, yield* this.#coversOfRange(transaction, heap, source, range), () => COMPLETE);
      count++;
    }
    return count;
  }

  /** Drops the summary of the range that `block` is in. */
  *desummarize(block: number): Task<void> {
    const range = Math.floor(block / (yield* this.#pagesPerRange()));
    for (let column = 0; column < this.descriptor.keyCount; column++) {
      yield* retrying(() => {
        const change = new PageChange(this.file);
        if (this.#tree.get(keyOf(range, column)) === undefined) return;
        change.setMeta(BrinSlot.firstUntouched, Math.max(range + 1, change.meta(BrinSlot.firstUntouched)));
        this.#tree.put(change, keyOf(range, column), undefined);
        change.commit();
      });
    }
  }

  #pagesPerRange(): Task<number> {
    return retrying(() => metaSlot(this.file, BrinSlot.pagesPerRange));
  }

  *#rangeCount(heap: Heap): Task<number> {
    return Math.ceil((yield* heap.blocks()) / (yield* this.#pagesPerRange()));
  }

  *#coversOfRange(
    transaction: Transaction,
    heap: Heap,
    source: BuildSource,
    range: number,
    counts?: RowCounts,
  ): Task<Cover[]> {
    const { classes } = this.descriptor;
    const pages = yield* this.#pagesPerRange();
    const gathered = classes.map((): Cover[] => []);
    const unite = (column: number): Cover => uniteCovers(classes[column]!, gathered[column]!);
    const add = (values: Row): undefined =>
      void gathered.forEach((covers, column) => {
        if (covers.push(coverOf(classes[column]!, values[column]!)) > BATCH_ROWS) gathered[column] = [unite(column)];
      });
    yield* visitRows(heap, transaction, source, add, counts, [range * pages, (range + 1) * pages]);
    return classes.map((_, column) => unite(column));
  }

  /** Adds `covers` to a range's summaries. `decide` is told each one's state, if it exists, and gives its next, if any. */
  *#widen(
    slice: TimeSlice,
    range: number,
    covers: readonly Cover[],
    decide: (state: Bytes | undefined, change: PageChange) => Bytes | undefined,
  ): Task<void> {
    for (const [column, keyClass] of this.descriptor.classes.entries()) {
      yield* step(slice, () => {
        const change = new PageChange(this.file);
        const old = this.#tree.get(keyOf(range, column));
        const state = decide(old?.[0], change);
        if (state !== undefined) {
          const known = old === undefined ? [] : decodeCovers([keyClass], old.slice(1));
          const value = state + encodeCover(keyClass, uniteCovers(keyClass, [...known, covers[column] ?? NO_ROWS]));
          if (value !== old) this.#tree.put(change, keyOf(range, column), value);
        }
        change.commit();
      });
    }
  }

  *#find(query: SummaryQuery): Task<Candidates> {
    this.noteRead(query, WHOLE_RELATION);
    const [blocks, pages] = [yield* query.heap.blocks(), yield* this.#pagesPerRange()];
    const ruledOut = new Uint8Array(Math.ceil(blocks / pages));
    yield* this.#tree.visit(query.transaction.backend.slice, '', keyOf(ruledOut.length, 0), ({ key, value }) => {
      const column = key.charCodeAt(4);
      const conditions = query.conditions.filter((condition) => condition.column === column);
      if (value[0] !== COMPLETE || conditions.length === 0) return;
      const [cover] = decodeCovers([this.descriptor.classes[column]!], value.slice(1));
      if (!conditions.every((condition) => mayMeet(condition, cover!))) ruledOut[uint32At(key, 0)] = 1;
    });
    const tids: Tid[] = [];
    for (let block = 0; block < blocks; block++) if (!ruledOut[Math.floor(block / pages)]) tids.push(makeTid(block, 0));
    return { tids, exact: false };
  }
}

export const BRIN: IndexMethod<SummaryClass> = {
  oid: 3580 as Oid,
  name: 'brin',
  capabilities: ['many columns', 'nulls'],
  parameters: { pages_per_range: { kind: 'integer', min: 1, max: 131072 }, autosummarize: { kind: 'boolean' } },
  open: (descriptor, file) => new BrinIndex(descriptor, file),
  estimate({ indexPages, tablePages, fraction, correlation, options }) {
    const ranges = Math.max(1, Math.ceil(tablePages / pagesPerRangeOf(options)));
    // The less the table's order follows the column's, the more ranges the wanted rows are spread over.
    const matching = Math.min(ranges, Math.max(1, Math.ceil(fraction * ranges)) / correlation);
    return { pages: Math.max(1, indexPages / 4), entries: ranges, fraction: matching / ranges };
  },
};
