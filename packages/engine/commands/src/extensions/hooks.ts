/** Calls the extensions' hooks around a step. The first that was loaded is the outermost. */
import { type AnalyzedStatement, dependenciesOf } from '@quintet/analyzer';
import { type ExecutionOutcome, guarded } from '@quintet/builtins';
import type { PlannedStatement } from '@quintet/planner';
import type { Task } from '@quintet/runtime';
import type { SessionState } from '../settings/session-state.ts';

export function aroundPlanning(
  env: SessionState,
  { query }: AnalyzedStatement,
  plan: () => PlannedStatement,
): PlannedStatement {
  const hooks = env.hooks.filter(({ planning }) => planning);
  if (hooks.length === 0) return plan();
  const { catalog } = env;
  const oids = new Set(dependenciesOf(query).flatMap(({ kind, oid }) => (kind === 'relation' ? oid : [])));
  if (query.kind !== 'select') oids.add(query.target.relation);
  const relations = [...oids]
    .map((oid) => catalog.relation(oid))
    .map(({ namespace, name }) => catalog.path.qualifiedName(namespace, name));
  const endings = hooks.map(guarded((each) => each.planning!({ command: query.kind, relations }, env)));
  const planned = plan();
  for (const ending of endings.reverse())
    if (ending) guarded(ending)({ cost: planned.plan.total, rows: planned.plan.rows });
  return planned;
}

/** `task` gives a command tag. */
export function* aroundExecution(env: SessionState, text: string, task: Task<string>): Task<string> {
  const endings: ((outcome: ExecutionOutcome) => void)[] = [];
  let outcome: ExecutionOutcome | undefined;
  try {
    for (const hooks of env.hooks) {
      const ending = guarded(() => hooks.execution?.({ text }, env))();
      if (ending) endings.unshift(guarded(ending));
    }
    const tag = yield* task;
    outcome = { tag, rows: Number(/\d*$/.exec(tag)![0]) };
    return tag;
  } catch (error) {
    outcome = { error };
    throw error;
  } finally {
    // Without an outcome, it is a portal that was closed before its last row.
    for (const ending of endings) ending(outcome ?? { tag: '', rows: 0 });
  }
}
