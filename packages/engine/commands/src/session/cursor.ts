/** A cursor runs its query only as far as it is read. Unless it is NO SCROLL it keeps the rows, to go back over them. */
import type { Relation } from '@quintet/catalog';
import type { Tid } from '@quintet/format';
import { type RowAddress, type RowSink, RowStore, type StoreReader } from '@quintet/executor';
import { dataTypeOf } from '@quintet/planner';
import { type Oid, SqlError, type Task } from '@quintet/runtime';
import type { Field, Row, Value } from '@quintet/types';
import type { ResultColumn } from '../engine-api.ts';
import type { Executable } from '../queries/executable.ts';
import { plannerSettingsOf } from '../queries/planner-settings.ts';
import type { SessionState } from '../settings/session-state.ts';
import { PacedTask } from './paced-task.ts';

export type Direction = 'forward' | 'backward' | 'absolute' | 'relative';

export interface CursorOptions {
  readonly scrolls: boolean;
  readonly holds: boolean;
  readonly binary: boolean;
  readonly sql: string;
  /** Those whose `ctid` and `tableoid` are the query's last columns, which the client does not see. */
  readonly tables: readonly Oid[];
}

export class Cursor {
  readonly columns: readonly ResultColumn[];
  readonly fields: readonly Field[];
  readonly created: number;
  /** It has outlived its transaction. */
  held = false;
  #lastRow: Row | undefined;
  readonly #query: PacedTask<number>;
  readonly #store: RowStore | undefined;
  readonly #release: () => void;
  /** The row that it stands on, from 1. It is 0 before the first, and one more than their number after the last. */
  #position = 0;
  #produced = 0;
  #finished = false;
  #reading: { readonly reader: StoreReader; position: number } | undefined;

  constructor(
    env: SessionState,
    readonly executable: Executable,
    parameters: readonly Value[],
    readonly options: CursorOptions,
  ) {
    const { transaction, catalog } = env;
    const snapshot = transaction.takeSnapshot();
    this.#release = () => transaction.releaseSnapshot(snapshot);
    this.columns = executable.columns!.slice(0, executable.columns!.length - 2 * options.tables.length);
    this.fields = executable.fields(env)!.slice(0, this.columns.length);
    this.created = env.statementStart;
    executable.compile(env);
    this.#query = new PacedTask((sink) => executable.run(env, { parameters, sink, snapshot }));
    const types = executable.planned.outputs.map((output) => dataTypeOf(catalog, output));
    const room = { files: env.temporaryFiles, memory: plannerSettingsOf(env) };
    this.#store = options.scrolls || options.holds ? new RowStore(room, types) : undefined;
  }

  /** Runs the query to its end, so that the cursor can outlive its transaction. */
  *persist(): Task<void> {
    yield* this.#produceUpTo(Infinity, () => undefined);
  }

  close(): void {
    this.#query.close();
    this.#store?.close();
    this.#release();
  }

  /** For WHERE CURRENT OF. It is null where an outer join has found no row of the table. */
  rowOf(name: string, table: Relation): RowAddress | null {
    const refuse = (state: string): SqlError => new SqlError('invalid_cursor_state', `cursor "${name}" ${state}`);
    const [position, another] = this.options.tables.flatMap((oid, index) => (oid === table.oid ? index : []));
    if (this.held) throw refuse('is held from a previous transaction');
    if (position === undefined || another !== undefined)
      throw refuse(`is not a simply updatable scan of table "${table.name}"`);
    if (this.#position === 0 || this.#position > this.#produced) throw refuse('is not positioned on a row');
    const [tid, holder] = this.#lastRow!.slice(this.columns.length + 2 * position);
    return tid === null ? null : { table: holder as Oid, tid: tid as Tid };
  }

  /** Gives the number of rows. */
  *fetch(direction: Direction, count: number, client: RowSink): Task<number> {
    const sink: RowSink = (row) => client((this.#lastRow = row).slice(0, this.columns.length));
    if (direction === 'forward' || direction === 'backward') {
      const steps = direction === 'forward' ? count : -count;
      if (steps > 0) return yield* this.#forward(this.#position + 1, this.#position + steps, sink);
      if (steps < 0) return yield* this.#backward(Math.max(this.#position + steps, 0), sink);
    }
    let target = direction === 'absolute' ? count : this.#position + count;
    if (direction === 'absolute' && count < 0) {
      this.#requireScrolling();
      yield* this.persist();
      target += this.#produced + 1;
    }
    if (target <= this.#position && this.#position > 0) this.#requireScrolling();
    if (target > 0) return yield* this.#forward(target, target, sink);
    return (this.#position = 0);
  }

  #requireScrolling(): void {
    if (this.options.scrolls) return;
    throw new SqlError('object_not_in_prerequisite_state', 'cursor can only scan forward', {
      hint: 'Declare it with SCROLL option to enable backward scan.',
    });
  }

  *#produceUpTo(last: number, sink: RowSink): Task<void> {
    if (this.#finished || last <= this.#produced) return;
    if (this.#query.ended)
      throw new SqlError('object_not_in_prerequisite_state', 'the cursor cannot be run after its error');
    const result = yield* this.#query.advance(last - this.#produced, (row) => {
      this.#produced++;
      this.#store?.add(row);
      return sink(row);
    });
    this.#finished = result !== undefined;
  }

  #storedRow(position: number): Row {
    if (!this.#reading || this.#reading.position >= position)
      this.#reading = { reader: this.#store!.reader(), position: 0 };
    const reading = this.#reading;
    while (++reading.position < position) reading.reader.next();
    return reading.reader.next()!;
  }

  *#forward(first: number, last: number, sink: RowSink): Task<number> {
    for (let position = first; position <= Math.min(last, this.#produced); position++) {
      const wait = sink(this.#storedRow(position));
      if (wait) yield* wait;
    }
    yield* this.#produceUpTo(last, (row) => (this.#produced >= first ? sink(row) : undefined));
    this.#position = Math.min(last, this.#produced + 1);
    return Math.max(Math.min(last, this.#produced) - first + 1, 0);
  }

  *#backward(target: number, sink: RowSink): Task<number> {
    this.#requireScrolling();
    const first = Math.max(target, 1);
    const rows = Array.from({ length: Math.max(this.#position - first, 0) }, (_, index) =>
      this.#storedRow(first + index),
    );
    for (const row of rows.reverse()) {
      const wait = sink(row);
      if (wait) yield* wait;
    }
    this.#position = target;
    return rows.length;
  }
}
