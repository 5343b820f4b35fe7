/** Scans of rows that lie in no table. */
import {
  type Expression,
  type FunctionSource,
  isSetReturningCall,
  type RowSource,
  type ValuesSource,
  WHOLE_ROW,
} from '@quintet/analyzer';
import { dataTypeOf, type SourceScan, workingTableOf } from '@quintet/planner';
import type { Code } from '../code/program.ts';
import type { Relation } from '@quintet/catalog';
import { allAtOnce } from '../runtime/external-rows.ts';
import { sideBySide } from '../runtime/sets.ts';
import type { Needed, PlanCode } from './plan-code.ts';
import { unpackRelationRow } from './tuple-reading.ts';

/** `valueAt` gives code for each of the source's own columns. */
function assignColumns(code: PlanCode, { columns }: RowSource, needed: Needed, valueAt: (slot: number) => Code): Code {
  const { program, catalog } = code;
  const all = (): Code =>
    columns
      .filter(({ attnum }) => attnum > 0)
      .map(({ attnum }) => valueAt(attnum - 1))
      .join(', ');
  return columns
    .filter(({ id }) => needed.has(id))
    .map((column) => {
      const value =
        column.attnum === WHOLE_ROW
          ? `{ fields: ${program.ref(dataTypeOf(catalog, column).fields)}, values: [${all()}] }`
          : valueAt(column.attnum - 1);
      return `${program.column(column.id)} = ${value};`;
    })
    .join(' ');
}

/** Loops over the results of `calls`, side by side until the longest has ended. `write` gets code for each one's value. */
export function callLoop(code: PlanCode, calls: readonly Expression[], write: (values: Code[]) => Code): Code {
  const { program, expressions } = code;
  const sets = calls.map((call) =>
    call.kind === 'call' && isSetReturningCall(code.catalog, call)
      ? expressions.call(call, '[]')
      : expressions.list([call]),
  );
  const item = program.name('item');
  const [source, values] =
    calls.length === 1
      ? [sets[0], [item]]
      : [`${program.ref(sideBySide)}([${sets.join(', ')}])`, calls.map((_, index) => `${item}[${index}]`)];
  return `for (const ${item} of ${source}) {\n${code.tick()}\n${write(values)}\n}`;
}

function functionScanCode(code: PlanCode, source: FunctionSource, needed: Needed, body: Code): Code {
  const ordinal = code.program.name('ordinal');
  const loop = callLoop(
    code,
    source.calls.map(({ expression }) => expression),
    (results) => {
      const values = source.calls.flatMap(({ expanded, width }, index) =>
        expanded
          ? Array.from({ length: width }, (_, field) => `(${results[index]}?.values[${field}] ?? null)`)
          : [results[index]!],
      );
      return `${ordinal}++; ${assignColumns(code, source, needed, (slot) => values[slot] ?? ordinal)}\n${body}`;
    },
  );
  return `{ let ${ordinal} = 0;\n${loop} }`;
}

/** The constants stay data, however many rows there are. Only the other cells become code. */
function valuesScanCode(code: PlanCode, { rows }: ValuesSource, row: Code, body: Code): Code {
  const { program, expressions } = code;
  const table = program.ref(rows.map((cells) => cells.map((cell) => (cell.kind === 'constant' ? cell.value : null))));
  const index = program.name('i');
  const rowsByCode = new Map<Code, number[]>();
  for (const [number, cells] of rows.entries()) {
    const steps = cells
      .map((cell, slot) => (cell.kind === 'constant' ? '' : `${row}[${slot}] = ${expressions.value(cell)};`))
      .join('');
    if (steps !== '') (rowsByCode.get(steps) ?? rowsByCode.set(steps, []).get(steps)!).push(number);
  }
  const caseOf = Array<number>(rows.length).fill(-1);
  const cases = [...rowsByCode].map(([steps, numbers], label) => {
    for (const number of numbers) caseOf[number] = label;
    return `case ${label}: ${steps} break;`;
  });
  const compute =
    cases.length > 0
      ? `${row} = ${row}.slice(); switch (${program.ref(caseOf)}[${index}]) { ${cases.join('\n')} }`
      : '';
  return `for (let ${index} = 0; ${index} < ${rows.length}; ${index}++) { let ${row} = ${table}[${index}]; ${compute}\n${code.tick()}\n${body} }`;
}

function externalScanCode(code: PlanCode, relation: Relation, row: Code, body: Code): Code {
  const { program } = code;
  const [scan, batch] = [program.variable('scan'), program.name('batch')];
  const open = `${program.ref(relation.external!.access())}.scan(${program.ref(relation)}, env)`;
  const isTarget = code.planned.relations.get(relation.oid) === 'write';
  return `${scan} = x.own(${isTarget ? `${program.ref(allAtOnce)}(${open})` : open}, ${scan});
    for (let ${batch}; (${batch} = yield* ${scan}.next()).length > 0; ) for (const ${row} of ${batch}) { ${code.tick()} ${body} }`;
}

export function sourceScanCode(code: PlanCode, plan: SourceScan, needed: Needed, body: Code): Code {
  const { program } = code;
  if (plan.kind === 'function-scan') return functionScanCode(code, plan.source, needed, body);
  const row = program.name('row');
  if (plan.kind === 'computed-scan') {
    const relation = code.catalog.relation(plan.source.relation);
    if (relation.external)
      return externalScanCode(code, relation, row, `${unpackRelationRow(code, plan.source, needed, row)}\n${body}`);
    const search = (plan.search ?? []).map(({ attnum, value }) => `[${attnum}, ${code.expressions.value(value)}]`);
    const rows = `(${program.variable('computed')} ??= yield* x.options.catalog.computedRows(${plan.source.relation}, env))([${search.join(', ')}])`;
    return `for (const ${row} of ${rows}) { ${code.tick()} ${unpackRelationRow(code, plan.source, needed, row)}\n${body} }`;
  }
  const consume = `${assignColumns(code, plan.source, needed, (slot) => `${row}[${slot}]`)}\n${body}`;
  if (plan.kind === 'values-scan') return valuesScanCode(code, plan.source, row, consume);
  if (plan.kind === 'feed-scan') {
    // The node that stores the rows opens each batch, since it has to finish one before the next.
    return `for (let ${row}; (${row} = load.next()); ) { ${consume} }`;
  }
  const reader = program.name('reader');
  const store = program.column(plan.source.working ? workingTableOf(plan.source.cte) : plan.source.cte);
  return `for (let ${reader} = ${store}.reader(), ${row}; (${row} = ${reader}.next() ?? (yield* ${reader}.resume())); ) { ${code.tick()} ${consume} }`;
}
