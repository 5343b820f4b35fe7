/** The syntax of `-c name=value`, and of the lines of `postgresql.conf`. */
import { SqlError } from '../errors/sql-error.ts';

/** A line that is not blank. */
export interface SettingLine {
  /** Empty if the line could not be understood. */
  readonly name: string;
  readonly value: string;
  readonly file: string;
  readonly line: number;
  /** Empty if there is none. */
  readonly error: string;
}

// To a regular expression, a byte order mark and a carriage return are both white space.
const BLANK_LINE = /^\s*(#.*)?$/s;
const ASSIGNMENT_LINE = /^\s*([\p{L}\d_.$]+)(?:\s*=\s*|\s+|(?='))(?:'((?:[^'\\]|''|\\.)*)'|([^\s#'=]+))\s*(#.*)?$/su;
const ESCAPES: Readonly<Record<string, string>> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t' };

export function scanSettingLines(text: string, file: string): SettingLine[] {
  return text.split('\n').flatMap((content, index) => {
    if (BLANK_LINE.test(content)) return [];
    const [, name = '', quoted = '', bare] = ASSIGNMENT_LINE.exec(content) ?? [];
    return { name, value: bare ?? unescape(quoted), file, line: index + 1, error: name ? '' : 'syntax error' };
  });
}

/** For a file in this syntax that holds no settings, such as an extension's control file. */
export function parseConfigurationFile(text: string, file: string): [string, string][] {
  return scanSettingLines(text, file).map(({ name, value, line, error }) => {
    if (error) throw new SqlError('syntax_error', `${error} in file "${file}" line ${line}`);
    return [name, value];
  });
}

export function formatSettingLine(name: string, value: string): string {
  const escaped = value.replace(/['\\]/g, '$&$&').replaceAll('\n', '\\n').replaceAll('\r', '\\r');
  return `${name} = '${escaped}'\n`;
}

/** Splits the argument of `-c`. As in PostgreSQL, a dash in the name stands for an underscore. */
export function parseSettingArgument(argument: string): [string, string] {
  const equals = argument.indexOf('=');
  if (equals < 0) throw new SqlError('syntax_error', `-c ${argument} requires a value`);
  return [argument.slice(0, equals).replaceAll('-', '_'), argument.slice(equals + 1)];
}

function unescape(quoted: string): string {
  return quoted.replace(/''|((?:\\[0-7]{1,3})+)|\\(.)/g, (_match, octals?: string, letter?: string) => {
    if (!octals) return letter ? (ESCAPES[letter] ?? letter) : "'";
    return Buffer.from(octals.match(/\d+/g)!.map((digits) => parseInt(digits, 8))).toString();
  });
}
