/** Code that goes through the tuples of a scan, and reads columns straight from the page into their variables. */
import { systemColumnSource, type TupleLayout } from '@quintet/access';
import {
  type ColumnId,
  FIRST_STORED_FORM,
  type RelationSource,
  type SourceColumn,
  storedFormAttnum,
  SYSTEM_COLUMN,
  WHOLE_ROW,
} from '@quintet/analyzer';
import { attnumMap, type Relation } from '@quintet/catalog';
import type { RecordValue, Value } from '@quintet/types';
import type { Code } from '../code/program.ts';
import type { Needed, PlanCode } from './plan-code.ts';

type Context = Pick<PlanCode, 'program' | 'catalog'>;

/** Makes the value of a whole-row reference from a row with a slot for every column, dropped ones too. */
function wholeRowMaker({ catalog }: Context, source: RelationSource): (row: readonly Value[]) => RecordValue {
  const shape = catalog.relation(source.ancestor ?? source.relation);
  const live = shape.columns.filter(({ dropped }) => !dropped);
  const fields = (shape.rowType && catalog.type(shape.rowType).fields) || live;
  const attnums = live.map(({ attnum }) => attnum);
  const stored = source.ancestor ? attnums.map(attnumMap(shape, catalog.relation(source.relation))) : attnums;
  return (row) => ({ fields, values: stored.map((attnum) => row[attnum - 1]!) });
}

export class TupleReading {
  readonly scan: Code;
  readonly #relation: Relation;
  readonly #names: { readonly bytes: Code; readonly view: Code; readonly tuple: Code; readonly position: Code };

  /** `slotOf` says where a table's column lies in the tuples of `layout`, which may be an index's. */
  constructor(
    private readonly code: Context,
    private readonly source: RelationSource,
    private readonly layout: TupleLayout,
    private readonly slotOf = (attnum: number): number => attnum - 1,
  ) {
    const { program } = code;
    this.scan = program.variable('scan');
    this.#relation = code.catalog.relation(source.relation);
    this.#names = {
      bytes: program.name('bytes'),
      view: program.name('view'),
      tuple: program.name('tuple'),
      position: program.name('i'),
    };
  }

  /** The table's columns that reading `needed` touches, as a scan wants to be told. */
  slots(needed: Needed): Code {
    const attnums = this.#columns(needed).map(({ attnum }) => attnum);
    const all = attnums.includes(WHOLE_ROW)
      ? this.#relation.columns.filter(({ dropped }) => !dropped).map(({ attnum }) => attnum)
      : attnums;
    return this.code.program.ref(all.filter((attnum) => attnum > 0).map((attnum) => attnum - 1));
  }

  isCheap(id: ColumnId): boolean {
    const { attnum = 0 } = this.source.columns.find((column) => column.id === id) ?? {};
    return attnum > 0 && this.layout.disks[this.slotOf(attnum)]!.length > 0;
  }

  /** That of the present tuple. */
  get tid(): Code {
    return `${this.scan}.tids[${this.#names.position}]`;
  }

  loop(body: Code): Code {
    const { scan } = this;
    const { bytes, view, tuple, position } = this.#names;
    return `while (${scan}.next() || (!${scan}.done && (yield* ${scan}.resume()))) {
      const ${bytes} = ${scan}.bytes, ${view} = ${scan}.view;
      for (let ${position} = 0; ${position} < ${scan}.count; ${position}++) {
        const ${tuple} = ${scan}.offsets[${position}];
        ${body}
      }
    }`;
  }

  read(needed: Needed): Code {
    const { program } = this.code;
    const columns = this.#columns(needed);
    const plain = new Map(
      columns.filter(({ attnum }) => attnum > 0).map(({ attnum, id }) => [this.slotOf(attnum), program.column(id)]),
    );
    const reader = this.layout.readerSource([...plain.keys()], {
      ...this.#names,
      variable: (slot) => plain.get(slot)!,
      reference: program.ref,
    });
    const special = columns
      .filter(({ attnum }) => attnum <= 0)
      .map((column) => `${program.column(column.id)} = ${this.#special(column)};`);
    return [reader, ...special].join('\n');
  }

  #columns(needed: Needed): SourceColumn[] {
    return this.source.columns.filter(({ id }) => needed.has(id));
  }

  #special({ attnum, name }: SourceColumn): Code {
    const { ref } = this.code.program;
    const { bytes, view, tuple, position } = this.#names;
    if (attnum === SYSTEM_COLUMN.ctid) return this.tid;
    if (attnum === SYSTEM_COLUMN.tableoid) return String(this.#relation.oid);
    if (attnum < FIRST_STORED_FORM) return `${this.scan}.storedForm(${position}, ${storedFormAttnum(attnum) - 1})`;
    if (attnum !== WHOLE_ROW) return systemColumnSource(name as 'xmin', view, tuple);
    const live = this.#relation.columns.filter(({ dropped }) => !dropped).map((column) => column.attnum - 1);
    return `${ref(wholeRowMaker(this.code, this.source))}(${ref(this.layout.reader(live))}(${bytes}, ${view}, ${tuple}))`;
  }
}

/** A row that lies in no heap passes for the first tuple of one, and frozen, as a sequence's row is. */
const LONE_TUPLE: Readonly<Record<number, number>> = { [SYSTEM_COLUMN.ctid]: 1, [SYSTEM_COLUMN.xmin]: 2 };

/** Gives a relation's needed columns their values from a row in memory. */
export function unpackRelationRow(code: PlanCode, source: RelationSource, needed: Needed, row: Code): Code {
  const { program } = code;
  const valueOf = (attnum: number): Code => {
    if (attnum > 0) return `${row}[${attnum - 1}]`;
    if (attnum === WHOLE_ROW) return `${program.ref(wholeRowMaker(code, source))}(${row})`;
    return String(attnum === SYSTEM_COLUMN.tableoid ? source.relation : (LONE_TUPLE[attnum] ?? 0));
  };
  return source.columns
    .filter(({ id }) => needed.has(id))
    .map(({ id, attnum }) => `${program.column(id)} = ${valueOf(attnum)};`)
    .join(' ');
}
