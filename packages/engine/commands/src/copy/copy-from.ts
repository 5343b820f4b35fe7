/**
 * COPY FROM is an INSERT whose rows come from a reader. So defaults, constraints and indexes are the
 * executor's business, and a COPY that fails loads nothing because its transaction aborts.
 */
import { analyzeFeed, type Syntax } from '@quintet/analyzer';
import type { RowFeed } from '@quintet/executor';
import { SqlError, type Task, type TimeSlice } from '@quintet/runtime';
import { type Row, clipToBytes } from '@quintet/types';
import type { CommandContext } from '../command-context.ts';
import { BinaryRowReader } from './binary-format.ts';
import { checkForcedColumns, copiedTable } from './columns.ts';
import type { InputPlace, RowReader } from './formats.ts';
import { readCopyOptions } from './options.ts';
import type { ServerFile } from './server-files.ts';
import { TextRowReader } from './text-format.ts';

const BATCH_ROWS = 1000;
const BATCH_BYTES = 256 * 1024;
const MAX_SHOWN_BYTES = 100;

export function* copyFrom(
  statement: Syntax.CopyStmt,
  context: CommandContext,
  file: ServerFile | undefined,
): Task<number> {
  const { catalog, client, environment, transaction } = context;
  const query = yield* context.prepareQuery(() => {
    const { table, columns } = copiedTable(statement, catalog);
    return analyzeFeed(
      context,
      table,
      columns.map(({ attnum }) => attnum),
      statement.whereClause,
    );
  });
  const { table, columns } = copiedTable(statement, catalog);
  const options = readCopyOptions(statement, environment.setting('client_encoding'));
  checkForcedColumns(options, columns, table);

  const heap = catalog.heap(table.oid);
  if (options.freeze && !(yield* heap.isNewIn(transaction))) {
    const reason = 'the table was not created or truncated in the current subtransaction';
    throw new SqlError('object_not_in_prerequisite_state', `cannot perform COPY FREEZE because ${reason}`);
  }

  let readChunk = file && (() => file.read());
  const reader = options.binary
    ? new BinaryRowReader(columns, environment)
    : new TextRowReader(columns, options, environment);
  // The client is asked for data only once the statement has passed all its checks.
  const input = (): Task<Buffer | undefined> => (readChunk ??= client.beginCopyIn(options.binary, columns.length))();
  const feed = new CopyFeed(reader, input, transaction.backend.slice);
  try {
    const load = query.run({ feed });
    return yield* options.freeze ? heap.withFreezing(load) : load;
  } catch (error) {
    const { place } = feed;
    if (error instanceof SqlError && place.lineNumber > 0)
      error.fields.where ??= `COPY ${table.name}, ${describe(place)}`;
    throw error;
  }
}

class CopyFeed implements RowFeed {
  current = 0;
  /** Where the rows of the batch that is being inserted came from. */
  #places: InputPlace[] = [];
  #inputEnded = false;
  /** Bad input that is not reported until the rows before it are in, as one of those may be at fault first. */
  #failure: unknown;

  constructor(
    private readonly reader: RowReader,
    private readonly readChunk: () => Task<Buffer | undefined>,
    private readonly slice: TimeSlice,
  ) {}

  get place(): InputPlace {
    return this.#places[this.current] ?? this.reader.place;
  }

  *next(): Task<readonly Row[] | undefined> {
    this.#places = [];
    if (this.slice.expired) yield* this.slice.pause();
    const rows: Row[] = [];
    const places: InputPlace[] = [];
    for (let bytes = 0; !this.#read(rows, places) && (bytes < BATCH_BYTES || rows.length === 0);) {
      const chunk = yield* this.#nextChunk();
      this.reader.push(chunk);
      bytes += chunk?.length ?? 0;
    }
    if (rows.length > 0) {
      this.#places = places;
      return rows;
    }
    if (this.#failure) throw this.#failure;
    // Whatever follows the end marker is dropped.
    while (yield* this.#nextChunk());
    return undefined;
  }

  /** Returns false if it stopped for lack of input. */
  #read(rows: Row[], places: InputPlace[]): boolean {
    try {
      while (!this.#failure && rows.length < BATCH_ROWS) {
        const row = this.reader.next();
        if (!row) return this.reader.ended;
        rows.push(row);
        places.push(this.reader.place);
      }
    } catch (error) {
      this.#failure = error;
    }
    return true;
  }

  *#nextChunk(): Task<Buffer | undefined> {
    const chunk = this.#inputEnded ? undefined : yield* this.readChunk();
    this.#inputEnded = chunk === undefined;
    return chunk;
  }
}

function describe({ lineNumber, line, column, value }: InputPlace): string {
  const shown = (text: string): string => {
    const clipped = clipToBytes(text, MAX_SHOWN_BYTES);
    return `: "${clipped}${clipped === text ? '' : '...'}"`;
  };
  if (column === undefined) return `line ${lineNumber}${line === undefined ? '' : shown(line)}`;
  return `line ${lineNumber}, column ${column}${value === undefined ? '' : value === null ? ': null input' : shown(value)}`;
}
