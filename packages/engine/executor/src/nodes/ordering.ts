/** Sort, Materialize, Unique and Limit. */
import { RowSorter } from '@quintet/access';
import type { Expression } from '@quintet/analyzer';
import type { Limit, Plan, Sort, Unique } from '@quintet/planner';
import { SqlError } from '@quintet/runtime';
import type { Int8 } from '@quintet/types';
import { notDistinctCode, rowComparator } from '../code/keys.ts';
import type { Code } from '../code/program.ts';
import { RowStore } from '../runtime/row-store.ts';
import type { Needed, PlanCode } from './plan-code.ts';

function rowCount(value: Int8 | null, clause: 'LIMIT' | 'OFFSET'): number {
  if (value === null) return clause === 'LIMIT' ? Infinity : 0;
  if (value >= 0) return Number(value);
  const condition =
    clause === 'LIMIT' ? 'invalid_row_count_in_limit_clause' : 'invalid_row_count_in_result_offset_clause';
  throw new SqlError(condition, `${clause} must not be negative`);
}

function countCode(code: PlanCode, count: Expression | undefined, clause: 'LIMIT' | 'OFFSET'): Code {
  return `${code.program.ref(rowCount)}(${count ? code.expressions.value(count) : 'null'}, '${clause}')`;
}

export function sortCode(code: PlanCode, plan: Sort, needed: Needed, body: Code): Code {
  const { program, expressions } = code;
  const { input, order, bound } = plan;
  const ids = code.columnsFrom(input, needed);
  const extra: Expression[] = [];
  const slots = order.map(({ expression }) => {
    const slot = expression.kind === 'column' ? ids.indexOf(expression.id) : -1;
    return slot >= 0 ? slot : ids.length + extra.push(expression) - 1;
  });
  const [sorter, row, limit] = [program.variable('sorter'), program.name('row'), program.variable('bound')];
  const options = `files: x.options.files, types: ${code.typesOf(ids, extra)}, compare: ${program.ref(rowComparator(code.catalog, order, slots))}`;
  const fill = code.produce(
    input,
    code.using(ids, extra),
    `${sorter}.add(${code.pack(ids, extra.map(expressions.value))});`,
  );
  return `${limit} = ${countCode(code, bound?.[0], 'LIMIT')} + ${countCode(code, bound?.[1], 'OFFSET')};
    ${sorter} = x.own(new ${program.ref(RowSorter)}({ ${options}, memoryBytes: x.options.memory.workMemoryBytes, limit: ${limit} < Infinity ? ${limit} : undefined }), ${sorter});
    ${fill}
    yield* ${sorter}.finish(x.slice); ${code.measure(plan, `subject = ${sorter}`)}
    for (let ${row}; (${row} = ${sorter}.next()); ) { ${code.tick()} ${code.unpack(ids, row)}\n${body} }`;
}

export function materializeCode(
  code: PlanCode,
  { input }: Plan & { kind: 'materialize' },
  needed: Needed,
  body: Code,
): Code {
  const { program } = code;
  const ids = code.columnsFrom(input, needed);
  const [store, reader, row] = [program.variable('store'), program.name('reader'), program.name('row')];
  const { unchanged, remember } = code.watch(code.parametersOf(input));
  return `if (!(${store} && ${unchanged})) {
      ${remember};
      ${store} = x.own(new ${program.ref(RowStore)}(x.options, ${code.typesOf(ids)}), ${store});
      ${code.produce(input, new Set(ids), `${store}.add(${code.pack(ids)});`)}
    }
    for (let ${reader} = ${store}.reader(), ${row}; (${row} = ${reader}.next()); ) { ${code.tick()} ${code.unpack(ids, row)}\n${body} }`;
}

/** Code to evaluate `keys`, to test them against those that were last remembered, and to remember them. */
export function keyRun(
  code: PlanCode,
  keys: readonly Expression[],
): { values: Code[]; evaluate: Code; same: Code; remember: Code } {
  const { program } = code;
  const values = keys.map(() => program.variable('key'));
  const earlier = keys.map(() => program.variable('earlier'));
  return {
    values,
    evaluate: keys.map((key, index) => `${values[index]} = ${code.expressions.value(key)};`).join(' '),
    same:
      keys
        .map((key, index) => notDistinctCode(program, code.catalog, key, values[index]!, earlier[index]!))
        .join(' && ') || 'true',
    remember: keys.map((_, index) => `${earlier[index]} = ${values[index]};`).join(' '),
  };
}

export function uniqueCode(code: PlanCode, { input, keys }: Unique, needed: Needed, body: Code): Code {
  const started = code.program.variable('started');
  const { evaluate, same, remember } = keyRun(code, keys);
  const step = `${evaluate} if (!(${started} && ${same})) { ${started} = true; ${remember}\n${body} }`;
  return `${started} = false;\n${code.produce(input, code.using(needed, keys), step)}`;
}

export function limitCode(code: PlanCode, { input, offset, limit, ties }: Limit, needed: Needed, body: Code): Code {
  const { program } = code;
  const [skip, left, label] = [program.variable('skip'), program.variable('left'), program.name('limit')];
  let take = `${body}\nif (--${left} === 0) break ${label};`;
  if (ties) {
    const { evaluate, same, remember } = keyRun(code, ties);
    take = `${evaluate} if (${left}-- <= 0 && !(${same})) break ${label}; ${remember}\n${body}`;
  }
  const rows = code.produce(input, code.using(needed, ties ?? []), `if (${skip} > 0) ${skip}--; else {\n${take}\n}`);
  return `${skip} = ${countCode(code, offset, 'OFFSET')}; ${left} = ${countCode(code, limit, 'LIMIT')};\n${label}: if (${left} > 0) {\n${rows}\n}`;
}
