/**
 * ANALYZE's sample, drawn in two stages: some of the pages, each as likely as any other, and then a reservoir of the rows
 * on those. A table of no more rows than were asked for is sampled whole.
 */
import { type Transaction, retrying } from '@quintet/concurrency';
import {
  LineState,
  PageFlag,
  type Tid,
  hasPageFlag,
  itemBytes,
  itemPosition,
  lineCount,
  lineState,
  makeTid,
} from '@quintet/format';
import type { Task, TimeSlice } from '@quintet/runtime';
import type { Row, Value } from '@quintet/types';
import type { Heap } from '../heap/heap.ts';
import { Fate, existsFor, fateOf, wasInsertedBy } from '../heap/visibility.ts';
import { payloadSizeOf } from '../tuples/stored-varlena.ts';
import { ColumnPositions, type Tuple, tupleOver } from '../tuples/tuple-layout.ts';

/** Wider values are counted but not read: they are seldom equal, and would bloat the statistics. */
const WIDEST_VALUE = 1024;
const ROWS_BETWEEN_CLOCK_READS = 1024;

export interface SampledColumn {
  /** In the order of the table, with undefined for a value that is too wide. */
  readonly values: readonly (Value | undefined)[];
  /** What those that are not null take in their tuples. */
  readonly storedBytes: number;
}

export class Sample {
  constructor(
    private readonly heap: Heap,
    private readonly tuples: readonly Tuple[],
    readonly blocks: number,
    /** An estimate for the whole table. */
    readonly liveRows: number,
    readonly scanned: { readonly blocks: number; readonly liveRows: number; readonly deadRows: number },
  ) {}

  get size(): number {
    return this.tuples.length;
  }

  /** The rows in which none of `columns` lies out of line, since such values are not fetched. */
  *rowsInLine(columns: readonly number[]): Iterable<Row> {
    const { layout } = this.heap;
    const read = layout.reader(columns);
    const positions = new ColumnPositions();
    for (const tuple of this.tuples) {
      layout.locate(tuple, 0, positions);
      if (!columns.some((column) => positions.isExternal(column, layout.disks[column]!)))
        yield read(tuple.bytes, tuple.view, 0);
    }
  }

  *column(column: number, slice: TimeSlice): Task<SampledColumn> {
    const { layout } = this.heap;
    const disk = layout.disks[column]!;
    const read = layout.reader([column]);
    const positions = new ColumnPositions();
    let storedBytes = 0;
    const valueOf = (tuple: Tuple): Value | undefined => {
      const stored = disk.length < 0 ? layout.locate(tuple, 0, positions, column + 1).stored(column) : null;
      storedBytes += stored?.length ?? 0;
      if (stored && (positions.isExternal(column, disk) || payloadSizeOf(stored) + 4 > WIDEST_VALUE)) return undefined;
      const value = read(tuple.bytes, tuple.view, 0)[column]!;
      if (value !== null && !stored) storedBytes += disk.length > 0 ? disk.length : disk.size(value) + 1;
      return value;
    };
    const values: (Value | undefined)[] = [];
    for (const tuple of this.tuples) {
      if (values.push(valueOf(tuple)) % ROWS_BETWEEN_CLOCK_READS === 0 && slice.expired) yield* slice.pause();
    }
    return { values, storedBytes };
  }
}

/** `random` gives numbers from 0 up to 1. */
export function* sampleRows(heap: Heap, transaction: Transaction, size: number, random: () => number): Task<Sample> {
  const { slice } = transaction.backend;
  const { main, cache } = heap.file;
  const blocks = yield* heap.blocks();
  const ahead = blocks <= 4 * size ? cache.readAhead : 1;
  const reservoir: { tid: Tid; bytes: Buffer }[] = [];
  const scanned = { blocks: 0, liveRows: 0, deadRows: 0 };

  const samplePage = (block: number): void => {
    const page = main.page(block, ahead);
    const live: number[] = [];
    const allVisible = hasPageFlag(page, PageFlag.allVisible);
    let dead = 0;
    for (let line = 1, count = lineCount(page); line <= count; line++) {
      if (lineState(page, line) === LineState.dead) dead++;
      if (lineState(page, line) !== LineState.normal) continue;
      if (allVisible) {
        live.push(line);
        continue;
      }
      // Others' unfinished changes count as not made, and one's own as made.
      const tuple = itemPosition(page, line);
      const inserting = fateOf(transaction.manager, page, tuple, transaction.xid) === Fate.inserting;
      if (inserting && !wasInsertedBy(transaction, page, tuple)) continue;
      if (existsFor(transaction, page, tuple) === false) dead++;
      else live.push(line);
    }
    for (const line of live) {
      const slot = ++scanned.liveRows <= size ? reservoir.length : Math.floor(random() * scanned.liveRows);
      if (slot < size) reservoir[slot] = { tid: makeTid(block, line), bytes: Buffer.from(itemBytes(page, line)) };
    }
    scanned.deadRows += dead;
    scanned.blocks++;
  };

  for (let block = 0; block < blocks; block++) {
    if (random() * (blocks - block) >= size - scanned.blocks) continue;
    yield* retrying(() => samplePage(block));
    if (slice.expired) yield* slice.pause();
  }
  const tuples = reservoir.sort((a, b) => a.tid - b.tid).map(({ bytes }) => tupleOver(bytes));
  const liveRows = scanned.blocks > 0 ? Math.round((scanned.liveRows / scanned.blocks) * blocks) : 0;
  return new Sample(heap, tuples, blocks, liveRows, scanned);
}
