/**
 * A stable sort of any number of rows in bounded memory.
 *
 * Every few thousand rows are sorted into a *run*, which takes less than a time slice, and at the end the runs are merged.
 * The first runs stay as they are. Later ones are packed into bytes, which the garbage collector need not trace, and
 * go to a file once memory is full. The merge takes several passes if memory cannot hold a block of each run.
 * If only the first few rows are wanted, the rest are dropped.
 */
import type { TemporaryFiles, Task, TimeSlice } from '@quintet/runtime';
import type { DataType, Row } from '@quintet/types';
import { Merge } from './merge.ts';
import { rowBytes } from './row-bytes.ts';
import { type Marks, type RowSource, SpillFile } from './spill-file.ts';

export interface SortOptions {
  readonly files: TemporaryFiles;
  readonly types: readonly DataType[];
  compare(a: Row, b: Row): number;
  readonly memoryBytes: number;
  /** How many of the first rows are wanted. */
  readonly limit?: number;
}

type Run = Row[] | Marks;

const RUN_ROWS = 8192;
const MAX_UNPACKED_BYTES = 4 * 2 ** 20;
const BLOCK_BYTES = 8192;
const MIN_FAN_IN = 6;
const ROWS_BETWEEN_CLOCK_READS = 1024;

export class RowSorter {
  /** Those that are in no run yet. */
  #rows: Row[] = [];
  #rowsBytes = 0;
  #unpackedBytes = 0;
  #peakBytes = 0;
  /** With a limit: no row that fails to come before this one can be among the first. */
  #cutoff: Row | undefined;
  #packed: SpillFile | undefined;
  #runs: Run[] = [];
  #lastPacked: Row | undefined;
  #merge: RowSource | undefined;
  #delivered = 0;
  readonly #limit: number;
  readonly #runRows: number;

  constructor(private readonly options: SortOptions) {
    this.#limit = options.limit ?? Infinity;
    this.#runRows = Math.max(RUN_ROWS, 2 * (options.limit ?? 0));
  }

  /** In the words of EXPLAIN. */
  get method(): 'quicksort' | 'top-N heapsort' | 'external merge' {
    return this.#packed?.isOnDisk ? 'external merge' : this.#cutoff ? 'top-N heapsort' : 'quicksort';
  }

  /** On disk if the sort went there, and else in memory. */
  get spaceBytes(): number {
    if (this.#packed?.isOnDisk) return this.#packed.bytes;
    return Math.max(this.#peakBytes, this.#rowsBytes + this.#unpackedBytes + (this.#packed?.bytes ?? 0));
  }

  /** Keeps `row`, which must not change. */
  add(row: Row): void {
    if (this.#limit === 0 || (this.#cutoff && this.options.compare(row, this.#cutoff) >= 0)) return;
    this.#rows.push(row);
    this.#rowsBytes += rowBytes(row);
    if (this.#rows.length > 2 * this.#limit) this.#dropSurplus();
    if (this.#rows.length > this.#runRows || this.#rowsBytes > this.options.memoryBytes) this.#endRun();
  }

  *finish(slice: TimeSlice): Task<void> {
    if (this.#runs.length === 0) {
      this.#rows.sort(this.options.compare);
      return;
    }
    this.#endRun();
    const fanIn = Math.max(MIN_FAN_IN, Math.floor(this.options.memoryBytes / BLOCK_BYTES));
    while (this.#packed && this.#runs.length > fanIn) yield* this.#mergePass(fanIn, slice);
    this.#merge = this.#mergeOf(this.#packed, this.#runs);
  }

  next(): Row | undefined {
    if (this.#delivered >= this.#limit) return undefined;
    const index = this.#delivered++;
    return this.#merge ? this.#merge.next() : this.#rows[index];
  }

  close(): void {
    this.#packed?.close();
    this.#rows = [];
    this.#runs = [];
    this.#merge = undefined;
  }

  #dropSurplus(): void {
    this.#peakBytes = Math.max(this.#peakBytes, this.#rowsBytes);
    this.#rows.sort(this.options.compare).length = this.#limit;
    this.#cutoff = this.#rows.at(-1);
    this.#rowsBytes = this.#rows.reduce((bytes, row) => bytes + rowBytes(row), 0);
  }

  #endRun(): void {
    const { compare, memoryBytes } = this.options;
    const rows = this.#rows.sort(compare);
    if (!this.#packed && this.#unpackedBytes + this.#rowsBytes <= Math.min(memoryBytes, MAX_UNPACKED_BYTES)) {
      this.#runs.push(rows);
      this.#unpackedBytes += this.#rowsBytes;
    } else if (rows.length > 0) {
      this.#pack(rows);
    }
    this.#rows = [];
    this.#rowsBytes = 0;
  }

  /** Rows that came in order only make the last run longer. */
  #pack(rows: readonly Row[]): void {
    const { files, types, compare, memoryBytes } = this.options;
    const room = { blockBytes: BLOCK_BYTES, memoryBytes: memoryBytes - this.#unpackedBytes - this.#rowsBytes };
    const packed = (this.#packed ??= new SpillFile(files, types, room));
    const continues = this.#lastPacked && compare(this.#lastPacked, rows[0]!) <= 0;
    const start = continues ? (this.#runs.pop() as Marks).start : packed.mark();
    for (const row of rows) packed.append(row);
    this.#runs.push({ start, end: packed.mark() });
    this.#lastPacked = rows.at(-1);
  }

  *#mergePass(fanIn: number, slice: TimeSlice): Task<void> {
    const input = this.#packed!;
    const runs = this.#runs;
    const output = (this.#packed = new SpillFile(this.options.files, this.options.types, { blockBytes: BLOCK_BYTES }));
    this.#runs = [];
    try {
      for (let first = 0; first < runs.length; first += fanIn) {
        const merge = this.#mergeOf(input, runs.slice(first, first + fanIn));
        const start = output.mark();
        for (let row = merge.next(); row; row = merge.next()) {
          output.append(row);
          if (output.rowCount % ROWS_BETWEEN_CLOCK_READS === 0 && slice.expired) yield* slice.pause();
        }
        this.#runs.push({ start, end: output.mark() });
      }
    } finally {
      input.close();
    }
  }

  #mergeOf(file: SpillFile | undefined, runs: readonly Run[]): RowSource {
    const sources = runs.map((run): RowSource => {
      let next = 0;
      return Array.isArray(run) ? { next: () => run[next++] } : file!.reader(run);
    });
    return new Merge(sources, this.options.compare);
  }
}
