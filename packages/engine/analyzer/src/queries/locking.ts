/** FOR UPDATE and its kin. */
import { SqlError, unsupported } from '@quintet/runtime';
import { systemColumn } from '../scope/ranges.ts';
import type { Scope } from '../scope/scope.ts';
import { bodiesOf, type Syntax } from '../syntax/parse.ts';
import type { ColumnReference } from '../trees/expression.ts';
import { returnsSet } from '../trees/properties.ts';
import type { FromItem, RowLock, SelectQuery } from '../trees/query.ts';
import { sourcesOf } from '../trees/traversal.ts';

const STRENGTHS: Readonly<Record<string, RowLock['strength']>> = {
  LCS_FORKEYSHARE: 'key share',
  LCS_FORSHARE: 'share',
  LCS_FORNOKEYUPDATE: 'no key update',
  LCS_FORUPDATE: 'update',
};

/** Only a row that is still one row of a table can be locked. */
function obstacleIn(query: SelectQuery, { analysis }: Scope): string | undefined {
  if (query.from.some(({ kind }) => kind === 'set-operation')) return 'UNION/INTERSECT/EXCEPT';
  if (query.distinct) return 'DISTINCT clause';
  if (query.grouping) return query.grouping.keys.length > 0 ? 'GROUP BY clause' : 'aggregate functions';
  if (query.windows.length > 0) return 'window functions';
  const hasSets = query.targets.some(({ expression }) => returnsSet(analysis.catalog, expression));
  return hasSets ? 'set-returning functions in the target list' : undefined;
}

function lockQuery(query: SelectQuery, lock: Omit<RowLock, 'id'>, names: readonly string[], scope: Scope): SelectQuery {
  const clause = `FOR ${lock.strength.toUpperCase()}`;
  const obstacle = obstacleIn(query, scope);
  if (obstacle) throw new SqlError('feature_not_supported', `${clause} is not allowed with ${obstacle}`);
  const locks = [...query.locks];
  const visit = (item: FromItem): FromItem => {
    if (item.kind === 'join') return { ...item, left: visit(item.left), right: visit(item.right) };
    if (names.length > 0 && !names.includes(item.alias)) return item;
    if (item.kind === 'subquery') return { ...item, query: lockQuery(item.query, lock, [], scope) };
    if (item.kind !== 'relation') {
      if (names.length === 0) return item;
      throw new SqlError(
        'feature_not_supported',
        `${clause} cannot be applied to "${item.alias}", which is not a table`,
      );
    }
    const relation = scope.analysis.catalog.relation(item.relation);
    if (relation.kind !== 'table') throw unsupported(`${clause} on a ${relation.kind} relation`);
    const { id } = systemColumn(
      scope,
      { name: item.alias, columns: [], source: item, relation },
      'ctid',
    ) as ColumnReference;
    locks.push({ ...lock, id });
    return item;
  };
  const missing = names.find((name) => !sourcesOf(query.from).some(({ alias }) => alias === name));
  if (missing)
    throw new SqlError('undefined_table', `relation "${missing}" in ${clause} clause not found in FROM clause`);
  return { ...query, from: query.from.map(visit), locks };
}

export function applyLockingClauses(query: SelectQuery, clauses: readonly Syntax.Node[], scope: Scope): SelectQuery {
  return bodiesOf(clauses, 'LockingClause').reduce((locked, { strength, waitPolicy, lockedRels }) => {
    const wait = waitPolicy === 'LockWaitSkip' ? 'skip' : waitPolicy === 'LockWaitError' ? 'error' : 'block';
    const names = bodiesOf(lockedRels, 'RangeVar').map(({ relname }) => relname!);
    return lockQuery(locked, { strength: STRENGTHS[strength!]!, wait }, names, scope);
  }, query);
}
