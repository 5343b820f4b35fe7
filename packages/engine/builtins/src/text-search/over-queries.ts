/** The text search functions that read the rows of a query, which they are given as text. */
import { SqlError, type Task } from '@quintet/runtime';
import {
  baseType,
  type CallSite,
  type Field,
  type RecordValue,
  type TsQuery,
  type TsVector,
  TypeOid,
  WEIGHT_LETTERS,
  weightOf,
} from '@quintet/types';
import { type Family, fn, perCall } from '../registry/declare.ts';
import type { SessionEnvironment } from '../session-environment.ts';
import { rewriteQuery } from './rewriting.ts';

function checkColumns(fields: readonly Field[], types: readonly number[], message: string): void {
  if (fields.map(({ type }) => baseType(type).oid).join() !== types.join())
    throw new SqlError('invalid_parameter_value', message);
}

/** For each lexeme, in how many documents it occurs and how often in all. Given `letters`, only those weights count. */
function* statistics(
  { resultFields }: CallSite,
  sql: string,
  letters: string,
  env: SessionEnvironment,
): Task<RecordValue[]> {
  const counted = [...WEIGHT_LETTERS].map((letter) => letters.toUpperCase().includes(letter));
  const totals = new Map<string, [documents: number, occurrences: number]>();
  yield* env.runQuery(sql, (fields) => {
    checkColumns(fields, [TypeOid.tsvector], 'ts_stat query must return one tsvector column');
    return ([vector]) => {
      for (const { text, positions } of (vector as TsVector | null)?.lexemes ?? []) {
        const count = counted.includes(true)
          ? positions.filter((each) => counted[weightOf(each)]).length
          : positions.length || 1;
        const [documents, occurrences] = totals.get(text) ?? [0, 0];
        if (count > 0) totals.set(text, [documents + 1, occurrences + count]);
      }
    };
  });
  return Array.from(totals, ([text, counts]) => ({ fields: resultFields!, values: [text, ...counts] }));
}

function* rewriteByRules(query: TsQuery, sql: string, env: SessionEnvironment): Task<TsQuery> {
  const rules: [TsQuery, TsQuery][] = [];
  yield* env.runQuery(sql, (fields) => {
    checkColumns(fields, [TypeOid.tsquery, TypeOid.tsquery], 'ts_rewrite query must return two tsquery columns');
    return ([target, substitute]) => {
      if (target && substitute) rules.push([target as TsQuery, substitute as TsQuery]);
    };
  });
  return rewriteQuery(query, rules);
}

export const OVER_QUERIES: Family = [
  fn(
    'ts_stat(text)',
    perCall((site) => (sql: string, env: SessionEnvironment) => statistics(site, sql, '', env)),
    { suspends: true },
  ),
  fn(
    'ts_stat(text, text)',
    perCall((site) => statistics.bind(undefined, site)),
    { suspends: true },
  ),
  fn('ts_rewrite(tsquery, text)', rewriteByRules, { suspends: true }),
];
