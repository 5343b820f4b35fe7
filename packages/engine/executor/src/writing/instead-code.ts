/** A change to what has no heap. Each row, old and new, is handed to a view's INSTEAD OF triggers, or to an extension. */
import { actionExpressions, type Modify, nodesOf } from '@quintet/planner';
import type { Code } from '../code/program.ts';
import type { PlanCode } from '../nodes/plan-code.ts';
import { unpackRelationRow } from '../nodes/tuple-reading.ts';
import { triggersOf } from '../triggers/relation-triggers.ts';
import { withStatementTriggers } from '../triggers/statement-code.ts';
import { unsupported } from '@quintet/runtime';
import { ExternalWriter } from './external-writer.ts';
import { preserving } from './lock-rows-code.ts';
import { columnsChecked, viewChecksCode } from './view-checks.ts';

export function insteadCode(code: PlanCode, plan: Modify, body: Code): Code {
  const { program, catalog, expressions } = code;
  const { command, target, actions, returning, input } = plan;
  const view = catalog.relation(target.relation);
  const own = target.columns.filter(({ attnum }) => attnum > 0);
  const ids = own.map(({ id }) => id);
  const old = view.columns.map(({ attnum }) => {
    const column = command === 'insert' ? undefined : own.find((each) => each.attnum === attnum);
    return column ? program.column(column.id) : 'null';
  });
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
  if (plan.onConflict && view.external) throw unsupported('ON CONFLICT on a table that an extension keeps');
  const writer =
    view.external &&
    new ExternalWriter(catalog, view, command as 'insert' | 'update' | 'delete', (attnum) => assigned.has(attnum));
  const handOver = writer
    ? `${program.ref(writer)}.write(x, ${rows.join(', ')})`
    : `${program.ref(triggersOf(catalog, view))}.intercept(env, 'instead of', ${program.ref(command)}, ${rows.join(', ')})`;
  const perRow = `{
    const row = yield* ${handOver};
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
