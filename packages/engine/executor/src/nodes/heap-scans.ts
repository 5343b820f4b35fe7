/** The four scans of a table. They differ in how they start, and share the loop over the tuples. */
import { intersectTids, uniteTids } from '@quintet/access';
import type { Expression } from '@quintet/analyzer';
import type { Bitmap, BitmapScan, Bound, Equality, HeapScan, IndexScan, IndexSearch, TidScan } from '@quintet/planner';
import { FIRST_USER_OID } from '@quintet/runtime';
import { baseType } from '@quintet/types';
import type { Code } from '../code/program.ts';
import { combinations, distinctElements, pageCount, tidRange } from '../runtime/search-keys.ts';
import { candidatesCode, cursorCode, fromIndexCode, nearestScanCode, searchScanCode } from './index-searches.ts';
import type { Needed, PlanCode } from './plan-code.ts';
import { TupleReading } from './tuple-reading.ts';

/** Runs `search(arguments)` for each key that the index is to be searched by. A comparison with null finds nothing. */
function searchCode(
  code: PlanCode,
  { index, equal, lower, upper, notNull }: IndexSearch,
  backward: boolean,
  search: (args: Code) => Code,
): Code {
  const { program, catalog, expressions } = code;
  const steps: Code[] = [];
  const guards: Code[] = [];
  const hold = ({ value }: Pick<Bound, 'value'>): Code => {
    const name = program.name('key');
    steps.push(`const ${name} = ${expressions.value(value)};`);
    guards.push(`${name} !== null`);
    return name;
  };
  const keys = equal.map((each) => (each.kind === 'null' ? 'null' : hold(each)));
  const bounds = [lower, upper].map((bound) =>
    bound ? `{ value: ${hold(bound)}, inclusive: ${bound.inclusive} }` : 'undefined',
  );
  let run: Code;
  if (equal.some(({ kind }) => kind === 'any')) {
    const lists = keys.map((key, position) => {
      if (equal[position]!.kind !== 'any') return `[${key}]`;
      const { type, collation, descending } = index.columns[position]!;
      const order = [baseType(catalog.type(type)), collation === 0 ? undefined : catalog.collation(collation)].map(
        program.ref,
      );
      return `${program.ref(distinctElements)}(${key}, ${order.join(', ')}, ${descending !== backward})`;
    });
    const prefix = program.name('prefix');
    run = `for (const ${prefix} of ${program.ref(combinations)}([${lists.join(', ')}])) { ${search([prefix, ...bounds, notNull].join(', '))} }`;
  } else run = search([`[${keys.join(', ')}]`, ...bounds, notNull].join(', '));
  return `{ ${steps.join('\n')}\nif (${guards.join(' && ') || 'true'}) {\n${run}\n} }`;
}

/** Leaves the TIDs in `into`, sorted and each once. Sets `lossy` if an index could not vouch for its own. */
function bitmapCode(code: PlanCode, bitmap: Bitmap, into: Code, heap: Code, lossy: Code): Code {
  const { program } = code;
  let collect: Code;
  if (bitmap.kind === 'bitmap-index' && bitmap.search.probes) {
    const add = (found: Code): Code => `${into}.push(${found}.tids); ${lossy} ||= !${found}.exact;`;
    const search = candidatesCode(code, cursorCode(code, bitmap.search, heap), add);
    collect = `${into} = []; ${search} ${into} = ${program.ref(uniteTids)}(${into}); ${code.measure(bitmap, `rows += ${into}.length`)}`;
  } else if (bitmap.kind === 'bitmap-index') {
    const btree = program.ref(code.catalog.btree(bitmap.search.index.oid));
    const search = searchCode(
      code,
      bitmap.search,
      false,
      (args) => `yield* ${btree}.collectTids(snapshot.transaction, ${into}, ${args});`,
    );
    collect = `${into} = []; ${search} ${code.measure(bitmap, `rows += ${into}.length`)} ${into} = ${program.ref(uniteTids)}([${into}]);`;
  } else {
    const parts = bitmap.parts.map(() => program.variable('tids'));
    const combine = program.ref(bitmap.kind === 'bitmap-and' ? intersectTids : uniteTids);
    collect = `${bitmap.parts.map((part, index) => bitmapCode(code, part, parts[index]!, heap, lossy)).join('\n')}\n${into} = ${combine}([${parts.join(', ')}]);`;
  }
  return `${code.measure(bitmap, 'begin()')} ${collect} ${code.measure(bitmap, 'leave()')}`;
}

function listedTids(code: PlanCode, list: Equality): Code {
  const value = code.expressions.value((list as Equality & { kind: 'value' }).value);
  return `${list.kind === 'any' ? `(${value}?.elements ?? [])` : `[${value}]`}.filter((tid) => tid !== null)`;
}

function tidScanCode(
  code: PlanCode,
  plan: BitmapScan | TidScan,
  heap: Code,
  scan: Code,
  lossy: Code,
  loop: Code,
): Code {
  const { program, expressions } = code;
  const tids = program.variable('tids');
  if (plan.kind === 'bitmap-scan') {
    const pages = (whole: boolean): Code => `${program.ref(pageCount)}(${tids}, ${whole})`;
    const count =
      code.measure(plan, `heapBlocks += ${pages(false)}`) + code.measure(plan, `lossyBlocks += ${pages(true)}`);
    return `${lossy} = false; ${bitmapCode(code, plan.bitmap, tids, heap, lossy)} ${count}\n${scan}.restart(${tids});\n${loop}`;
  }
  if (plan.lists.length > 0) {
    return `${scan}.restart(${program.ref(uniteTids)}([${plan.lists.map((list) => listedTids(code, list)).join(', ')}]));\n${loop}`;
  }
  const bounds = [plan.lower, plan.upper].map((bound) =>
    bound ? `{ value: ${expressions.value(bound.value)}, inclusive: ${bound.inclusive} }` : 'undefined',
  );
  return `for (${tids} of ${program.ref(tidRange)}(yield* ${heap}.blocks(), ${bounds.join(', ')})) { ${scan}.restart(${tids});\n${loop} }`;
}

function readingOf(code: PlanCode, plan: HeapScan): TupleReading {
  if (plan.kind !== 'index-scan' || !plan.indexOnly)
    return new TupleReading(code, plan.source, code.catalog.heap(plan.source.relation).layout);
  const { oid, columns } = plan.search.index;
  return new TupleReading(code, plan.source, code.catalog.btree(oid).layout, (attnum) =>
    columns.findIndex((key) => key.attnum === attnum),
  );
}

function indexScanCode(
  code: PlanCode,
  plan: IndexScan,
  heap: Code,
  { scan }: TupleReading,
  slots: Code,
  loop: Code,
): Code {
  const { search, backward, indexOnly } = plan;
  const btree = code.program.ref(code.catalog.btree(search.index.oid));
  const open = indexOnly
    ? `${btree}.scanIndexOnly(${heap}, snapshot, ${backward})`
    : `${btree}.scan(${heap}, snapshot, ${slots}, ${backward})`;
  const watch = indexOnly ? code.measure(plan, `subject = ${scan}`) : '';
  return `${scan} ??= x.own(${open}); ${watch}\n${searchCode(code, search, backward, (args) => `${scan}.restart(${args});\n${loop}`)}`;
}

/** The conditions that an index was searched by, if it may name rows that do not meet them. */
function rechecksOf(plan: HeapScan): readonly Expression[] {
  if (plan.kind === 'bitmap-scan') return plan.recheck;
  return plan.kind === 'index-scan' && plan.search.probes && !plan.search.nearness ? plan.search.conditions : [];
}

function sifted(code: PlanCode, plan: HeapScan, reading: TupleReading, columns: Needed): Code {
  const sieve = code.sieves.get(plan);
  const [first, rest] = [true, false].map(
    (wanted) => new Set([...columns].filter((id) => sieve?.columns.has(id) === wanted)),
  );
  return sieve && rest!.size > 0
    ? `${reading.read(first!)}\n${sieve.test}\n${reading.read(rest!)}`
    : reading.read(columns);
}

/** A column of variable length is costly to read, so that is put off until a condition needs it. */
function filtered(code: PlanCode, plan: HeapScan, reading: TupleReading, body: Code): Code {
  const unread = code.using([], plan.filter);
  // These can neither fail nor give anything away, so they may go first.
  const isPlainComparison = (node: Expression): boolean =>
    node.kind === 'call' &&
    node.operator !== undefined &&
    node.operator < FIRST_USER_OID &&
    code.catalog.operator(node.operator).comparison !== undefined &&
    node.args.every(
      (each) =>
        each.type === node.args[0]!.type &&
        (each.kind === 'column' ? reading.isCheap(each.id) : each.kind === 'constant'),
    );
  const conditions = [
    ...plan.filter.filter(isPlainComparison),
    ...plan.filter.filter((node) => !isPlainComparison(node)),
  ];
  const stages = conditions.map((condition) => {
    const needs = code.using([], [condition]);
    const due = new Set([...unread].filter((id) => needs.has(id) || reading.isCheap(id)));
    for (const id of due) unread.delete(id);
    return `${reading.read(due)}\nif (!(${code.expressions.test(condition)})) { ${code.measure(plan, 'removed++')} continue; }`;
  });
  return `${stages.join('\n')}\n${body}`;
}

export function heapScanCode(code: PlanCode, plan: HeapScan, needed: Needed, body: Code): Code {
  const heap = code.program.ref(code.catalog.heap(plan.source.relation));
  const reading = readingOf(code, plan);
  const { scan } = reading;
  const early = code.using([], plan.filter);
  const late = new Set([...needed].filter((id) => !early.has(id)));
  const rechecks = rechecksOf(plan);
  const rechecked = code.using([], rechecks);
  const lossy = plan.kind === 'bitmap-scan' || rechecks.length > 0 ? code.program.variable('lossy') : '';
  const recheck =
    rechecks.length > 0
      ? `if (${lossy}) { ${reading.read(rechecked)}\nif (!(${code.expressions.testAll(rechecks)})) { ${code.measure(plan, 'refuted++')} continue; } }\n`
      : '';
  const slots = reading.slots(new Set([...early, ...late, ...rechecked]));
  const loop = reading.loop(recheck + filtered(code, plan, reading, `${sifted(code, plan, reading, late)}\n${body}`));
  const wrap = code.scanWrappers.get(plan);
  if (wrap) return `${scan} = ${wrap(`${heap}.scan(snapshot, ${slots})`)};\n${loop}`;
  if (plan.kind === 'seq-scan') return `(${scan} ??= x.own(${heap}.scan(snapshot, ${slots}))).restart();\n${loop}`;
  if (plan.kind === 'index-scan' && !plan.search.probes) return indexScanCode(code, plan, heap, reading, slots, loop);
  const open = (options: Code): Code => `${scan} ??= x.own(${heap}.scanTids(snapshot, ${slots}, { ${options} }));\n`;
  if (plan.kind !== 'index-scan') {
    return open(`fromIndex: ${plan.kind === 'bitmap-scan'}`) + tidScanCode(code, plan, heap, scan, lossy, loop);
  }
  if (plan.search.nearness) return open('anyVersion: true') + nearestScanCode(code, plan, heap, scan, loop);
  return open(fromIndexCode(code, plan)) + searchScanCode(code, plan, heap, scan, lossy, loop);
}
