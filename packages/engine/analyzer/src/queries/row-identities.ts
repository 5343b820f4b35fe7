/** A cursor's query also gives the TIDs of the rows that it stands on, for WHERE CURRENT OF. */
import type { Catalog } from '@quintet/catalog';
import type { Oid } from '@quintet/runtime';
import { TypeOid } from '@quintet/types';
import type { AnalyzedStatement } from '../statements.ts';
import { columnReference, plainType } from '../trees/build.ts';
import { type RelationSource, SYSTEM_COLUMN } from '../trees/query.ts';
import { sourcesOf } from '../trees/traversal.ts';

/** Adds a last column for each of `tables`: those that the query locks, or else the one that it simply reads. */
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
  const added = sources.map(({ columns }) => {
    let ctid = columns.find(({ attnum }) => attnum === SYSTEM_COLUMN.ctid);
    if (!ctid)
      columns.push((ctid = { name: 'ctid', ...plainType(TypeOid.tid), id: ++lastId, attnum: SYSTEM_COLUMN.ctid }));
    return { name: ctid.name, expression: columnReference(ctid) };
  });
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
