import type { ColumnId } from '@quintet/analyzer';
import { hasMembers, type LockRows, tableoidOf } from '@quintet/planner';
import type { Code } from '../code/program.ts';
import type { Needed, PlanCode } from '../nodes/plan-code.ts';
import { lockSelected } from './concurrent-changes.ts';
import { reloadCode } from './reloading.ts';

/** Runs `body`, which may load other versions of the rows, and then gives the columns back to the loops that are under way. */
export function preserving(code: PlanCode, columns: readonly ColumnId[], needed: Needed, body: Code): Code {
  const ids = columns.filter((id) => needed.has(id));
  const saved = code.program.name('saved');
  return `{ const ${saved} = ${code.pack(ids)};\n${body}\n${code.unpack(ids, saved)} }`;
}

export function lockRowsCode(
  code: PlanCode,
  { input, locks, outerJoins, recheck }: LockRows,
  needed: Needed,
  body: Code,
): Code {
  const { program, catalog } = code;
  const wanted = code.using(
    [...needed, ...locks.flatMap(({ id, source }) => (hasMembers(catalog, source) ? [id, tableoidOf(source)] : [id]))],
    [...outerJoins.flatMap(({ on }) => on), ...recheck],
  );
  const [label, changed] = [program.name('locking'), program.name('changed')];
  const steps = locks.map((lock) => {
    const ctid = program.column(lock.id);
    const table = hasMembers(catalog, lock.source) ? program.column(tableoidOf(lock.source)) : undefined;
    const heap = table ? `x.options.catalog.heap(${table})` : program.ref(catalog.heap(lock.source.relation));
    return `{
      const locked = yield* ${program.ref(lockSelected)}(x, ${heap}, ${ctid}, ${program.ref(lock)});
      if (locked === null) break ${label};
      if (locked !== ${ctid}) { ${changed} = true; ${reloadCode(code, lock.source, wanted, 'locked', table)} }
    }`;
  });
  const rematches = outerJoins.map(({ on, columns }) => {
    const nulling = columns.filter((id) => wanted.has(id)).map((id) => `${program.column(id)} = null;`);
    return `if (${changed} && !(${code.expressions.testAll(on)})) { ${nulling.join(' ')} }`;
  });
  const locking = `${label}: { let ${changed} = false; ${[...steps, ...rematches].join('\n')}\nif (!${changed} || (${code.expressions.testAll(recheck)})) {\n${body}\n} }`;
  const overwritten = [
    ...locks.flatMap(({ source }) => source.columns.map(({ id }) => id)),
    ...outerJoins.flatMap(({ columns }) => columns),
  ];
  return code.produce(input, wanted, preserving(code, overwritten, wanted, locking));
}
