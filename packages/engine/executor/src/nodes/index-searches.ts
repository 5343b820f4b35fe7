/** Scans through an index other than a B-tree. It names candidates, and those that it cannot vouch for are tested again. */
import { type IndexCondition, type IndexCursor, NearestFirst } from '@quintet/access';
import type { IndexProbe, IndexScan, IndexSearch } from '@quintet/planner';
import type { ArrayValue, Datum, Environment, Value } from '@quintet/types';
import type { Code } from '../code/program.ts';
import type { PlanCode } from './plan-code.ts';
import { TupleReading } from './tuple-reading.ts';

/** A comparison with null finds nothing, as does one with no probes. */
function conditionsOf(probes: readonly IndexProbe[], values: readonly Value[], env: Environment): IndexCondition[] {
  return probes.map((probe, position) => {
    if (probe.kind === 'null') return probe;
    const value = values[position]!;
    const operands = probe.kind === 'any' && value !== null ? (value as ArrayValue).elements : [value];
    const known = operands.filter((operand): operand is Datum => operand !== null);
    return { column: probe.column, probes: known.map((operand) => probe.strategy(operand, env)) };
  });
}

/** An expression for an `IndexCursor`. */
export function cursorCode(code: PlanCode, { index, probes = [], nearness }: IndexSearch, heap: Code): Code {
  const { program, expressions, catalog } = code;
  const values = probes.map((probe) => (probe.kind === 'null' ? 'null' : expressions.value(probe.value)));
  const conditions = `${program.ref(conditionsOf)}(${program.ref(probes)}, [${values.join(', ')}], env)`;
  const orderFor = (origin: Value, env: Environment): unknown => ({
    column: nearness!.column,
    distance: origin === null ? undefined : nearness!.strategy(origin, env),
  });
  const order = nearness ? `${program.ref(orderFor)}(${expressions.value(nearness.value)}, env)` : 'undefined';
  const query = `{ transaction: snapshot.transaction, heap: ${heap}, conditions: ${conditions}, order: ${order} }`;
  return `${program.ref(catalog.index(index.oid))}.searchCounted(${query})`;
}

/** The options of a `TidScan` that reads what the plan's index finds. */
export function fromIndexCode({ program, catalog }: PlanCode, { search }: IndexScan): Code {
  return `fromIndex: true, index: ${program.ref(catalog.index(search.index.oid))}`;
}

/** Runs `body` for each batch of a cursor's candidates. */
export function candidatesCode({ program }: PlanCode, cursor: Code, body: (found: Code) => Code): Code {
  const [name, found] = [program.name('cursor'), program.name('found')];
  return `for (let ${name} = ${cursor}, ${found}; (${found} = yield* ${name}.next());) {\n${body(found)}\n}`;
}

/** `loop` goes through the tuples of `scan`, and tests them again if `lossy` is set. */
export function searchScanCode(code: PlanCode, plan: IndexScan, heap: Code, scan: Code, lossy: Code, loop: Code): Code {
  const each = (found: Code): Code => `${lossy} = !${found}.exact; ${scan}.restart(${found}.tids);\n${loop}`;
  return candidatesCode(code, cursorCode(code, plan.search, heap), each);
}

/** Each row is read twice: first to test and measure it, and again by `loop` when its turn comes. */
export function nearestScanCode(code: PlanCode, plan: IndexScan, heap: Code, scan: Code, loop: Code): Code {
  const { program, expressions, catalog } = code;
  const { conditions, nearness } = plan.search;
  const first = new TupleReading(code, plan.source, catalog.heap(plan.source.relation).layout);
  const columns = code.using([], [...conditions, nearness!.distance]);
  const [rows, tids] = [program.name('nearest'), program.name('tids')];
  const open = (cursor: IndexCursor): NearestFirst => new NearestFirst(cursor);
  const measure = `${rows}.add(${first.tid}, ${expressions.value(nearness!.distance)});`;
  const passes = conditions.length > 0 ? expressions.testAll(conditions) : 'true';
  return `${first.scan} ??= x.own(${heap}.scanTids(snapshot, ${first.slots(columns)}, { ${fromIndexCode(code, plan)} }));
    for (let ${rows} = ${program.ref(open)}(${cursorCode(code, plan.search, heap)}), ${tids}; (${tids} = yield* ${rows}.candidates());) {
      ${first.scan}.restart(${tids});
      ${first.loop(`${first.read(columns)}\nif (${passes}) ${measure}`)}
      ${scan}.restart(${rows}.ready());
      ${loop}
    }`;
}
