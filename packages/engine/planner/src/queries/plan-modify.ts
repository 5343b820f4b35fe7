/** INSERT, UPDATE, DELETE and MERGE: a plan that finds the rows, under a node that writes. */
import {
  arbitersOf,
  type Action,
  conjunctsOf,
  type Expression,
  type ModifyQuery,
  SYSTEM_COLUMN,
} from '@quintet/analyzer';
import { widthOf } from '../estimation/columns.ts';
import { cheapest } from '../estimation/costs.ts';
import { hasMembers, tableoidOf } from '../families/members.ts';
import { planJoins } from '../joins/join-graph.ts';
import type { Planning } from '../planning.ts';
import { actionExpressions } from '../plans/anatomy.ts';
import { above } from '../plans/build.ts';
import type { Modify, QueryPlan } from '../plans/plan.ts';
import { columnIdsOf } from '../rewriting/pull-up.ts';
import { columnsOf, conditionsToRecheck, prepareQuery } from './from-clause.ts';
import { extractSets } from './select-list.ts';

export function planModify(planning: Planning, original: ModifyQuery): QueryPlan {
  const { query, problem } = prepareQuery(planning, original);
  const { target, kind, onConflict } = query;
  const [join] = query.from;
  let recheck: Expression[] = [];
  if (kind === 'merge' && join?.kind === 'join') recheck = [target.policy, join.on].flatMap(conjunctsOf);
  else if (kind !== 'insert') recheck = conditionsToRecheck(problem, columnIdsOf([target]));

  const returned = query.targets.map(({ expression }) => expression);
  const columns = columnsOf([...query.actions.flatMap(actionExpressions), ...returned, ...recheck]);
  // A table's row is known by its address, and a view's by all its values.
  const ctid = target.columns.filter(({ attnum }) => attnum === SYSTEM_COLUMN.ctid);
  if (kind !== 'insert') for (const { id } of ctid.length > 0 ? ctid : target.columns) columns.add(id);
  if (kind !== 'insert' && hasMembers(planning.catalog, target)) columns.add(tableoidOf(target));
  let input = cheapest(planJoins(planning, problem, { columns, order: [], fastStart: false }).plans);

  let actions: readonly Action[] = query.actions;
  if (kind === 'insert') {
    const { assignments, guards } = actions[0]!;
    const sets = extractSets(
      planning,
      assignments.map(({ expression }) => expression),
    );
    input = sets.apply(input);
    actions = [
      {
        command: 'insert',
        guards,
        assignments: assignments.map(({ attnum }, index) => ({ attnum, expression: sets.expressions[index]! })),
      },
    ];
  }
  const outputs = returned.map((expression) => planning.columnFor(expression));
  const returning = outputs.map(({ id }, index) => ({ id, expression: returned[index]! }));
  const size = { rows: outputs.length > 0 ? input.rows : 0, width: widthOf(planning, outputs), order: [] };
  const plan: Modify = {
    kind: 'modify',
    ...above(input),
    ...size,
    command: kind,
    target,
    actions,
    onConflict: onConflict && {
      ...onConflict,
      arbiters: arbitersOf(planning.catalog, target.relation, onConflict).map(({ oid }) => oid),
    },
    recheck,
    checks: query.checks ?? [],
    returning,
  };
  return { plan, outputs };
}
