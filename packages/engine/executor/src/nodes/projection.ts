/** The nodes that keep nothing from one row to the next. */
import { volatilityOf } from '@quintet/analyzer';
import type { Project, Result, SetOperation } from '@quintet/planner';
import type { Code } from '../code/program.ts';
import type { Needed, PlanCode } from './plan-code.ts';
import { callLoop } from './source-scans.ts';

export function resultCode(code: PlanCode, { input, gate }: Result, needed: Needed, body: Code): Code {
  return `if (${code.expressions.testAll(gate)}) {\n${input ? code.produce(input, needed, body) : body}\n}`;
}

export function projectCode(code: PlanCode, plan: Project, needed: Needed, body: Code): Code {
  const computed = plan.computed.filter(
    ({ id, expression }) => needed.has(id) || volatilityOf(code.catalog, expression) === 'volatile',
  );
  const steps = computed.map(
    ({ id, expression }) => `${code.program.column(id)} = ${code.expressions.value(expression)};`,
  );
  return code.produce(
    plan.input,
    code.using(
      needed,
      computed.map(({ expression }) => expression),
    ),
    `${steps.join('\n')}\n${body}`,
  );
}

export function projectSetCode(code: PlanCode, { input, computed }: Project, needed: Needed, body: Code): Code {
  const calls = computed.map(({ expression }) => expression);
  const loop = callLoop(
    code,
    calls,
    (values) =>
      `${computed.map(({ id }, index) => `${code.program.column(id)} = ${values[index]};`).join(' ')}\n${body}`,
  );
  return code.produce(input, code.using(needed, calls), loop);
}

export function setOperationCode(
  code: PlanCode,
  { input, operation, all }: SetOperation,
  needed: Needed,
  body: Code,
): Code {
  const ids = input.aggregates.map(({ id }) => id);
  const [left, right] = ids.map((id) => (all ? code.program.column(id) : `Math.min(${code.program.column(id)}, 1)`));
  const copies = code.program.name('copies');
  const count = operation === 'intersect' ? `Math.min(${left}, ${right})` : `${left} - ${right}`;
  return code.produce(
    input,
    new Set([...needed, ...ids]),
    `for (let ${copies} = ${count}; ${copies} > 0; ${copies}--) {\n${code.tick()}\n${body}\n}`,
  );
}
