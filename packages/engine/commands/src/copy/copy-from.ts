/**
 * COPY FROM is an INSERT whose rows come from a reader. So defaults, constraints and indexes are the
 * executor's business, and a COPY that fails loads nothing because its transaction aborts.
 */
import { analyzeFeed, relationName, type Syntax } from '@quintet/analyzer';
import type { RowFeed } from '@quintet/executor';
import { type ServerFile, SqlError, type Task, type TimeSlice } from '@quintet/runtime';
import { type Row, clipToBytes } from '@quintet/types';
import type { CommandContext } from '../command-context.ts';
import { BinaryRowReader } from './binary-format.ts';
import { checkForcedColumns, copiedTable } from './columns.ts';
import type { InputPlace, RowReader } from './formats.ts';
import { readCopyOptions } from './options.ts';
import { TextRowReader } from './text-format.ts';

/** More than a batch of the executor's. */
const REMEMBERED_ROWS = 4096;
const MAX_SHOWN_BYTES = 100;

export function* copyFrom(
  statement: Syntax.CopyStmt,
  context: CommandContext,
  file: ServerFile | undefined,
): Task<number> {
  const { catalog, client, environment, transaction } = context;
  // Once it is asked for data, psql takes the next lines of its script for that, and not for SQL. So what PostgreSQL
  // refuses only after asking is refused after asking here too.
  const target = catalog.findRelation(relationName(statement.relation!));
  if (
    !file &&
    (target?.materialized ||
      target?.kind === 'sequence' ||
      (target?.kind === 'view' && !target.insteadTriggers.includes('insert')))
  )
    client.beginCopyIn(false, target.columns.length);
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
  query.checkPrivileges();
  if (catalog.rights.policiesOn(table.oid))
    throw new SqlError('feature_not_supported', 'COPY FROM not supported with row-level security', {
      hint: 'Use INSERT statements instead.',
    });
  const options = readCopyOptions(statement, environment.setting('client_encoding'));
  checkForcedColumns(options, columns, table);

  const frozen = options.freeze && table.kind === 'table' ? catalog.heap(table.oid) : undefined;
  const reader = options.binary
    ? new BinaryRowReader(columns, environment)
    : new TextRowReader(columns, options, environment);
  const input = file ? () => file.read() : client.beginCopyIn(options.binary, columns.length);
  if (options.freeze && table.partitioning)
    throw new SqlError('feature_not_supported', 'cannot perform COPY FREEZE on a partitioned table');
  if (frozen && !(yield* frozen.isNewIn(transaction))) {
    const reason = 'the table was not created or truncated in the current subtransaction';
    throw new SqlError('object_not_in_prerequisite_state', `cannot perform COPY FREEZE because ${reason}`);
  }

  const load = query.run({ feed: new CopyFeed(table.name, reader, input, transaction.backend.slice) });
  return yield* frozen ? frozen.withFreezing(load) : load;
}

class CopyFeed implements RowFeed {
  done = false;
  #inputEnded = false;
  #rows = 0;
  /** The lines of the latest rows, since a row's fault may show only when its batch is inserted. */
  readonly #lineNumbers = new Float64Array(REMEMBERED_ROWS);

  constructor(
    private readonly table: string,
    private readonly reader: RowReader,
    private readonly readChunk: () => Task<Buffer | undefined>,
    private readonly slice: TimeSlice,
  ) {}

  next(): Row | undefined {
    try {
      const row = this.reader.next();
      if (row) this.#lineNumbers[++this.#rows % REMEMBERED_ROWS] = this.reader.lineNumber;
      return row;
    } catch (error) {
      throw placed(error, this.table, this.reader.place);
    }
  }

  *resume(): Task<void> {
    if (this.done) return;
    if (this.slice.expired) yield* this.slice.pause();
    if (this.reader.ended) {
      // Whatever follows the end marker is dropped.
      while (!this.#inputEnded) this.#inputEnded = (yield* this.readChunk()) === undefined;
      this.done = true;
    } else {
      const chunk = yield* this.readChunk();
      this.#inputEnded = chunk === undefined;
      this.reader.push(chunk);
    }
  }

  annotate(error: unknown, rowNumber: number): void {
    placed(error, this.table, { lineNumber: this.#lineNumbers[rowNumber % REMEMBERED_ROWS]! });
  }
}

/** Says in an error where in the input its cause lies. */
export function placed(error: unknown, table: string, place: InputPlace): unknown {
  if (error instanceof SqlError && place.lineNumber > 0) error.fields.where ??= `COPY ${table}, ${describe(place)}`;
  return error;
}

function describe({ lineNumber, line, column, value }: InputPlace): string {
  const shown = (text: string): string => {
    const clipped = clipToBytes(text, MAX_SHOWN_BYTES);
    return `: "${clipped}${clipped === text ? '' : '...'}"`;
  };
  if (column === undefined) return `line ${lineNumber}${line === undefined ? '' : shown(line)}`;
  return `line ${lineNumber}, column ${column}${value === undefined ? '' : value === null ? ': null input' : shown(value)}`;
}
