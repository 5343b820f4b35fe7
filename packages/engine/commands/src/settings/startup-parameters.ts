/** What a client says of itself as it connects. */
import { SUPERUSER_NAME } from '@quintet/catalog';
import { invalidSettingValue, SqlError } from '@quintet/runtime';

export interface Startup {
  readonly user: string | undefined;
  readonly database: string;
  readonly replication: 'physical' | 'logical' | undefined;
  readonly settings: readonly (readonly [name: string, value: string])[];
}

/** `options` is a command line: `-c name=value` and `--name=value`, with a backslash before a space in a value. */
function settingsInOptions(options: string): [string, string][] {
  const words = (options.match(/(?:\\.|[^\s\\])+/gs) ?? []).map((word) => word.replace(/\\(.)/gs, '$1'));
  const settings: [string, string][] = [];
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    const [, name, value] = /^-[c-]([^=]+)=(.*)$/s.exec(word === '-c' ? word + (words.shift() ?? '') : word) ?? [];
    if (name === undefined) {
      throw new SqlError('syntax_error', `invalid command-line argument for server process: ${word}`);
    }
    settings.push([name.replaceAll('-', '_'), value!]);
  }
  return settings;
}

function replicationKind(text: string): Startup['replication'] {
  if (text === 'database') return 'logical';
  if (/^(true|on|yes|1)$/i.test(text)) return 'physical';
  if (/^(false|off|no|0)$/i.test(text)) return undefined;
  throw invalidSettingValue('replication', text);
}

export function readStartup(parameters: ReadonlyMap<string, string>): Startup {
  const { user, database, options = '', replication = 'false', ...settings } = Object.fromEntries(parameters);
  return {
    user,
    database: database || (user ?? SUPERUSER_NAME),
    replication: replicationKind(replication),
    settings: [...settingsInOptions(options), ...Object.entries(settings)],
  };
}
