/** A change to a view with INSTEAD OF triggers. Nothing is written: each row, old and new, is handed to the triggers. */
import { actionExpressions, type Modify, nodesOf } from '@quintet/planner';
import type { Code } from '../code/program.ts';
import type { PlanCode } from '../nodes/plan-code.ts';
import { unpackRelationRow } from '../nodes/tuple-reading.ts';
import { triggersOf } from '../triggers/relation-triggers.ts';
import { withStatementTriggers } from '../triggers/statement-code.ts';
import { preserving } from './lock-rows-code.ts';
import { columnsChecked, viewChecksCode } from './view-checks.ts';

export function insteadCode(code: PlanCode, plan: Modify, body: Code): Code {
  const { program, catalog, expressions } = code;
  const { command, target, actions, returning, input } = plan;
  const view = catalog.relation(target.relation);
  const ids = target.columns.filter(({ attnum }) => attnum > 0).map(({ id }) => id);
  const old = view.columns.map((_, slot) => (command === 'insert' || !ids[slot] ? 'null' : program.column(ids[slot])));
  const assigned = new Map(
    actions[0]!.assignments.map(({ attnum, expression }) => [attnum, expressions.value(expression)]),
  );
  const fresh = old.map((value, slot) => assigned.get(slot + 1) ?? value);
  const rows = [command !== 'insert' && old, command !== 'delete' && fresh].map((row) =>
    row ? `[${row.join(', ')}]` : 'undefined',
  );

  const returned = code.using(
    columnsChecked(code, plan),
    returning.map(({ expression }) => expression),
  );
  const wanted = code.using([...returned, ...(command === 'insert' ? [] : ids)], actions.flatMap(actionExpressions));
  const results = returning.map(({ id, expression }) => `${program.column(id)} = ${expressions.value(expression)};`);
  const perRow = `{
    const row = yield* ${program.ref(triggersOf(catalog, view))}.intercept(env, 'instead of', ${program.ref(command)}, ${rows.join(', ')});
    if (row) {
      ${unpackRelationRow(code, target, returned, 'row')} ${viewChecksCode(code, plan)}
      ${plan === code.top ? 'x.processed++;' : ''} ${results.join(' ')}\n${body}
    } ${code.tick(16)} }`;
  const loop = code.produce(
    input,
    wanted,
    preserving(
      code,
      target.columns.map(({ id }) => id),
      wanted,
      perRow,
    ),
  );
  // COPY's rows come in spells, between which it has to wait for the client.
  const isFed = nodesOf(input).some(({ kind }) => kind === 'feed-scan');
  const all = isFed ? `for (const load = x.options.feed; !load.done; yield* load.resume()) { ${loop} }` : loop;
  return withStatementTriggers(code, view, actions, all);
}
