/** Nested-loop, hash and merge joins. The last two find a chain of candidates for each outer row, and share the loop over it. */
import type { ColumnId } from '@quintet/analyzer';
import type { JoinPlan } from '@quintet/planner';
import { hashKeyCode, rowComparator } from '../code/keys.ts';
import type { Code } from '../code/program.ts';
import { JoinTable } from '../runtime/join-table.ts';
import { MergeCursor } from '../runtime/merge-cursor.ts';
import type { Needed, PlanCode } from './plan-code.ts';

function keepsUnmatchedOuter({ type }: JoinPlan): boolean {
  return type === 'left' || type === 'full' || type === 'anti';
}

export function nestedLoopCode(code: PlanCode, plan: JoinPlan, needed: Needed, body: Code): Code {
  const { program, expressions } = code;
  const { type, outer, inner, conditions } = plan;
  const wanted = code.using(needed, conditions);
  const [matched, label] = [program.variable('matched'), program.name('inner')];
  const nulls = code.nullify(code.columnsFrom(inner, needed));
  const scanInner = (onMatch: Code): Code =>
    code.produce(
      inner,
      wanted,
      `if (${expressions.testAll(conditions)}) {\n${onMatch}\n} else { ${code.measure(plan, 'unmatched++')} }`,
    );
  const scanOuter = (perRow: Code): Code =>
    code.produce(outer, new Set([...wanted, ...code.parametersOf(inner)]), perRow);
  switch (type) {
    case 'inner':
      return scanOuter(scanInner(body));
    case 'semi':
      return scanOuter(`${label}: {\n${scanInner(`${body}\nbreak ${label};`)}\n}`);
    case 'anti':
      return scanOuter(`${label}: {\n${scanInner(`break ${label};`)}\n${body}\n}`);
    default:
      return code.funnel(body, (emit) =>
        scanOuter(
          `${matched} = false;\n${scanInner(`${matched} = true; ${emit}`)}\nif (!${matched}) { ${nulls} ${emit} }`,
        ),
      );
  }
}

/** `first` starts a chain of inner rows that hold `ids`, then the next row of the chain, then whether they have matched. */
function candidateLoop(code: PlanCode, plan: JoinPlan, ids: readonly ColumnId[], first: Code, body: Code): Code {
  const { program, expressions } = code;
  const { type, conditions } = plan;
  const [next, matched] = [program.name('next'), program.name('matched')];
  const onMatch = {
    semi: `${next} = null;`,
    anti: 'break;',
    right: `row[${ids.length + 1}] = true;`,
    'right anti': `row[${ids.length + 1}] = true; continue;`,
    full: `row[${ids.length + 1}] = true;`,
  }[type as string];
  return `for (let ${next} = ${first}, ${matched} = false; ; ) {
    if (${next} !== null) {
      const row = ${next};
      ${next} = row[${ids.length}]; ${code.unpack(ids, 'row')}
      ${code.tick()}
      if (!(${expressions.testAll(conditions)})) { ${code.measure(plan, 'unmatched++')} continue; }
      ${onMatch ?? ''}
    } else if (${keepsUnmatchedOuter(plan)} && !${matched}) { ${code.nullify(ids)} } else break;
    ${matched} = true;
    ${body}
  }`;
}

/** Puts one side's key into `into`. It is null if any part is, and then matches nothing. */
function keyCode(code: PlanCode, { keys }: JoinPlan, side: 'outer' | 'inner', into: Code): Code {
  const types = keys.map(({ outer }) => outer);
  const key = code.expressions.strictly(
    keys.map((each) => each[side]),
    (values) => hashKeyCode(code.program, code.catalog, types, values),
  );
  return `${into} = ${key};`;
}

export function hashJoinCode(code: PlanCode, plan: JoinPlan, needed: Needed, body: Code): Code {
  const { program } = code;
  const { type, outer, inner, keys, conditions } = plan;
  const wanted = code.using(needed, conditions);
  const [innerIds, outerIds] = [code.columnsFrom(inner, wanted), code.columnsFrom(outer, wanted)];
  const [table, key, rows, row] = [
    program.variable('table'),
    program.variable('key'),
    program.name('rows'),
    program.name('row'),
  ];
  const keepsInner = type === 'right' || type === 'right anti' || type === 'full';
  const innerKeys = keys.map((each) => each.inner);
  const { unchanged, remember } = code.watch(code.parametersOf(inner, innerKeys));

  return code.funnel(body, (emit) => {
    const add = `${keyCode(code, plan, 'inner', key)} if (${keepsInner} || ${key} !== null) ${table}.add(${key}, ${code.pack(innerIds, ['null', 'false'])});`;
    const build = `if (!(${table} && ${!keepsInner} && !${table}.spilled && ${unchanged})) {
      ${remember};
      ${table} = x.own(new ${program.ref(JoinTable)}(x, ${code.typesOf(innerIds)}, ${code.typesOf(outerIds)}), ${table});
      ${code.produce(inner, code.using(innerIds, innerKeys), add)}
      ${code.measure(plan, `subject = ${table}`)}
    }`;
    const probe = candidateLoop(code, plan, innerIds, `${table}.first(${key})`, emit);
    const defer = `if (${keepsUnmatchedOuter(plan)} || ${table}.mayMatch(${key})) ${table}.defer(${key}, ${code.pack(outerIds)});`;
    const route = `${keyCode(code, plan, 'outer', key)} if (${table}.spilled) { ${defer} } else ${probe}`;
    if (!keepsUnmatchedOuter(plan) && !code.meter(outer) && keys.every((each) => each.outer.kind === 'column')) {
      const test = `${keyCode(code, plan, 'outer', key)} if (!${table}.mayMatch(${key})) continue;`;
      code.sieves.set(outer, {
        columns: code.using(
          [],
          keys.map((each) => each.outer),
        ),
        test,
      });
    }
    const unmatched = `for (const ${row} of ${table}.unmatched()) { ${code.tick()} ${code.nullify(outerIds)} ${code.unpack(innerIds, row)} ${emit} }`;
    return `${build}
      if (${keepsUnmatchedOuter(plan)} || !${table}.empty) { ${code.produce(
        outer,
        code.using(
          outerIds,
          keys.map((each) => each.outer),
        ),
        route,
      )} }
      for (;;) {
        ${keepsInner ? unmatched : ''}
        const ${rows} = ${table}.spilled && (yield* ${table}.nextBatch());
        if (!${rows}) break;
        for (let ${row}; (${row} = ${rows}.next()); ) { ${code.tick()} ${code.unpack(outerIds, row)} ${key} = ${row}[${outerIds.length}]; ${probe} }
      }`;
  });
}

export function mergeJoinCode(code: PlanCode, plan: JoinPlan, needed: Needed, body: Code): Code {
  const { program, expressions } = code;
  const { outer, inner, keys, conditions } = plan;
  const wanted = code.using(needed, conditions);
  const ids = code.columnsFrom(inner, wanted);
  const cursor = program.variable('cursor');
  const compare = rowComparator(
    code.catalog,
    keys.map((key) => ({ expression: key.outer, descending: false, nullsFirst: false })),
  );
  const outerKeys = keys.map((key) => key.outer);
  const probe = candidateLoop(code, plan, ids, `yield* ${cursor}.seek(${expressions.list(outerKeys)})`, body);
  return `${cursor} = new ${program.ref(MergeCursor)}(${code.pullRows(
    inner,
    ids,
    keys.map((key) => key.inner),
  )}, ${ids.length}, ${program.ref(compare)});
    ${code.produce(outer, code.using(wanted, outerKeys), probe)}`;
}
