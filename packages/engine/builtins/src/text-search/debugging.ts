/** The functions that show the parser and the dictionaries at work. */
import { DEFAULT_PARSER_OID, type QualifiedName, TOKEN_TYPES, tokenNumber } from '@quintet/catalog';
import { type Oid, SqlError } from '@quintet/runtime';
import { arrayOf, type ArrayValue, type Row } from '@quintet/types';
import { type Body, type Family, fn, perCall } from '../registry/declare.ts';
import type { SessionEnvironment } from '../session-environment.ts';
import { parseQualifiedName } from '../system/object-names.ts';
import { Configuration, objectWithOid } from './configuration.ts';
import { openDictionary } from './dictionaries.ts';
import { tokenize } from './tokenizer.ts';

export function checkParserName({ schema = 'pg_catalog', name }: QualifiedName): void {
  if (schema !== 'pg_catalog' || name !== 'default')
    throw new SqlError('undefined_object', `text search parser "${name}" does not exist`);
}

function checkParser(parser: Oid | string, env: SessionEnvironment): void {
  if (typeof parser === 'string') checkParserName(parseQualifiedName(parser, env.catalog));
  else if (parser !== DEFAULT_PARSER_OID)
    throw new SqlError('undefined_object', `text search parser with OID ${parser} does not exist`);
}

function returningRows(rows: (...args: never[]) => Row[]): Body {
  return perCall(
    ({ resultFields: fields }) =>
      (...args: never[]) =>
        rows(...args).map((values) => ({ fields, values })),
  );
}

function lexize(oid: Oid, token: string, env: SessionEnvironment): ArrayValue | null {
  const lexeme = openDictionary(objectWithOid(env, 'text search dictionary', oid)).lexize(token);
  return lexeme === undefined ? null : arrayOf(lexeme ? [lexeme] : []);
}

function explain({ definition, env }: Configuration, document: string): Row[] {
  return tokenize(document).map(({ type, text }) => {
    const dictionaries = definition.mappings[type] ?? [];
    const taker = dictionaries.find((oid) => lexize(oid, text, env)) ?? null;
    return [type, TOKEN_TYPES[type], text, arrayOf(dictionaries), taker, taker && lexize(taker, text, env)];
  });
}

export const DEBUGGING: Family = [
  fn('ts_lexize(regdictionary, text)', lexize),
  fn(
    ['ts_token_type(oid)', 'ts_token_type(text)'],
    returningRows((parser: Oid | string, env: SessionEnvironment) => {
      checkParser(parser, env);
      return Object.entries(TOKEN_TYPES).map(([type, description]) => [tokenNumber(type), type, description]);
    }),
  ),
  fn(
    ['ts_parse(oid, text)', 'ts_parse(text, text)'],
    returningRows((parser: Oid | string, document: string, env: SessionEnvironment) => {
      checkParser(parser, env);
      return tokenize(document).map(({ type, text }) => [tokenNumber(type), text]);
    }),
  ),
  fn(
    'ts_debug(text)',
    returningRows((document: string, env: SessionEnvironment) => explain(Configuration.byDefault(env), document)),
  ),
  fn(
    'ts_debug(regconfig, text)',
    returningRows((oid: Oid, document: string, env: SessionEnvironment) =>
      explain(new Configuration(objectWithOid(env, 'text search configuration', oid), env), document),
    ),
  ),
];
