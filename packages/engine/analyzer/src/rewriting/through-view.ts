/**
 * A change to a simple view becomes a change to the relation that the view shows:
 *
 *     UPDATE v SET x = 1 WHERE y > 2      with v: SELECT a AS x, b + 1 AS y FROM t WHERE c
 *     UPDATE t SET a = 1 WHERE c AND b + 1 > 2
 */
import type { Catalog, Relation } from '@quintet/catalog';
import { type Oid, SqlError } from '@quintet/runtime';
import { type RelationRange, relationRange, SYSTEM_COLUMN_TYPES, systemColumn, wholeRow } from '../scope/ranges.ts';
import { actingRoleOf, type Demand, RelationUses } from '../security/demands.ts';
import type { Scope } from '../scope/scope.ts';
import { allOf, BOOLEAN, columnReference, conjunctsOf, constant, FALSE, typeOf } from '../trees/build.ts';
import type { ColumnId, Expression } from '../trees/expression.ts';
import { isLeakproof } from '../trees/properties.ts';
import { type Action, type ModifyQuery, type RelationSource, SYSTEM_COLUMN, WHOLE_ROW } from '../trees/query.ts';
import { replace, replaceInQuery, substituting } from '../trees/traversal.ts';
import { type Change, passedOn, type SimpleView, simpleView } from './updatable.ts';

const VERBS: Readonly<Record<Change, string>> = { insert: 'insert into', update: 'update', delete: 'delete from' };

export function notUpdatable({ name }: Relation, change: Change, detail: string): SqlError {
  const word = change.toUpperCase();
  const activity = { insert: 'inserting into', update: 'updating', delete: 'deleting from' }[change];
  return new SqlError('object_not_in_prerequisite_state', `cannot ${VERBS[change]} view "${name}"`, {
    detail,
    hint: `To enable ${activity} the view, provide an INSTEAD OF ${word} trigger or an unconditional ON ${word} DO INSTEAD rule.`,
  });
}

/** A view's columns and its condition over `base`. Each call gives new ids to any subqueries in them. */
function instantiate(
  scope: Scope,
  view: Relation,
  base: RelationRange,
): { values: Expression[]; where: Expression | undefined } {
  const { analysis } = scope;
  const { query, source } = simpleView(analysis.catalog, view, () => analysis.newId()) as SimpleView;
  RelationUses.in(query).actAs(actingRoleOf(analysis.catalog, view.oid, 'query'));
  const columnFor = (attnum: number): Expression | undefined => {
    if (attnum === WHOLE_ROW) return wholeRow(scope, base);
    const system = Object.keys(SYSTEM_COLUMN_TYPES).find(
      (name) => SYSTEM_COLUMN[name as keyof typeof SYSTEM_COLUMN] === attnum,
    );
    const column = base.source.columns.find((each) => each.attnum === attnum);
    return system ? systemColumn(scope, base, system) : column && columnReference(column);
  };
  const over = (expression: Expression): Expression =>
    replace(expression, (node) => {
      const column = node.kind === 'column' ? source.columns.find(({ id }) => id === node.id) : undefined;
      return column && columnFor(column.attnum);
    });
  return {
    values: query.targets.slice(0, query.width).map(({ expression }) => over(expression)),
    where: query.where && over(query.where),
  };
}

/** What each of the source's columns stands for, given the values of the relation's columns by position. */
function valuesByColumn({ columns }: RelationSource, values: readonly Expression[]): [ColumnId, Expression][] {
  return columns
    .filter(({ attnum }) => attnum >= WHOLE_ROW)
    .map((column) => [
      column.id,
      column.attnum === WHOLE_ROW
        ? { kind: 'row', ...typeOf(column), args: values }
        : (values[column.attnum - 1] ?? constant(column, null)),
    ]);
}

/** The view's names for the columns of the table at the bottom, for finding that table's indexes by. */
export function seenThrough(scope: Scope, range: RelationRange, seen: readonly Relation['oid'][] = []): RelationRange {
  const { relation } = range;
  const simple = passedOn(scope.analysis.catalog, relation, 'insert', seen);
  if (!simple) return range;
  const base = relationRange(scope, simple.base);
  const values = substituting(new Map(valuesByColumn(range.source, instantiate(scope, relation, base).values)));
  const columns = range.columns.map((column) => ({ ...column, expression: replace(column.expression, values) }));
  return seenThrough(scope, { ...base, name: range.name, columns }, [...seen, relation.oid]);
}

function actionOnBase(view: Relation, { attnums }: SimpleView, action: Action): Action {
  const assigned = new Set<number>();
  const assignments = action.assignments.flatMap((assignment) => {
    const { name, default: own } = view.columns[assignment.attnum - 1]!;
    const attnum = attnums[assignment.attnum - 1];
    if (assignment.implicit && own === undefined) return [];
    if (attnum === undefined) {
      throw new SqlError(
        'feature_not_supported',
        `cannot ${VERBS[action.command as Change]} column "${name}" of view "${view.name}"`,
        {
          detail: 'View columns that are not columns of their base relation are not updatable.',
        },
      );
    }
    if (assigned.size === assigned.add(attnum).size)
      throw new SqlError('syntax_error', `multiple assignments to same column "${name}"`);
    return { attnum, expression: assignment.expression };
  });
  return { ...action, assignments };
}

/** A function of the user's must not see the rows that a security barrier hides, so it runs only after the view's condition. */
function behindBarrier(scope: Scope, conditions: readonly Expression[], barrier: () => Expression): Expression[] {
  const leaky = conditions.filter((each) => !isLeakproof(scope.analysis.catalog, each));
  if (leaky.length === 0) return [...conditions];
  const guarded: Expression = { kind: 'case', ...BOOLEAN, hasSubject: false, args: [barrier(), allOf(leaky), FALSE] };
  return [...conditions.filter((each) => !leaky.includes(each)), guarded];
}

/** One step down. The columns that an INSERT leaves without a value are still to be given the base's defaults.
 * What the view's owner must be allowed is added to `demands`. */
export function throughView(
  scope: Scope,
  query: ModifyQuery,
  view: Relation,
  cascaded: boolean,
  demands: Demand[],
): ModifyQuery {
  const { catalog } = scope.analysis;
  const change = query.kind as Change;
  const simple = simpleView(catalog, view);
  if (typeof simple === 'string') throw notUpdatable(view, change, simple);
  if (change !== 'delete' && simple.attnums.every((attnum) => attnum === undefined))
    throw notUpdatable(view, change, 'Views that have no updatable columns are not automatically updatable.');

  const base = relationRange(scope, simple.base, undefined, simple.source.only);
  for (const name of ['ctid', 'tableoid']) systemColumn(scope, base, name);
  const role = actingRoleOf(catalog, view.oid, 'query');
  if (role) Object.assign(base.source, { actingRole: role });
  const shown = instantiate(scope, view, base);
  const condition = (): Expression => instantiate(scope, view, base).where!;
  const excluded = query.onConflict && relationRange(scope, simple.base, { aliasname: 'excluded' });
  const values = new Map([
    ...valuesByColumn(query.target, shown.values),
    ...(excluded ? valuesByColumn(query.onConflict!.excluded, instantiate(scope, view, excluded).values) : []),
  ]);
  const { from, where, actions, onConflict, checks = [], ...rest } = replaceInQuery(query, substituting(values));

  const own = shown.where && view.isBarrier ? behindBarrier(scope, conjunctsOf(where), condition) : conjunctsOf(where);
  const isChecked = change !== 'delete' && shown.where && (cascaded || view.checkOption);
  const passed: ModifyQuery = {
    ...rest,
    target: base.source,
    from: from.map((item) => (item === query.target ? base.source : item)),
    where: change === 'insert' ? where : allOf([...conjunctsOf(shown.where), ...own]),
    actions: actions.map((action) => actionOnBase(view, simple, action)),
    onConflict: onConflict && {
      ...onConflict,
      excluded: excluded!.source,
      action: actionOnBase(view, simple, onConflict.action),
    },
    checks: isChecked ? [{ view: view.name, condition: condition() }, ...checks] : checks,
  };
  // The base is read only if the view is, and then with all the columns that the view shows.
  const isRead = RelationUses.in(query).columnsReadOfTarget(catalog, query).length > 0;
  const changes = new RelationUses().demandsOnTarget(
    catalog,
    { ...passed, target: { ...base.source, columns: [] } },
    role,
  );
  const [onBase, ...onOthers] = demandsOfView(catalog, simple, role);
  demands.push(...changes, ...(isRead ? [onBase!] : []), ...onOthers);
  return passed;
}

/** That on its base comes first. */
function demandsOfView(catalog: Catalog, { query }: SimpleView, role: Oid | undefined): Demand[] {
  return RelationUses.in(query).demands(catalog, role);
}
