/** The groups of a hashed aggregation. */
import { rowBytes, type SpillFile } from '@quintet/access';
import type { DataType, Row } from '@quintet/types';
import type { Execution } from '../execution.ts';
import type { Combiner } from '../nodes/aggregate-calls.ts';
import type { PartialGroup } from '../parallel/job.ts';
import { ABSENT, KeyIndex, type KeyPart } from './key-index.ts';
import { MAX_DEPTH, Partitions } from './partitions.ts';

const ENTRY_BYTES = 64;

export class GroupTable {
  /** No more groups fit. Those that it has go on taking rows. */
  full = false;
  batches = 1;
  peakBytes = 0;
  #keys = new KeyIndex();
  #groups: Row[] = [];
  #received: { groups: readonly PartialGroup[]; readonly combine: Combiner } | undefined = undefined;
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

  get(key: readonly KeyPart[]): Row | undefined {
    const number = this.#keys.find(key);
    return number === ABSENT ? undefined : this.#groups[number];
  }

  getOne(part: KeyPart): Row | undefined {
    const number = this.#keys.findOne(part);
    return number === ABSENT ? undefined : this.#groups[number];
  }

  add(key: readonly KeyPart[], group: Row): Row {
    this.#groups[this.#keys.add(key)] = group;
    this.#bytes += rowBytes(group) + ENTRY_BYTES;
    this.peakBytes = Math.max(this.peakBytes, this.#bytes);
    this.full = this.#bytes > this.execution.options.memory.hashMemoryBytes && this.#depth < MAX_DEPTH;
    return group;
  }

  defer(key: readonly KeyPart[], row: Row): undefined {
    (this.#overflow ??= new Partitions(this.execution.options.files, this.types, this.#depth)).add(key, row);
  }

  /** Takes groups that workers have begun. */
  receive(groups: readonly PartialGroup[], combine: Combiner): void {
    this.#received = { groups, combine };
  }

  groups(): Iterable<Row> {
    if (this.#received) this.#received.groups = this.#merge(this.#received.groups, this.#received.combine);
    return this.#groups;
  }

  /** Forgets the groups, and gives the rows of some others. */
  nextPartition(): ReturnType<SpillFile['reader']> | undefined {
    for (const file of this.#overflow?.files ?? [])
      if (file.rowCount > 0) this.#pending.push({ file, depth: this.#depth + 1 });
    this.#present?.close();
    const next = this.#pending.pop();
    this.#keys = new KeyIndex();
    this.#groups = [];
    this.#overflow = undefined;
    this.#present = next?.file;
    if (!next) return undefined;
    [this.#bytes, this.#depth, this.full] = [0, next.depth, false];
    this.batches++;
    return next.file.reader();
  }

  /** Returns those that must wait, since rows of theirs may lie in a partition that is yet to come. */
  #merge(received: readonly PartialGroup[], combine: Combiner): PartialGroup[] {
    const isLast = !this.#overflow && this.#pending.length === 0;
    return received.filter(({ key, group }) => {
      const own = this.get(key);
      if (own) combine(own, group);
      else if (isLast) this.add(key, group);
      return !own && !isLast;
    });
  }

  close(): void {
    this.#overflow?.close();
    this.#present?.close();
    for (const { file } of this.#pending) file.close();
  }
}
