/** A statement with its parameters bound, which the client may read a few rows at a time. */
import type { RowSink } from '@quintet/executor';
import { SqlError, type Task } from '@quintet/runtime';
import type { Row } from '@quintet/types';
import type { ResultColumn } from '../engine-api.ts';
import { PacedTask } from './paced-task.ts';
import type { Prepared } from './prepared-statements.ts';

type Start = (sink: RowSink) => Task<string>;

/** A statement that changes rows runs to its end, however few of them the client asks to see. */
function* runWhole(start: Start, sink: RowSink): Task<string> {
  const rows: Row[] = [];
  const tag = yield* start((row) => void rows.push(row));
  for (const row of rows) {
    const wait = sink(row);
    if (wait) yield* wait;
  }
  return tag;
}

export class Portal {
  #paced: PacedTask<string> | undefined = undefined;
  #tag: string | undefined = undefined;

  constructor(
    readonly prepared: Prepared,
    readonly columns: readonly ResultColumn[] | undefined,
    private readonly changesRows: boolean,
    private readonly start: Start,
  ) {}

  /** Gives the command tag, or undefined if it stopped at `maxRows`. */
  *run(name: string, maxRows: number, sink: RowSink): Task<string | undefined> {
    if (this.#tag !== undefined && this.columns) return this.#tag.replace(/\d+$/, '0');
    if (this.#tag !== undefined || this.#paced?.ended) {
      throw new SqlError('object_not_in_prerequisite_state', `portal "${name}" cannot be run`);
    }
    if (!this.#paced && (maxRows <= 0 || !this.columns)) return (this.#tag = yield* this.start(sink));
    this.#paced ??= new PacedTask(this.changesRows ? (paced) => runWhole(this.start, paced) : this.start);
    let rows = 0;
    this.#tag = yield* this.#paced.advance(maxRows > 0 ? maxRows : Infinity, (row) => (rows++, sink(row)));
    return this.#tag?.replace(/\d+$/, String(rows));
  }

  close(): void {
    this.#paced?.close();
  }
}
