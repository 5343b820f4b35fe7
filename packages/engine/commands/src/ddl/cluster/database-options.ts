/** The options of CREATE DATABASE and ALTER DATABASE. Every database is in UTF-8 and sorts as C does. */
import type { Syntax } from '@quintet/analyzer';
import { roleNamed } from '@quintet/builtins';
import type { DatabaseDefinition } from '@quintet/catalog';
import { type Oid, SqlError, unsupported } from '@quintet/runtime';
import { optionBoolean, optionText } from '../options.ts';
import type { SchemaChange } from '../schema-change.ts';

type Options = ReadonlyMap<string, Syntax.DefElem>;
type Access = Partial<Pick<DatabaseDefinition, 'isTemplate' | 'allowsConnections' | 'connectionLimit'>>;

const C_LOCALE = /^(C|POSIX|C\.utf-?8)$/i;

/** The options for which there is one choice, with its spellings. */
const FIXED: Readonly<Record<string, RegExp>> = {
  encoding: /^(utf-?8|unicode|6)$/i,
  locale: C_LOCALE,
  lc_collate: C_LOCALE,
  lc_ctype: C_LOCALE,
  locale_provider: /^libc$/i,
};
const UNBUILT = ['icu_locale', 'collation_version', 'oid', 'location', 'tablespace'];

export function readAccessOptions(options: Options): Access {
  const access: { -readonly [Key in keyof Access]: Access[Key] } = {};
  for (const [name, option] of options) {
    if (name === 'is_template') access.isTemplate = optionBoolean(option);
    else if (name === 'allow_connections') access.allowsConnections = optionBoolean(option);
    else if (name === 'connection_limit') access.connectionLimit = connectionLimit(option);
    else if (UNBUILT.includes(name)) throw unsupported(`the option ${name.toUpperCase()} of a database`);
    else throw new SqlError('syntax_error', `option "${name}" not recognized`);
  }
  return access;
}

function connectionLimit(option: Syntax.DefElem): number {
  const limit = Number(optionText(option) ?? -1);
  if (!Number.isInteger(limit)) throw new SqlError('syntax_error', 'connection_limit requires an integer value');
  if (limit < -1) throw new SqlError('invalid_parameter_value', `invalid connection limit: ${limit}`);
  return limit;
}

export function readCreationOptions(
  options: Options,
  { env }: SchemaChange,
): Access & { readonly owner: Oid; readonly templateName: string; readonly tablespaceName: string | undefined } {
  const rest = new Map(options);
  /** An option without a value says DEFAULT. */
  const take = (name: string): string | undefined => (rest.delete(name) ? optionText(options.get(name)!) : undefined);
  for (const [name, spellings] of Object.entries(FIXED)) {
    const text = take(name);
    if (text !== undefined && !spellings.test(text)) throw unsupported(`a database with ${name} "${text}"`);
  }
  const strategy = take('strategy');
  if (strategy !== undefined && !/^(wal_log|file_copy)$/i.test(strategy)) {
    throw new SqlError('invalid_parameter_value', `invalid create database strategy "${strategy}"`);
  }
  const owner = take('owner');
  return {
    owner: owner === undefined ? env.identity.role : roleNamed(env.catalog, owner).oid,
    templateName: take('template') ?? 'template1',
    tablespaceName: take('tablespace'),
    ...readAccessOptions(rest),
  };
}
