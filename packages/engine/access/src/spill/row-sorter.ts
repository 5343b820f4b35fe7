/**
 * A stable sort of any number of rows in bounded memory.
 *
 * Rows gather until memory is full, and are then sorted and written out as a *run*. At the end the runs are merged, in
 * several passes if memory cannot hold a block of each. If only the first few rows are wanted, the rest are dropped.
 */
import type { FileSystem, Task, TimeSlice } from '@quintet/runtime';
import type { DataType, Row } from '@quintet/types';
import { Merge } from './merge.ts';
import { rowBytes } from './row-bytes.ts';
import { type Marks, type RowSource, SPILL_BLOCK_BYTES, SpillFile } from './spill-file.ts';

export interface SortOptions {
  readonly files: FileSystem;
  readonly types: readonly DataType[];
  compare(a: Row, b: Row): number;
  readonly memoryBytes: number;
  /** How many of the first rows are wanted. */
  readonly limit?: number;
}

const MIN_FAN_IN = 6;
const ROWS_BETWEEN_CLOCK_READS = 1024;

export class RowSorter {
  #rows: Row[] = [];
  #rowsBytes = 0;
  #peakBytes = 0;
  /** With a limit: no row that fails to come before this one can be among the first. */
  #cutoff: Row | undefined;
  #spill: SpillFile | undefined;
  #runs: Marks[] = [];
  #merge: RowSource | undefined;
  #delivered = 0;
  readonly #limit: number;

  constructor(private readonly options: SortOptions) {
    this.#limit = options.limit ?? Infinity;
  }

  /** In the words of EXPLAIN. */
  get method(): 'quicksort' | 'top-N heapsort' | 'external merge' {
    return this.#spill ? 'external merge' : this.#cutoff ? 'top-N heapsort' : 'quicksort';
  }

  /** On disk if the sort went there, and else in memory. */
  get spaceBytes(): number {
    return this.#spill?.bytes ?? Math.max(this.#peakBytes, this.#rowsBytes);
  }

  /** Keeps `row`, which must not change. */
  add(row: Row): void {
    if (this.#limit === 0 || (this.#cutoff && this.options.compare(row, this.#cutoff) >= 0)) return;
    this.#rows.push(row);
    this.#rowsBytes += rowBytes(row);
    if (this.#rows.length > 2 * this.#limit) this.#dropSurplus();
    if (this.#rowsBytes > this.options.memoryBytes) this.#writeRun();
  }

  *finish(slice: TimeSlice): Task<void> {
    if (!this.#spill) {
      this.#rows.sort(this.options.compare);
      return;
    }
    this.#writeRun();
    const fanIn = Math.max(MIN_FAN_IN, Math.floor(this.options.memoryBytes / SPILL_BLOCK_BYTES));
    while (this.#runs.length > fanIn) yield* this.#mergePass(fanIn, slice);
    this.#merge = this.#mergeOf(this.#spill, this.#runs);
  }

  next(): Row | undefined {
    if (this.#delivered >= this.#limit) return undefined;
    const index = this.#delivered++;
    return this.#merge ? this.#merge.next() : this.#rows[index];
  }

  close(): void {
    this.#spill?.close();
    this.#rows = [];
    this.#merge = undefined;
  }

  #dropSurplus(): void {
    this.#peakBytes = Math.max(this.#peakBytes, this.#rowsBytes);
    this.#rows.sort(this.options.compare).length = this.#limit;
    this.#cutoff = this.#rows.at(-1);
    this.#rowsBytes = this.#rows.reduce((bytes, row) => bytes + rowBytes(row), 0);
  }

  #writeRun(): void {
    const spill = (this.#spill ??= new SpillFile(this.options.files, this.options.types));
    const start = spill.mark();
    for (const row of this.#rows.sort(this.options.compare)) spill.append(row);
    this.#runs.push({ start, end: spill.mark() });
    this.#rows = [];
    this.#rowsBytes = 0;
  }

  *#mergePass(fanIn: number, slice: TimeSlice): Task<void> {
    const input = this.#spill!;
    const runs = this.#runs;
    const output = (this.#spill = new SpillFile(this.options.files, this.options.types));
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

  #mergeOf(file: SpillFile, runs: readonly Marks[]): RowSource {
    return new Merge(
      runs.map((run) => file.reader(run)),
      this.options.compare,
    );
  }
}
