/** The SQL that a statement runs: written in the routine, or computed as a string for EXECUTE. */
import { commandNameOf, parseSql } from '@quintet/analyzer';
import { SqlError, type Task } from '@quintet/runtime';
import { type Field, TypeOid, type Value } from '@quintet/types';
import type { EmbeddedSql, ReadyStatement } from '../host.ts';
import type { Call } from '../runtime/call.ts';
import type { Formula } from '../sql/formula.ts';
import { numberedVariables } from '../sql/variables.ts';
import type { Parser } from '../syntax/parser.ts';

export interface BoundSql {
  /** A computed string may hold any number of statements. */
  readonly statements: readonly EmbeddedSql[];
  readonly values: readonly Value[];
  /** Each value that it uses, with its name and its type. */
  readonly parameters: () => readonly (readonly [Field, Value])[];
}

export type Query = (call: Call) => Task<BoundSql>;

export function staticQuery(parser: Parser, terminator: string): Query {
  const fragment = parser.fragment(parser.textUntil(terminator));
  return function* (call) {
    return fragment.bind(call);
  };
}

export function usingList(parser: Parser, ...terminators: readonly string[]): Formula[] {
  return parser.accept('using') ? parser.list(() => parser.formula([',', ...terminators])) : [];
}

export function computedQuery({ tables }: Parser, command: Formula, using: readonly Formula[]): Query {
  return function* (call) {
    const text = (yield* command.value(call)) as string | null;
    if (text === null) throw new SqlError('null_value_not_allowed', 'query string argument of EXECUTE is null');
    const parameters: [Field, Value][] = [];
    for (const each of using) {
      const { fields, values } = yield* each.asRecord(call);
      parameters.push([{ ...fields[0]!, name: `$${parameters.length + 1}` }, values[0]!]);
    }
    const variables = numberedVariables(parameters, tables);
    return {
      statements: parseSql(text).map((node) => ({ text, node, variables })),
      values: [...parameters.map(([, value]) => value), ...tables.map(({ slot }) => call.values[slot]!)],
      parameters: () => parameters,
    };
  };
}

/** What follows EXECUTE. */
export function dynamicQuery(parser: Parser, terminator: string): Query {
  return computedQuery(parser, parser.formula(['using', terminator], TypeOid.text), usingList(parser, terminator));
}

export function onlyStatement({ statements }: BoundSql): EmbeddedSql {
  if (statements.length === 1) return statements[0]!;
  throw new SqlError('invalid_cursor_definition', 'cannot open multi-query plan as cursor');
}

export function* readyForRows(call: Call, query: Query): Task<ReadyStatement> {
  const bound = yield* query(call);
  const sql = onlyStatement(bound);
  const ready = yield* call.host.ready(sql, bound.values);
  if (ready.fields) return ready;
  throw new SqlError('invalid_cursor_definition', `cannot open ${commandNameOf(sql.node)} query as cursor`);
}
