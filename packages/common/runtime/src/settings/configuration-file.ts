/** The two places that a server's settings come from: `-c name=value`, and the lines of `postgresql.conf`. */
import { SqlError } from '../errors/sql-error.ts';
import { type FileSystem, readWholeFile } from '../files/file-system.ts';
import { ServerSettings, type SettingAssignments } from './settings.ts';

export const CONFIGURATION_FILE = 'postgresql.conf';
/** Tools write this one, and it overrides the other. */
export const AUTOMATIC_CONFIGURATION_FILE = 'postgresql.auto.conf';

const BLANK_LINE = /^\s*(#.*)?$/;
const ASSIGNMENT_LINE = /^\s*([\w.$]+)(?:\s*=\s*|\s+|(?='))(?:'((?:[^'\\]|''|\\.)*)'|([^\s#'=]+))\s*(#.*)?$/;
const ESCAPES: Readonly<Record<string, string>> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t' };

export async function loadSettings(files: FileSystem, commandLine: SettingAssignments): Promise<ServerSettings> {
  const assignments = [];
  for (const name of [CONFIGURATION_FILE, AUTOMATIC_CONFIGURATION_FILE]) {
    assignments.push(...parseConfigurationFile((await readWholeFile(files, name))?.toString() ?? '', name));
  }
  return new ServerSettings(commandLine, assignments);
}

export function parseConfigurationFile(text: string, file = CONFIGURATION_FILE): [string, string][] {
  return text.split(/\r?\n/).flatMap((line, index): [string, string][] => {
    if (BLANK_LINE.test(line)) return [];
    const [, name, quoted, bare] = ASSIGNMENT_LINE.exec(line) ?? [];
    if (name === undefined) {
      throw new SqlError('syntax_error', `syntax error in file "${file}" line ${index + 1}`);
    }
    return [[name, bare ?? unescape(quoted!)]];
  });
}

/** Splits the argument of `-c`. As in PostgreSQL, a dash in the name stands for an underscore. */
export function parseSettingArgument(argument: string): [string, string] {
  const equals = argument.indexOf('=');
  if (equals < 0) throw new SqlError('syntax_error', `-c ${argument} requires a value`);
  return [argument.slice(0, equals).replaceAll('-', '_'), argument.slice(equals + 1)];
}

function unescape(quoted: string): string {
  return quoted.replace(/''|\\([0-7]{1,3})|\\(.)/g, (_match, octal?: string, letter?: string) => {
    if (octal) return String.fromCharCode(parseInt(octal, 8));
    return letter ? (ESCAPES[letter] ?? letter) : "'";
  });
}
