/** WITH. A common table is computed only as far as somebody reads it, so LIMIT can end an endless recursion. */
import type { RecursiveUnion, With } from '@quintet/planner';
import { hashKeyCode } from '../code/keys.ts';
import type { Code } from '../code/program.ts';
import { RowStore } from '../runtime/row-store.ts';
import type { Needed, PlanCode } from './plan-code.ts';

export function withCode(code: PlanCode, { tables, input }: With, needed: Needed, body: Code): Code {
  const { program, expressions } = code;
  const stores = tables.map(({ id, plan, outputs }) => {
    const rows = code.pull(() =>
      code.produce(
        plan,
        code.using([], outputs),
        outputs.length > 0 || plan.kind !== 'modify' ? `yield ${expressions.list(outputs)};` : '',
      ),
    );
    const store = program.column(id);
    return `${store} = x.own(new ${program.ref(RowStore)}(x.options, ${code.typesOf([], outputs)}, ${rows}), ${store});`;
  });
  const endings = tables.filter(({ modifies }) => modifies).map(({ id }) => `yield* ${program.column(id)}.exhaust();`);
  return [...stores, code.produce(input, needed, body), ...endings.reverse()].join('\n');
}

export function recursiveUnionCode(code: PlanCode, plan: RecursiveUnion, _needed: Needed, body: Code): Code {
  const { program } = code;
  const { first, step, columns, all } = plan;
  const [fresh, seen, working] = [program.variable('fresh'), program.variable('seen'), program.column(plan.working)];
  const store = `new ${program.ref(RowStore)}(x.options, ${code.typesOf(columns)})`;
  const key = (): Code =>
    hashKeyCode(
      program,
      code.catalog,
      columns.map((id) => code.planned.types.get(id)!),
      columns.map(program.column),
    );
  return code.funnel(body, (emit) => {
    const take = `if (${all ? 'true' : `${seen}.size < ${seen}.add(${key()}).size`}) { ${fresh}.add(${code.pack(columns)}); ${emit} }`;
    return `${seen} = new Set(); ${fresh} = x.own(${store}, ${fresh});
      ${code.produce(first, new Set(columns), take)}
      while (${fresh}.count > 0) {
        const spent = ${working};
        ${working} = ${fresh}; ${fresh} = x.own(${store}, spent);
        ${code.produce(step, new Set(columns), take)}
      }`;
  });
}
