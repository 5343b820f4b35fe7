/**
 * Writes the JavaScript that reads columns from a tuple. For `(id int, note text, n int)`, wanting `n`:
 *
 *     if (the tuple has no nulls and no missing columns) {
 *       let p = start of the data;
 *       p += 4; ...skip the text...; p = (p + 3) & -4;
 *       n = view.getInt32(p, true);
 *     } else {
 *       ...the same, asking the null bitmap before each column...
 *     }
 *
 * Until the first value of variable length, offsets are constants. Only numbers become source text.
 */
import { ATTRIBUTE_COUNT_MASK, HeapTuple, IndexInfo, IndexTuple, Infomask, varlenaSize } from '@quintet/format';
import { readVarlena } from './stored-varlena.ts';
import type { TupleLayout } from './tuple-layout.ts';

/** The expressions by which generated code knows its surroundings. */
export interface ReaderNames {
  readonly bytes: string;
  readonly view: string;
  /** The tuple's position. */
  readonly tuple: string;
  variable(column: number): string;
  reference(value: unknown): string;
}

const SYSTEM_COLUMNS = {
  xmin: HeapTuple.xmin,
  xmax: HeapTuple.xmax,
  cmin: HeapTuple.commandId,
  cmax: HeapTuple.commandId,
} as const;

export function systemColumnSource(name: keyof typeof SYSTEM_COLUMNS, view: string, tuple: string): string {
  return `${view}.getUint32(${tuple} + ${SYSTEM_COLUMNS[name]}, true)`;
}

export function readerSource(layout: TupleLayout, columns: readonly number[], names: ReaderNames): string {
  if (columns.length === 0) return '';
  const { bytes, view, tuple } = names;
  const count = Math.max(...columns) + 1;
  const heap = layout.kind === 'heap';
  const hasNulls = heap
    ? `${bytes}[${tuple} + ${HeapTuple.infomask}] & ${Infomask.hasNulls}`
    : `${view}.getUint16(${tuple} + ${IndexTuple.info}, true) & ${IndexInfo.hasNulls}`;
  const stored = heap ? `${view}.getUint16(${tuple} + ${HeapTuple.infomask2}, true) & ${ATTRIBUTE_COUNT_MASK}` : count;
  const dataOffset = heap
    ? `${bytes}[${tuple} + ${HeapTuple.headerSize}]`
    : `($nulls ? ${IndexTuple.dataWithNulls} : ${IndexTuple.dataWithoutNulls})`;

  const writer = new StepWriter(layout, new Set(columns), names);
  return `{
    const $nulls = (${hasNulls}) !== 0, $stored = ${stored};
    let $at = ${tuple} + ${dataOffset};
    if (!$nulls && $stored >= ${count}) { ${writer.whenAllPresent(count)} } else { ${writer.inGeneral(count)} }
  }`;
}

class StepWriter {
  constructor(
    private readonly layout: TupleLayout,
    private readonly wanted: ReadonlySet<number>,
    private readonly names: ReaderNames,
  ) {}

  whenAllPresent(count: number): string {
    const steps: string[] = [];
    let column = 0;
    let offset = 0;
    for (; column < count && this.layout.disks[column]!.length > 0; column++) {
      const { length, alignment } = this.layout.disks[column]!;
      offset = (offset + alignment - 1) & -alignment;
      steps.push(this.#read(column, `$at + ${offset}`));
      offset += length;
    }
    if (column < count) steps.push(`$at += ${offset};`);
    for (; column < count; column++) steps.push(this.#walk(column, column === count - 1));
    return steps.join('\n');
  }

  inGeneral(count: number): string {
    const { bytes, tuple, variable, reference } = this.names;
    return Array.from({ length: count }, (_, column) => {
      const bit = `${bytes}[${tuple} + ${this.layout.bitmapOffset + (column >> 3)}] & ${1 << (column & 7)}`;
      const step = `if ($stored > ${column} && (!$nulls || ${bit})) { ${this.#walk(column, column === count - 1)} }`;
      if (!this.wanted.has(column)) return step;
      const missing = this.layout.columns[column]!.missingValue ?? null;
      const absent = missing === null ? 'null' : `$stored > ${column} ? null : ${reference(missing)}`;
      return `${step} else ${variable(column)} = ${absent};`;
    }).join('\n');
  }

  /** Aligns `$at`, reads the column there if it is wanted, and moves past it. */
  #walk(column: number, last: boolean): string {
    const { bytes, view, reference } = this.names;
    const { length, alignment } = this.layout.disks[column]!;
    const align = alignment > 1 ? `$at = ($at + ${alignment - 1}) & ${-alignment};` : '';
    if (length > 0) return `${align} ${this.#read(column, '$at')} ${last ? '' : `$at += ${length};`}`;
    // Padding is zeros, so an odd byte can only be a short header, which is not aligned.
    const skip = last
      ? ''
      : `$at += ${bytes}[$at] & 1 && ${bytes}[$at] > 1 ? ${bytes}[$at] >> 1 : ${reference(varlenaSize)}(${bytes}, ${view}, $at);`;
    return `if (!(${bytes}[$at] & 1)) { ${align} } ${this.#read(column, '$at')} ${skip}`;
  }

  #read(column: number, at: string): string {
    if (!this.wanted.has(column)) return '';
    const { bytes, view, variable, reference } = this.names;
    const disk = this.layout.disks[column]!;
    // Each type's codec is called from here, where V8 sees only the one.
    const read = (from: string, size: string | number): string =>
      `${reference(disk)}.read(${bytes}, ${view}, ${from}, ${size})`;
    const header = `${bytes}[${at}]`;
    const value =
      disk.length < 0
        ? `${header} & 1 && ${header} > 1 ? ${read(`${at} + 1`, `(${header} >> 1) - 1`)} : ${reference(readVarlena)}(${reference(disk)}, ${bytes}, ${view}, ${at})`
        : (disk.inlineRead?.(view, at) ?? read(at, disk.length));
    return `${variable(column)} = ${value};`;
  }
}
