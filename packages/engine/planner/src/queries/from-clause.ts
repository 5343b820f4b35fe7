/** What SELECT and the statements that change rows share: getting FROM and WHERE into shape for the join search. */
import {
  type ColumnId,
  conjunctsOf,
  type Expression,
  freeColumns,
  mapQuery,
  type Query,
  sourcesOf,
  typeOf,
} from '@quintet/analyzer';
import { type JoinProblem, joinProblemOf } from '../joins/join-problem.ts';
import type { Planning } from '../planning.ts';
import { reduceOuterJoins } from '../rewriting/outer-joins.ts';
import { joinAll, pullUpSubqueries } from '../rewriting/pull-up.ts';
import { simplify } from '../rewriting/simplify.ts';
import { readStoredForms } from '../rewriting/stored-forms.ts';

export function prepareQuery<Q extends Query>(planning: Planning, original: Q): { query: Q; problem: JoinProblem } {
  const simplified = mapQuery(
    pullUpSubqueries(planning, original),
    (expression) => simplify(planning, expression),
    (nested) => nested,
  );
  const query = readStoredForms(planning, simplified);
  const sources = [
    ...sourcesOf(query.from),
    ...(query.kind === 'select' ? [] : [query.target, ...(query.onConflict ? [query.onConflict.excluded] : [])]),
  ];
  for (const { alias, columns } of sources) {
    for (const column of columns) {
      planning.types.set(column.id, typeOf(column));
      planning.labels.set(column.id, { alias, name: column.name });
    }
  }
  return {
    query,
    problem: joinProblemOf(reduceOuterJoins(planning, joinAll(query.from), conjunctsOf(query.where)), query.where),
  };
}

export function columnsOf(expressions: readonly Expression[]): Set<ColumnId> {
  return new Set(expressions.flatMap((expression) => [...freeColumns(expression)]));
}

/** The conditions to test again when one of `ids` has changed under the statement, with the other rows as they were. */
export function conditionsToRecheck({ members, conditions }: JoinProblem, ids: ReadonlySet<ColumnId>): Expression[] {
  const matching = members.filter(({ type }) => type === 'semi').flatMap(({ on }) => on);
  const policies = members.flatMap(({ item }) => (item.kind === 'relation' && item.policy) || []);
  return [...policies, ...conditions, ...matching].filter((condition) =>
    [...freeColumns(condition)].some((id) => ids.has(id)),
  );
}
