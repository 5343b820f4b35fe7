/** COPY's options, checked against each other and against its direction. */
import { at, bodiesOf, itemsOf, stringsOf, type Syntax } from '@quintet/analyzer';
import { invalidParameter, SqlError } from '@quintet/runtime';
import { type Encoding, findEncoding } from '@quintet/types';
import { optionBoolean, optionText, requiredText } from '../ddl/options.ts';

/** How lines and fields are marked in the text and CSV formats. */
export interface Dialect {
  readonly csv: boolean;
  readonly delimiter: string;
  readonly nullText: string;
  readonly quote: string;
  readonly escape: string;
}

export interface CopyOptions extends Dialect {
  readonly binary: boolean;
  readonly header: boolean | 'match';
  readonly freeze: boolean;
  readonly encoding: Encoding;
  readonly forceQuote: readonly string[] | 'all';
  readonly forceNotNull: readonly string[];
  readonly forceNull: readonly string[];
}

const READERS = {
  format(option) {
    const format = requiredText(option);
    if (format !== 'text' && format !== 'csv' && format !== 'binary')
      throw invalidParameter(`COPY format "${format}" not recognized`);
    return format;
  },
  freeze: optionBoolean,
  delimiter: requiredText,
  null: requiredText,
  quote: requiredText,
  escape: requiredText,
  header: (option) => (optionText(option)?.toLowerCase() === 'match' ? 'match' : optionBoolean(option)),
  force_quote: (option) => (option.arg && 'A_Star' in option.arg ? 'all' : columnList(option)),
  force_not_null: columnList,
  force_null: columnList,
  encoding(option) {
    const encoding = findEncoding(requiredText(option));
    if (!encoding) throw invalidParameter('argument to option "encoding" must be a valid encoding name');
    return encoding;
  },
} as const satisfies Record<string, (option: Syntax.DefElem) => unknown>;

type GivenOptions = { readonly [Name in keyof typeof READERS]?: ReturnType<(typeof READERS)[Name]> };

function refused(message: string): SqlError {
  return new SqlError('feature_not_supported', message);
}

function columnList({ defname, arg }: Syntax.DefElem): string[] {
  if (!arg || !('List' in arg))
    throw invalidParameter(`argument to option "${defname}" must be a list of column names`);
  return stringsOf(itemsOf(arg));
}

function readGiven(nodes: readonly Syntax.Node[] | undefined): GivenOptions {
  const given: Record<string, unknown> = {};
  for (const option of bodiesOf(nodes, 'DefElem')) {
    const name = option.defname as keyof typeof READERS;
    at(option.location, () => {
      if (!Object.hasOwn(READERS, name)) throw new SqlError('syntax_error', `option "${name}" not recognized`);
      if (name in given) throw new SqlError('syntax_error', 'conflicting or redundant options');
      given[name] = READERS[name](option);
    });
  }
  return given;
}

export function readCopyOptions(
  { options, is_from: input = false }: Syntax.CopyStmt,
  clientEncoding: string,
): CopyOptions {
  const given = readGiven(options);
  const csv = given.format === 'csv';
  const binary = given.format === 'binary';
  if (given.header === 'match' && !input) throw refused('cannot use "match" with HEADER in COPY TO');
  for (const name of ['delimiter', 'null'] as const) {
    if (binary && name in given)
      throw new SqlError('syntax_error', `cannot specify ${name.toUpperCase()} in BINARY mode`);
  }

  const { delimiter = csv ? ',' : '\t', null: nullText = csv ? '' : '\\N', quote = '"', escape = quote } = given;
  checkOneByte('delimiter', delimiter);
  if (/[\r\n]/.test(delimiter)) throw invalidParameter('COPY delimiter cannot be newline or carriage return');
  if (/[\r\n]/.test(nullText)) throw invalidParameter('COPY null representation cannot use newline or carriage return');
  // After a backslash these would mean something else.
  if (!csv && /[\\.a-z\d]/.test(delimiter)) throw invalidParameter(`COPY delimiter cannot be "${delimiter}"`);
  if (binary && given.header) throw refused('cannot specify HEADER in BINARY mode');

  for (const name of ['quote', 'escape', 'force_quote', 'force_not_null', 'force_null'] as const) {
    const spoken = name.replaceAll('_', ' ');
    const value = given[name];
    if (value === undefined) continue;
    if (!csv) throw refused(`COPY ${spoken} available only in CSV mode`);
    if (name === 'quote' || name === 'escape') checkOneByte(name, given[name]!);
    else if (input === (name === 'force_quote'))
      throw refused(`COPY ${spoken} only available using COPY ${input ? 'TO' : 'FROM'}`);
  }
  if (csv && delimiter === quote) throw invalidParameter('COPY delimiter and quote must be different');
  if (nullText.includes(delimiter)) throw refused('COPY delimiter must not appear in the NULL specification');
  if (csv && nullText.includes(quote)) throw refused('CSV quote character must not appear in the NULL specification');

  return {
    csv,
    binary,
    delimiter,
    nullText,
    quote,
    escape,
    header: given.header ?? false,
    freeze: given.freeze ?? false,
    encoding: given.encoding ?? findEncoding(clientEncoding)!,
    forceQuote: given.force_quote ?? [],
    forceNotNull: given.force_not_null ?? [],
    forceNull: given.force_null ?? [],
  };
}

function checkOneByte(name: string, value: string): void {
  if (Buffer.byteLength(value) !== 1) throw refused(`COPY ${name} must be a single one-byte character`);
}
