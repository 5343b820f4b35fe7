/** FOR UPDATE and its kin. */
import type { Catalog } from '@quintet/catalog';
import { SqlError, unsupported } from '@quintet/runtime';
import { SYSTEM_COLUMN_TYPES } from '../scope/ranges.ts';
import type { Scope } from '../scope/scope.ts';
import { bodiesOf, type Syntax } from '../syntax/parse.ts';
import { plainType } from '../trees/build.ts';
import type { ColumnId } from '../trees/expression.ts';
import { returnsSet } from '../trees/properties.ts';
import {
  type FromItem,
  type RelationSource,
  type RowLock,
  SYSTEM_COLUMN,
  type SelectQuery,
  type SourceColumn,
} from '../trees/query.ts';
import { sourcesOf } from '../trees/traversal.ts';

interface Context {
  readonly catalog: Catalog;
  newId(): ColumnId;
}

const STRENGTHS: Readonly<Record<string, RowLock['strength']>> = {
  LCS_FORKEYSHARE: 'key share',
  LCS_FORSHARE: 'share',
  LCS_FORNOKEYUPDATE: 'no key update',
  LCS_FORUPDATE: 'update',
};

/** Only a row that is still one row of a table can be locked. */
function obstacleIn(query: SelectQuery, { catalog }: Context): string | undefined {
  if (query.from.some(({ kind }) => kind === 'set-operation')) return 'UNION/INTERSECT/EXCEPT';
  if (query.distinct) return 'DISTINCT clause';
  if (query.grouping) return query.grouping.keys.length > 0 ? 'GROUP BY clause' : 'aggregate functions';
  if (query.windows.length > 0) return 'window functions';
  const hasSets = query.targets.some(({ expression }) => returnsSet(catalog, expression));
  return hasSets ? 'set-returning functions in the target list' : undefined;
}

/** Makes the source give the address of each row: its table, which may be a child, and its TID there. */
export function addressOf({ columns }: RelationSource, newId: () => ColumnId): SourceColumn[] {
  return (['ctid', 'tableoid'] as const).map((name) => {
    const attnum = SYSTEM_COLUMN[name];
    let column = columns.find((each) => each.attnum === attnum);
    if (!column) columns.push((column = { name, ...plainType(SYSTEM_COLUMN_TYPES[name]), id: newId(), attnum }));
    return column;
  });
}

/** Applies to a subquery, or a view's query, the clause of the query around it. */
export function inheritLock(query: SelectQuery, lock: Omit<RowLock, 'id'>, context: Context): SelectQuery {
  return { ...lockQuery(query, lock, [], context), locking: query.locking ?? 'inherited' };
}

function lockQuery(
  query: SelectQuery,
  lock: Omit<RowLock, 'id'>,
  names: readonly string[],
  context: Context,
): SelectQuery {
  const clause = `FOR ${lock.strength.toUpperCase()}`;
  const obstacle = obstacleIn(query, context);
  if (obstacle) throw new SqlError('feature_not_supported', `${clause} is not allowed with ${obstacle}`);
  const locks = [...query.locks];
  const visit = (item: FromItem): FromItem => {
    if (item.kind === 'join') return { ...item, left: visit(item.left), right: visit(item.right) };
    if (names.length > 0 && !names.includes(item.alias)) return item;
    if (item.kind === 'subquery') return { ...item, query: inheritLock(item.query, lock, context) };
    if (item.kind !== 'relation') {
      if (names.length === 0) return item;
      throw new SqlError(
        'feature_not_supported',
        `${clause} cannot be applied to "${item.alias}", which is not a table`,
      );
    }
    const relation = context.catalog.relation(item.relation);
    if (relation.kind === 'view') return { ...item, locks: [...(item.locks ?? []), lock] };
    if (relation.materialized)
      throw new SqlError('wrong_object_type', `cannot lock rows in materialized view "${relation.name}"`);
    if (relation.kind !== 'table') throw unsupported(`${clause} on a ${relation.kind} relation`);
    locks.push({ ...lock, id: addressOf(item, () => context.newId())[0]!.id });
    return item;
  };
  const missing = names.find((name) => !sourcesOf(query.from).some(({ alias }) => alias === name));
  if (missing)
    throw new SqlError('undefined_table', `relation "${missing}" in ${clause} clause not found in FROM clause`);
  return { ...query, from: query.from.map(visit), locks };
}

export function applyLockingClauses(query: SelectQuery, clauses: readonly Syntax.Node[], scope: Scope): SelectQuery {
  return bodiesOf(clauses, 'LockingClause').reduce<SelectQuery>(
    (locked, { strength, waitPolicy, lockedRels }) => {
      const wait = waitPolicy === 'LockWaitSkip' ? 'skip' : waitPolicy === 'LockWaitError' ? 'error' : 'block';
      const names = bodiesOf(lockedRels, 'RangeVar').map(({ relname }) => relname!);
      return lockQuery(locked, { strength: STRENGTHS[strength!]!, wait }, names, scope.analysis);
    },
    { ...query, locking: 'own' },
  );
}
