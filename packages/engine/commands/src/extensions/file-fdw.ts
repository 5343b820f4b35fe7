/** file_fdw: a file on the server, in any format that COPY reads, as a table. */
import { statSync } from 'node:fs';
import type { Syntax } from '@quintet/analyzer';
import type { ExtensionContext, ExtensionModule, ExternalTable } from '@quintet/builtins';
import type { OptionsOwner } from '@quintet/catalog';
import { type Oid, parseBooleanWord, ServerFile, SqlError, type Task, unsupported } from '@quintet/runtime';
import type { Row } from '@quintet/types';
import { BinaryRowReader } from '../copy/binary-format.ts';
import { placed } from '../copy/copy-from.ts';
import { type CopyOptions, readCopyOptions } from '../copy/options.ts';
import { TextRowReader } from '../copy/text-format.ts';
import type { SessionState } from '../settings/session-state.ts';

type Options = ExternalTable['options'];

const FORMAT_OPTIONS = ['format', 'header', 'delimiter', 'quote', 'escape', 'null', 'encoding'];
const COLUMN_OPTIONS = ['force_not_null', 'force_null'];
const KNOWN = {
  wrapper: [],
  server: [],
  'user mapping': [],
  table: ['filename', 'program', ...FORMAT_OPTIONS],
  column: COLUMN_OPTIONS,
};
/** What a value is guessed to take in the file. */
const VALUE_BYTES = 10;

function copyOptions(options: Options, columns: ExternalTable['columns'], context: ExtensionContext): CopyOptions {
  const word = (sval: string): Syntax.Node => ({ String: { sval } });
  const plain = FORMAT_OPTIONS.filter((name) => name in options).map((defname) => ({
    DefElem: { defname, arg: word(options[defname]!) },
  }));
  const forced = COLUMN_OPTIONS.flatMap((defname) => {
    const items = columns
      .filter((column) => parseBooleanWord(column.options[defname] ?? 'false'))
      .map(({ name }) => word(name));
    return items.length > 0 ? { DefElem: { defname, arg: { List: { items } } } } : [];
  });
  return readCopyOptions({ is_from: true, options: [...plain, ...forced] }, context.setting('client_encoding'));
}

function checkOptions(owner: OptionsOwner, options: Options, context: ExtensionContext): void {
  const known: readonly string[] = KNOWN[owner];
  for (const [name, text] of Object.entries(options)) {
    const hint =
      known.length > 0
        ? `Valid options in this context are: ${known.join(', ')}`
        : 'There are no valid options in this context.';
    if (!known.includes(name)) throw new SqlError('fdw_invalid_option_name', `invalid option "${name}"`, { hint });
    if (owner === 'column' && parseBooleanWord(text) === undefined)
      throw new SqlError('syntax_error', `${name} requires a Boolean value`);
  }
  if (owner !== 'table') return;
  if ('program' in options) throw unsupported('the option "program" of file_fdw');
  if (!('filename' in options)) {
    throw new SqlError(
      'fdw_dynamic_parameter_value_needed',
      'either filename or program is required for file_fdw foreign tables',
    );
  }
  if (!context.hasRole('pg_read_server_files')) {
    const message =
      'only superuser or a role with privileges of the pg_read_server_files role may specify the filename option of a file_fdw foreign table';
    throw new SqlError('insufficient_privilege', message);
  }
  copyOptions(options, [], context);
}

/** Reading a file waits for nothing but promises, so it needs no runner. */
async function settled<T>(task: Task<T>): Promise<T> {
  let step = task.next();
  while (!step.done) step = await step.value.until.then(() => task.next());
  return step.value;
}

async function* scan(table: ExternalTable, context: ExtensionContext): AsyncIterable<Row> {
  const env = context as SessionState;
  const columns = env.catalog.relation(table.oid as Oid).columns.filter(({ dropped }) => !dropped);
  const options = copyOptions(table.options, table.columns, context);
  const reader = options.binary ? new BinaryRowReader(columns, env) : new TextRowReader(columns, options, env);
  const file = new ServerFile(table.options['filename']!, 'reading', 'The file must be one that the server can read.');
  try {
    while (!reader.ended) {
      reader.push(await settled(file.read()));
      for (let row; (row = reader.next());) yield row;
    }
  } catch (error) {
    throw placed(error, table.name, reader.place);
  } finally {
    file.close();
  }
}

function estimateRows({ options, columns }: ExternalTable): number | undefined {
  try {
    return statSync(options['filename']!).size / (VALUE_BYTES * (columns.length || 1));
  } catch {
    // The scan will say what is wrong with it.
    return undefined;
  }
}

export const FILE_FDW: ExtensionModule = {
  name: 'file_fdw',
  version: '1.0',
  comment: "read the server's files as foreign tables",
  foreignDataWrappers: { file_fdw: { checkOptions, scan, estimateRows } },
};
