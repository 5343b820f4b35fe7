/** A plan becomes one generator function. It holds nothing of a session, so any number may run it at once. */
import type { SessionCatalog } from '@quintet/catalog';
import type { PlannedStatement } from '@quintet/planner';
import type { Task } from '@quintet/runtime';
import type { Execution } from './execution.ts';
import { PlanCode } from './nodes/plan-code.ts';
import type { Instrumentation } from './runtime/instrumentation.ts';

export type CompiledStatement = (execution: Execution) => Task<void>;

export function compileStatement(
  catalog: SessionCatalog,
  planned: PlannedStatement,
  instrumentation?: Instrumentation,
): CompiledStatement {
  const { plan, outputs } = planned;
  const code = new PlanCode(catalog, planned, instrumentation);
  return code.program.finish('function* (x)', () => {
    const emit = `{ const wait = sink(${code.expressions.list(outputs)}); if (wait) yield* wait; }`;
    const body = code.changesRows ? (outputs.length > 0 ? emit : '') : `x.processed++; ${emit}`;
    return `const { env, snapshot, parameters, sink } = x.options;\nlet fuel = 0;\n${code.produce(plan, code.using([], outputs), body)}`;
  });
}
