/** The table that a file goes into, over an ordinary connection. */
import { pipeline } from 'node:stream/promises';
import pg from 'pg';
import copyStreams from 'pg-copy-streams';
import type { PlannedColumn, Progress, SourceFile, TargetColumn } from './source-file.ts';
import type { Kind } from './spellings.ts';

const { BOOL, INT2, INT4, INT8, FLOAT4, FLOAT8, NUMERIC, MONEY, DATE, TIMESTAMP, TIMESTAMPTZ, TIME, TIMETZ } =
  pg.types.builtins;
const KINDS: readonly (readonly [Kind, readonly number[]])[] = [
  ['boolean', [BOOL]],
  ['number', [INT2, INT4, INT8, FLOAT4, FLOAT8, NUMERIC, MONEY]],
  ['date', [DATE, TIMESTAMP, TIMESTAMPTZ]],
  ['time', [TIME, TIMETZ]],
];
const UNDEFINED_TABLE = '42P01';
const CHUNK_CHARACTERS = 64 * 1024;

export class TargetTable {
  readonly #quoted: string;

  /** `name` may have a schema before a dot. */
  constructor(
    private readonly client: pg.Client,
    name: string,
  ) {
    this.#quoted = name.split('.').map(pg.escapeIdentifier).join('.');
  }

  /** Undefined if there is no such table. */
  async columns(): Promise<TargetColumn[] | undefined> {
    try {
      const { fields } = await this.client.query(`SELECT * FROM ${this.#quoted} LIMIT 0`);
      return fields.map(({ name, dataTypeID }) => ({
        name,
        kind: KINDS.find(([, types]) => types.includes(dataTypeID))?.[0] ?? 'text',
      }));
    } catch (error) {
      if (error instanceof pg.DatabaseError && error.code === UNDEFINED_TABLE) return undefined;
      throw error;
    }
  }

  /** Loads all the rows or none, and returns how many. */
  async load(
    source: SourceFile,
    columns: readonly PlannedColumn[],
    create: boolean,
    progress: Progress,
  ): Promise<number> {
    const names = columns.map(({ name }) => pg.escapeIdentifier(name));
    await this.client.query('BEGIN');
    if (create)
      await this.client.query(
        `CREATE TABLE ${this.#quoted} (${columns.map(({ type }, at) => `${names[at]} ${type}`).join()})`,
      );
    const copy = this.client.query(copyStreams.from(`COPY ${this.#quoted} (${names.join()}) FROM STDIN`));
    try {
      await pipeline(copyData(source, columns, progress), copy);
    } catch (error) {
      throw error instanceof pg.DatabaseError ? await inTermsOf(source, error) : error;
    }
    await this.client.query('COMMIT');
    return copy.rowCount;
  }
}

async function* copyData(
  source: SourceFile,
  columns: readonly PlannedColumn[],
  progress: Progress,
): AsyncGenerator<string> {
  let chunk = '';
  for await (const { cells } of source.rows(progress)) {
    const values = columns.map(({ convert, position }) => convert(cells[position] ?? ''));
    chunk += `${values.map((value) => value?.replace(/[\\\n\r\t]/g, (special) => JSON.stringify(special).slice(1, -1)) ?? '\\N').join('\t')}\n`;
    if (chunk.length < CHUNK_CHARACTERS) continue;
    yield chunk;
    chunk = '';
  }
  yield chunk;
}

/** The server counts the rows that it was sent. The user needs the line of the file. */
async function inTermsOf(source: SourceFile, { message, detail, where }: pg.DatabaseError): Promise<Error> {
  const [, ordinal, column = ''] = /^COPY .*?, line (\d+)(, column [^:]*)?/m.exec(where ?? '') ?? [];
  const problem = detail ? `${message}. ${detail}` : message;
  let remaining = Number(ordinal);
  if (ordinal)
    for await (const { line } of source.rows())
      if (--remaining === 0) return new Error(`line ${line}${column}: ${problem}`);
  return new Error(problem);
}
