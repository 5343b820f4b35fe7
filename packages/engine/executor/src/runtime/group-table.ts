/** The groups of a hashed aggregation. */
import { rowBytes, type SpillFile } from '@quintet/access';
import type { DataType, Row } from '@quintet/types';
import type { Execution } from '../execution.ts';
import { MAX_DEPTH, Partitions } from './partitions.ts';

const ENTRY_BYTES = 64;

export class GroupTable {
  /** No more groups fit. Those that it has go on taking rows. */
  full = false;
  batches = 1;
  peakBytes = 0;
  #groups = new Map<unknown, Row>();
  #bytes = 0;
  #depth = 0;
  #overflow: Partitions | undefined = undefined;
  #present: SpillFile | undefined = undefined;
  readonly #pending: { readonly file: SpillFile; readonly depth: number }[] = [];

  /** `types` are those of the input's rows. */
  constructor(
    private readonly execution: Execution,
    private readonly types: readonly DataType[],
  ) {}

  get(key: unknown): Row | undefined {
    return this.#groups.get(key);
  }

  add(key: unknown, group: Row): Row {
    this.#groups.set(key, group);
    this.#bytes += rowBytes(group) + ENTRY_BYTES;
    this.peakBytes = Math.max(this.peakBytes, this.#bytes);
    this.full = this.#bytes > this.execution.options.memory.hashMemoryBytes && this.#depth < MAX_DEPTH;
    return group;
  }

  defer(key: unknown, row: Row): undefined {
    (this.#overflow ??= new Partitions(this.execution.options.files, this.types, this.#depth)).add(key, row);
  }

  groups(): Iterable<Row> {
    return this.#groups.values();
  }

  /** Forgets the groups, and gives the rows of some others. */
  nextPartition(): ReturnType<SpillFile['reader']> | undefined {
    for (const file of this.#overflow?.files ?? [])
      if (file.rowCount > 0) this.#pending.push({ file, depth: this.#depth + 1 });
    this.#present?.close();
    const next = this.#pending.pop();
    this.#groups = new Map();
    this.#overflow = undefined;
    this.#present = next?.file;
    if (!next) return undefined;
    [this.#bytes, this.#depth, this.full] = [0, next.depth, false];
    this.batches++;
    return next.file.reader();
  }

  close(): void {
    this.#overflow?.close();
    this.#present?.close();
    for (const { file } of this.#pending) file.close();
  }
}
