/** Giving a source's columns the values of one version of a row, whether or not the snapshot sees it. */
import type { ColumnId, RelationSource } from '@quintet/analyzer';
import type { Relation, SessionCatalog } from '@quintet/catalog';
import type { Tid } from '@quintet/format';
import { memberSource } from '@quintet/planner';
import type { Oid, Task } from '@quintet/runtime';
import type { Row } from '@quintet/types';
import { type Code, Program } from '../code/program.ts';
import type { Execution } from '../execution.ts';
import type { Needed, PlanCode } from '../nodes/plan-code.ts';
import { TupleReading } from '../nodes/tuple-reading.ts';

type VersionReader = (execution: Execution, tid: Tid) => Task<Row>;

function compileReader(catalog: SessionCatalog, source: RelationSource, ids: readonly ColumnId[]): VersionReader {
  const program = new Program();
  const heap = catalog.heap(source.relation);
  const reading = new TupleReading({ program, catalog }, source, heap.layout);
  const [needed, { scan }] = [new Set(ids), reading];
  return program.finish(
    'function* (x, tid)',
    () => `${scan} = ${program.ref(heap)}.scanTids(x.options.snapshot, ${reading.slots(needed)}, { anyVersion: true });
      try { ${scan}.restart([tid]); ${reading.loop(reading.read(needed))} } finally { ${scan}.close(); }
      return [${ids.map(program.column).join(', ')}];`,
  );
}

/** The code for a member is made when one of its rows is first read, since a family may have thousands. */
function familyReader(
  source: RelationSource,
  ids: readonly ColumnId[],
): (x: Execution, table: Oid, tid: Tid) => Task<Row> {
  const readers = new WeakMap<Relation, VersionReader>();
  return (execution, table, tid) => {
    const { catalog } = execution.options;
    const member = catalog.relation(table);
    if (!readers.has(member)) readers.set(member, compileReader(catalog, memberSource(catalog, source, table), ids));
    return readers.get(member)!(execution, tid);
  };
}

/** `table` is the member that holds the version, if the source has several. */
export function reloadCode(code: PlanCode, source: RelationSource, needed: Needed, tid: Code, table?: Code): Code {
  const { program, catalog } = code;
  if (table) {
    const ids = source.columns.map(({ id }) => id).filter((id) => needed.has(id));
    const read = program.ref(familyReader(source, ids));
    return `{ const version = yield* ${read}(x, ${table}, ${tid}); ${code.unpack(ids, 'version')} }`;
  }
  const heap = catalog.heap(source.relation);
  const reading = new TupleReading(code, source, heap.layout);
  const open = `${reading.scan} ??= x.own(${program.ref(heap)}.scanTids(snapshot, ${reading.slots(needed)}, { anyVersion: true }))`;
  return `(${open}).restart([${tid}]);\n${reading.loop(reading.read(needed))}`;
}
