import type { Relation } from '@quintet/catalog';
import { SqlError } from '@quintet/runtime';
import { analyzeCondition } from '../expressions/analyze-expression.ts';
import { analyzeSelect } from '../queries/select.ts';
import { asSubquery, requireEqualLengths } from '../queries/set-operations.ts';
import { liveColumns, newColumns, rangeOver } from '../scope/ranges.ts';
import type { Scope } from '../scope/scope.ts';
import { bodyOf, itemsOf, type Syntax } from '../syntax/parse.ts';
import { columnReference, typeOf } from '../trees/build.ts';
import type { Assignment, FeedSource, FromItem, ModifyQuery, RelationSource } from '../trees/query.ts';
import { freeColumns } from '../trees/traversal.ts';
import { analyzeNewValues } from './assignments.ts';
import { NewRows } from './new-rows.ts';
import { analyzeOnConflict } from './on-conflict.ts';
import { analyzeReturning, analyzeTargetTable, changeableRange } from './target-table.ts';

interface Input {
  readonly from: readonly FromItem[];
  readonly given: readonly Assignment[];
}

/** Each value of a bare VALUES goes straight to its column's type, and may be DEFAULT. */
function fromValues(lists: readonly Syntax.Node[], rows: NewRows, scope: Scope): Input {
  const values = scope.within(lists.length === 1 ? 'INSERT VALUES' : 'VALUES', () =>
    lists.map((list) => analyzeNewValues(itemsOf(list), scope)),
  );
  requireEqualLengths(values);
  const assigned = values.map((row) => rows.assign(row));
  const first = assigned[0]!;
  if (assigned.length === 1) return { from: [], given: first };
  const columns = newColumns(
    scope,
    first.map(({ expression }, index) => ({ name: `column${index + 1}`, ...typeOf(expression) })),
  );
  return {
    from: [
      {
        kind: 'values',
        alias: '*VALUES*',
        columns,
        rows: assigned.map((row) => row.map(({ expression }) => expression)),
        ...(values.some((row) => row.includes(undefined)) && {
          defaults: assigned.map((row) => row.map(({ isDefault }) => isDefault!)),
        }),
      },
    ],
    given: first.map(({ attnum }, position) => ({ attnum, position, expression: columnReference(columns[position]!) })),
  };
}

function inputOf(select: Syntax.SelectStmt | undefined, rows: NewRows, scope: Scope): Input {
  if (!select) return { from: [], given: [] };
  const { valuesLists, sortClause, limitCount, limitOffset, lockingClause, withClause } = select;
  if (valuesLists && !(sortClause ?? limitCount ?? limitOffset ?? lockingClause ?? withClause)) {
    return fromValues(valuesLists, rows, scope);
  }
  const { source, values } = asSubquery(analyzeSelect(select, scope.child(), { keepUnknowns: true }), scope);
  return { from: [source], given: rows.assign(values) };
}

function insertion(
  target: RelationSource,
  from: readonly FromItem[],
  assignments: Assignment[],
  { id }: Scope,
): ModifyQuery {
  return {
    kind: 'insert',
    id,
    ctes: [],
    from,
    where: undefined,
    targets: [],
    target,
    actions: [{ command: 'insert', assignments }],
  };
}

export function analyzeInsert(statement: Syntax.InsertStmt, scope: Scope): ModifyQuery {
  const target = analyzeTargetTable(statement.relation!, scope, 'insert');
  const rows = new NewRows(target.relation, statement.cols, statement.override, scope);
  const { from, given } = inputOf(bodyOf(statement.selectStmt, 'SelectStmt'), rows, scope);
  scope.ranges = [target];
  return {
    ...insertion(target.source, from, rows.complete(given), scope),
    onConflict: statement.onConflictClause && analyzeOnConflict(statement.onConflictClause, target, scope),
    targets: analyzeReturning(statement.returningClause, scope),
  };
}

/** An INSERT of rows that hold the columns `attnums`, in their types. The other columns get their defaults. */
export function analyzeFeedInsert(
  relation: Relation,
  attnums: readonly number[],
  where: Syntax.Node | undefined,
  scope: Scope,
): ModifyQuery {
  const target = changeableRange(relation, scope);
  const live = liveColumns(relation);
  const columns = newColumns(
    scope,
    attnums.map((attnum) => live.find((column) => column.attnum === attnum)!),
  );
  const feed: FeedSource = { kind: 'feed', alias: relation.name, columns };
  const given = attnums.map((attnum, index) => ({ attnum, expression: columnReference(columns[index]!) }));
  const assignments = new NewRows(relation, undefined, undefined, scope).complete(given);
  const named = assignments.map(({ attnum, expression }) => ({ name: relation.columns[attnum - 1]!.name, expression }));
  // The condition is tested before generated columns are computed, so it must not read them.
  const generated = newColumns(
    scope,
    live.filter(({ attnum }) => relation.columns[attnum - 1]!.generated),
  );
  scope.ranges = [{ name: feed.alias, columns: [...named, ...rangeOver({ ...feed, columns: generated }).columns] }];
  const condition = analyzeCondition(where, scope, 'COPY FROM WHERE conditions', 'WHERE');
  if (condition && generated.some(({ id }) => freeColumns(condition).has(id)))
    throw new SqlError('invalid_column_reference', 'generated columns are not supported in COPY FROM WHERE conditions');
  return { ...insertion(target.source, [feed], assignments, scope), where: condition };
}
