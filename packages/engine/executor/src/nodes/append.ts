/** The rows of several inputs: one input after the other, or merged in order. */
import { type Append, survivingInputs } from '@quintet/planner';
import { rowComparator } from '../code/keys.ts';
import type { Code } from '../code/program.ts';
import { MergedRows } from '../runtime/merged-rows.ts';
import { Pull } from '../runtime/pull.ts';
import type { Needed, PlanCode } from './plan-code.ts';

/** With more inputs, each gets a function of its own, since V8 does not optimize one that is very long. */
const MAX_INLINE_INPUTS = 8;
const NO_ROW: readonly never[] = [];

/** An array of the positions of the inputs that have to run. */
function positionsCode({ program, expressions }: PlanCode, { inputs, pruning }: Append): Code {
  if (!pruning) return program.ref([...inputs.keys()]);
  return `${program.ref(survivingInputs)}(${program.ref(pruning)}, ${expressions.list(pruning.values)})`;
}

function mergeCode(code: PlanCode, plan: Append, needed: Needed, body: Code): Code {
  const { program } = code;
  const keys = plan.order.map(({ expression }) => expression);
  const ids = plan.columns.filter((id) => needed.has(id));
  const pulls = plan.inputs.map((input) => `() => ${code.pullRows(input, ids, keys)}`);
  const compare = program.ref(rowComparator(code.catalog, plan.order, ids.length));
  const [all, rows, row] = ['inputs', 'merged', 'row'].map((prefix) => program.name(prefix));
  return `{ const ${all} = [${pulls.join(', ')}];
    const ${rows} = new ${program.ref(MergedRows)}(${positionsCode(code, plan)}.map((position) => ${all}[position]()), ${compare});
    for (let ${row}; (${row} = yield* ${rows}.next()); ) { ${code.unpack(ids, row!)}\n${body}\n} }`;
}

export function appendCode(code: PlanCode, plan: Append, needed: Needed, body: Code): Code {
  const { program } = code;
  const { inputs, pruning } = plan;
  if (plan.merges) return mergeCode(code, plan, needed, body);
  const [live, rows, position] = ['live', 'rows', 'position'].map((prefix) => program.name(prefix));
  if (inputs.length > MAX_INLINE_INPUTS) {
    const runs = inputs.map((input) =>
      program.generator('input', () => code.produce(input, needed, `yield ${program.ref(NO_ROW)};`)),
    );
    return `{ const ${live} = [${runs.join(', ')}];
      for (const ${position} of ${positionsCode(code, plan)})
        for (const ${rows} = new ${program.ref(Pull)}(${live}[${position}]()); ${rows}.next() || (!${rows}.done && (yield* ${rows}.resume())); ) {\n${body}\n} }`;
  }
  return code.funnel(body, (emit) => {
    const runs = inputs.map((input) => code.produce(input, needed, emit));
    if (!pruning) return runs.join('\n');
    const guarded = runs.map((run, index) => `if (${live}.includes(${index})) {\n${run}\n}`);
    return `{ const ${live} = ${positionsCode(code, plan)};\n${guarded.join('\n')} }`;
  });
}
