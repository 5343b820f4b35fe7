/** The Window node. Its rows hold the columns that pass through, then the keys, then each call's arguments. */
import type { Expression, FrameBound } from '@quintet/analyzer';
import { callSiteOf, type WindowPlan } from '@quintet/planner';
import { assert } from '@quintet/runtime';
import { rowComparator } from '../code/keys.ts';
import type { Code } from '../code/program.ts';
import type { InRange, WindowShape } from '../runtime/window-frame.ts';
import { type WindowCallShape, WindowReader } from '../runtime/window-partition.ts';
import type { Needed, PlanCode } from './plan-code.ts';

/** A row's frame may have to be aggregated anew, so it counts for more than other rows do. */
const ROW_WEIGHT = 32;

function inRangeOf({ catalog }: PlanCode, { inRange, offset }: FrameBound, key: Expression): InRange | undefined {
  if (!inRange) return undefined;
  const routine = catalog.routine(inRange);
  assert(routine.kind === 'function');
  const call = { ...key, type: routine.resultType, routine: inRange, inputCollation: key.collation };
  return routine.bind(callSiteOf(catalog, call, [key, key, offset!])) as InRange;
}

export function windowCode(
  code: PlanCode,
  { input, window, calls: all }: WindowPlan,
  needed: Needed,
  body: Code,
): Code {
  const { program, catalog, expressions } = code;
  const calls = all.filter(({ id }) => needed.has(id));
  const ids = code.columnsFrom(input, needed);
  const { partitionBy, orderBy, start, end } = window;
  const extra = [...partitionBy, ...orderBy.map(({ expression }) => expression)];
  const orderSlot = ids.length + partitionBy.length;
  const shape: WindowShape = {
    window,
    orderSlot,
    partitionOrder: rowComparator(
      catalog,
      partitionBy.map((expression) => ({ expression, descending: false, nullsFirst: false })),
      ids.length,
    ),
    peerOrder: rowComparator(catalog, orderBy, orderSlot),
    inRange: [start, end].map((bound) => inRangeOf(code, bound, extra[partitionBy.length]!)),
  };
  const shapes = calls.map(({ expression: call }): WindowCallShape => {
    const routine = catalog.routine(call.routine);
    assert(routine.kind !== 'function');
    const firstSlot = ids.length + extra.length;
    extra.push(...call.args, ...(call.filter ? [call.filter] : []));
    const slots = {
      firstSlot,
      argumentCount: call.args.length,
      filtered: call.filter !== undefined,
      strict: routine.strict,
    };
    return routine.kind === 'window'
      ? { ...slots, routine }
      : { ...slots, accumulator: routine.bind(callSiteOf(catalog, call, call.args)) };
  });

  const [reader, partition, row] = [program.name('reader'), program.name('partition'), program.name('row')];
  const offsets = [start, end].map(({ offset }) => (offset ? expressions.value(offset) : 'undefined'));
  const results = calls.map(({ id, expression }, index) => {
    const routine = catalog.routine(expression.routine);
    const waits = routine.kind === 'aggregate' && routine.suspends;
    return `${program.column(id)} = ${waits ? `yield* ${partition}.evaluateWaiting` : `${partition}.evaluate`}(${index});`;
  });
  const open = `new ${program.ref(WindowReader)}(x, ${code.pullRows(input, ids, extra)}, ${program.ref(shape)}, ${program.ref(shapes)}, [${offsets.join(', ')}])`;
  return `for (let ${reader} = ${open}, ${partition}; (${partition} = yield* ${reader}.next()); ) {
    for (let ${row}; (${row} = ${partition}.advance()); ) { ${code.tick(ROW_WEIGHT)} ${code.unpack(ids, row)} ${results.join(' ')}\n${body} }
  }`;
}
