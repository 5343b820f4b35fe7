/**
 * The hash table of a hash join. Rows with one key form a chain through a slot at their end.
 *
 * If the inner rows outgrow their memory, they and then the outer rows are partitioned on disk, and each pair of
 * partitions is joined by itself. A partition that is still too large is divided again. On disk a key is text.
 * A filter remembers the inner keys meanwhile, so that most outer rows which match nothing need not go to disk.
 */
import { rowBytes, type SpillFile } from '@quintet/access';
import type { Task } from '@quintet/runtime';
import { type DataType, type Row, textType } from '@quintet/types';
import type { Execution } from '../execution.ts';
import { KeyFilter } from './key-filter.ts';
import { ABSENT, KeyIndex, type KeyPart } from './key-index.ts';
import { MAX_DEPTH, Partitions } from './partitions.ts';

const ENTRY_BYTES = 32;
const ROWS_BETWEEN_CLOCK_READS = 2048;

interface Batch {
  readonly inner: SpillFile;
  readonly outer: SpillFile;
  readonly depth: number;
}

export class JoinTable {
  /** The outer rows must be deferred, and read back through `nextBatch`. */
  spilled = false;
  empty = true;
  batches = 1;
  peakBytes = 0;
  #keys = new KeyIndex();
  /** By the number of their key. */
  #chains: Row[] = [];
  #bytes = 0;
  #depth = 0;
  #overflow: { readonly inner: Partitions; readonly outer: Partitions } | undefined = undefined;
  #filter: KeyFilter | undefined = undefined;
  #present: Batch | undefined = undefined;
  readonly #pending: Batch[] = [];
  readonly #width: number;

  constructor(
    private readonly execution: Execution,
    private readonly innerTypes: readonly DataType[],
    private readonly outerTypes: readonly DataType[],
  ) {
    this.#width = innerTypes.length;
  }

  /** `row` has two more slots than columns: for the chain, and for whether it has matched. */
  add(key: KeyPart, row: Row): void {
    this.empty = false;
    if (this.#overflow) return this.#writeInner(key, row);
    this.#bytes += rowBytes(row) + ENTRY_BYTES;
    const number = this.#keys.findOne(key);
    row[this.#width] = number === ABSENT ? null : this.#chains[number]!;
    this.#chains[number === ABSENT ? this.#keys.add([key]) : number] = row;
    if (this.#bytes > this.peakBytes) this.peakBytes = this.#bytes;
    if (this.#bytes > this.execution.options.memory.hashMemoryBytes && this.#depth < MAX_DEPTH && this.#keys.size > 1)
      this.#spill();
  }

  first(key: KeyPart): Row | null {
    const number = key === null ? ABSENT : this.#keys.findOne(key);
    return number === ABSENT ? null : this.#chains[number]!;
  }

  /** For the outer rows as they first come. */
  mayMatch(key: KeyPart): boolean {
    return this.#filter ? key !== null && this.#filter.mayHave(key) : this.first(key) !== null;
  }

  defer(key: KeyPart, row: Row): void {
    this.#write(this.#overflow!.outer, key, row, row.length);
  }

  *unmatched(): Generator<Row> {
    for (const chain of this.#chains) for (const row of this.#rowsOf(chain)) if (!row[this.#width + 1]) yield row;
  }

  /** Loads the inner rows of one partition, and gives its outer rows, each with its key at its end. */
  *nextBatch(): Task<ReturnType<SpillFile['reader']> | undefined> {
    for (let batch; (batch = this.#takeBatch());) {
      yield* this.#each(batch.inner, (key, row) => this.add(key, [...row, null, false]));
      if (!this.#overflow) return batch.outer.reader();
      yield* this.#each(batch.outer, (key, row) => this.defer(key, row));
    }
    return undefined;
  }

  close(): void {
    while (this.#takeBatch());
  }

  #takeBatch(): Batch | undefined {
    const overflow = this.#overflow;
    overflow?.inner.files.forEach((inner, index) =>
      this.#pending.push({ inner, outer: overflow.outer.files[index]!, depth: this.#depth + 1 }),
    );
    if (overflow) this.batches += overflow.inner.files.length - 1;
    this.#present?.inner.close();
    this.#present?.outer.close();
    this.#present = this.#pending.pop();
    this.#overflow = this.#filter = undefined;
    this.#keys = new KeyIndex();
    this.#chains = [];
    this.#bytes = 0;
    this.#depth = this.#present?.depth ?? 0;
    return this.#present;
  }

  *#each(file: SpillFile, visit: (key: KeyPart, row: Row) => void): Task<void> {
    const rows = file.reader();
    for (let row, count = 1; (row = rows.next()); count++) {
      visit(row.pop() as KeyPart, row);
      if (count % ROWS_BETWEEN_CLOCK_READS === 0 && this.execution.slice.expired) yield* this.execution.pause();
    }
  }

  *#rowsOf(chain: Row): Generator<Row> {
    for (let row: Row | null = chain, next; row; row = next) {
      next = row[this.#width] as Row | null;
      yield row;
    }
  }

  #spill(): void {
    const partitions = (types: readonly DataType[]): Partitions =>
      new Partitions(this.execution.options.files, [...types, textType], this.#depth);
    this.#overflow = { inner: partitions(this.innerTypes), outer: partitions(this.outerTypes) };
    if (!this.spilled) this.#filter = new KeyFilter(this.execution.options.memory.hashMemoryBytes);
    this.spilled = true;
    for (const [number, chain] of this.#chains.entries())
      for (const row of this.#rowsOf(chain)) this.#writeInner(this.#keys.partOf(number), row);
    this.#keys = new KeyIndex();
    this.#chains = [];
  }

  #writeInner(key: KeyPart, row: Row): void {
    this.#filter?.add(key);
    this.#write(this.#overflow!.inner, key, row, this.#width);
  }

  #write(partitions: Partitions, key: KeyPart, row: Row, keySlot: number): void {
    row[keySlot] = key === null ? null : String(key);
    partitions.add(row[keySlot], row);
  }
}
