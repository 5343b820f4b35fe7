import { rowBytes } from '@quintet/access';
import type { Task } from '@quintet/runtime';
import type { Row } from '@quintet/types';
import type { Execution, RowFeed } from '../execution.ts';
import type { TableWriter } from './table-writer.ts';

const BATCH_ROWS = 1000;
const BATCH_BYTES = 4 * 2 ** 20;

/** Gathers the rows of a feed into a batch for each table, since filling a page at a time takes one WAL record for many rows. */
export class BulkLoad {
  readonly #feed: RowFeed;
  readonly #batches = new Map<TableWriter, { readonly rows: Row[]; readonly rowNumbers: number[] }>();
  #bytes = 0;
  #read = 0;
  #readAtFlush = 0;
  /** The row that is being worked on. */
  #current = 0;
  #starved = false;

  constructor(private readonly execution: Execution) {
    this.#feed = execution.options.feed!;
  }

  /** Undefined when it is time to flush. */
  next(): Row | undefined {
    if (this.#read - this.#readAtFlush >= BATCH_ROWS || this.#bytes > BATCH_BYTES) return undefined;
    const row = this.#feed.next();
    if (row) this.#current = ++this.#read;
    else this.#starved = true;
    return row;
  }

  /** The row must have been admitted. */
  add(writer: TableWriter, row: Row): void {
    let batch = this.#batches.get(writer);
    if (!batch) this.#batches.set(writer, (batch = { rows: [], rowNumbers: [] }));
    batch.rows.push(row);
    batch.rowNumbers.push(this.#current);
    this.#bytes += rowBytes(row);
  }

  /** Stores the batch, and says whether more rows may come. */
  *flush(): Task<boolean> {
    const { execution } = this;
    for (const [writer, { rows, rowNumbers }] of this.#batches)
      yield* writer.insertBatch(execution, rows, (index) => (this.#current = rowNumbers[index]!));
    this.#batches.clear();
    [this.#bytes, this.#readAtFlush] = [0, this.#read];
    if (execution.slice.expired) yield* execution.pause();
    if (!this.#starved) return true;
    if (this.#feed.done) return false;
    this.#starved = false;
    yield* this.#feed.resume();
    return true;
  }

  annotated(error: unknown): unknown {
    if (this.#current > 0) this.#feed.annotate?.(error, this.#current);
    return error;
  }
}
