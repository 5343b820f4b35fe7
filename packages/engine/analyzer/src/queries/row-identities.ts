/** A cursor's query also gives the TIDs of the rows that it stands on, for WHERE CURRENT OF. */
import type { Catalog } from '@quintet/catalog';
import type { Oid } from '@quintet/runtime';
import type { AnalyzedStatement } from '../statements.ts';
import { columnReference } from '../trees/build.ts';
import type { RelationSource } from '../trees/query.ts';
import { sourcesOf } from '../trees/traversal.ts';
import { addressOf } from './locking.ts';

/** Adds `ctid` and `tableoid` as last columns for each of `tables`: those that the query locks, or else the one that it simply reads. */
export function withRowIdentities(
  catalog: Catalog,
  analyzed: AnalyzedStatement,
): { analyzed: AnalyzedStatement; tables: Oid[] } {
  const { query } = analyzed;
  if (query.kind !== 'select' || query.grouping || query.distinct || query.windows.length > 0)
    return { analyzed, tables: [] };
  const all = sourcesOf(query.from);
  const sources = all
    .filter(
      (source): source is RelationSource =>
        source.kind === 'relation' && catalog.relation(source.relation).kind === 'table',
    )
    .filter(({ columns }) =>
      query.locks.length > 0 ? query.locks.some((lock) => columns.some(({ id }) => id === lock.id)) : all.length === 1,
    );
  let { lastId } = analyzed;
  const added = sources
    .flatMap((source) => addressOf(source, () => ++lastId))
    .map((column) => ({ name: column.name, expression: columnReference(column) }));
  const { width, targets } = query;
  const orderBy = query.orderBy.map((key) =>
    key.target < width ? key : { ...key, target: key.target + added.length },
  );
  return {
    analyzed: {
      ...analyzed,
      lastId,
      query: { ...query, targets: targets.toSpliced(width, 0, ...added), width: width + added.length, orderBy },
    },
    tables: sources.map(({ relation }) => relation),
  };
}
