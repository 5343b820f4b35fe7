/** Puts a statement's own triggers around the code that writes its rows. */
import type { Action } from '@quintet/analyzer';
import type { Relation } from '@quintet/catalog';
import type { Code } from '../code/program.ts';
import type { PlanCode } from '../nodes/plan-code.ts';
import { type Assigns, triggersOf } from './relation-triggers.ts';

const EVENTS = ['insert', 'update', 'delete'] as const;

/** A statement that may do several things fires the triggers of each, whether or not it comes to do them. */
export function withStatementTriggers(
  { program, catalog }: PlanCode,
  target: Relation,
  actions: readonly Action[],
  rows: Code,
): Code {
  if (!target.triggers.some(({ level, oldTable, newTable }) => level === 'statement' || (oldTable ?? newTable)))
    return rows;
  const triggers = program.ref(triggersOf(catalog, target));
  const assigns: Assigns = (attnum) =>
    actions.some(
      ({ command, assignments }) => command === 'update' && assignments.some((each) => each.attnum === attnum),
    );
  const calls = EVENTS.filter((event) => actions.some(({ command }) => command === event)).map(
    (event) => `(x.options, ${program.ref(event)}, ${program.ref(assigns)});`,
  );
  const before = calls.map((call) => `yield* ${triggers}.beforeStatement${call}`);
  const after = calls.toReversed().map((call) => `${triggers}.afterStatement${call}`);
  return [...before, rows, ...after].join('\n');
}
