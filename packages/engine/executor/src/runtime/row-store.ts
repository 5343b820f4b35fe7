/** Rows that are read more than once: in memory up to `work_mem`, and the rest in a file. */
import { rowBytes, SpillFile } from '@quintet/access';
import type { Task } from '@quintet/runtime';
import type { DataType, Row } from '@quintet/types';
import type { ExecutionOptions } from '../execution.ts';
import type { Pull } from './pull.ts';

export interface StoreReader {
  /** Undefined at the end, and when the store's source must wait. */
  next(): Row | undefined;
  resume(): Task<Row | undefined>;
}

export class RowStore {
  count = 0;
  readonly #memory: Row[] = [];
  #bytes = 0;
  #file: SpillFile | undefined = undefined;

  /** With a `source`, it fills as it is read. */
  constructor(
    private readonly room: Pick<ExecutionOptions, 'files' | 'memory'>,
    private readonly types: readonly DataType[],
    private readonly source?: Pull,
  ) {}

  add(row: Row): void {
    const { files, memory } = this.room;
    this.count++;
    if (this.#bytes > memory.workMemoryBytes) return (this.#file ??= new SpillFile(files, this.types)).append(row);
    this.#bytes += rowBytes(row);
    this.#memory.push(row);
  }

  reader(): StoreReader {
    let position = 0;
    const spilled = this.#spilledRows();
    const fresh = (row: Row | undefined): Row | undefined => {
      if (row) this.add(row);
      position = this.count;
      return row;
    };
    const { source } = this;
    return {
      next: () => {
        if (position < this.#memory.length) return this.#memory[position++];
        return position < this.count ? spilled(position++ - this.#memory.length) : fresh(source?.next());
      },
      *resume() {
        return source && fresh(yield* source.resume());
      },
    };
  }

  /** Runs the source to its end, for the sake of what it changes. */
  *exhaust(): Task<void> {
    for (let row; (row = this.source!.next() ?? (yield* this.source!.resume()));) this.add(row);
  }

  close(): void {
    this.#file?.close();
  }

  /** A function from ever larger row numbers to the file's rows. The file may grow between calls. */
  #spilledRows(): (number: number) => Row {
    let rows: ReturnType<SpillFile['reader']> | undefined;
    let [end, next] = [0, 0];
    return (number) => {
      for (;;) {
        const row = rows?.next();
        if (!row) rows = this.#file!.reader({ start: end, end: (end = this.#file!.mark()) });
        else if (next++ === number) return row;
      }
    };
  }
}
