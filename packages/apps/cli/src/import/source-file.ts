/** A CSV or TSV file as a table. It is streamed each time that it is gone through, so it may be of any size. */
import { stat } from 'node:fs/promises';
import { ColumnSurvey, type ColumnPlan } from './column-survey.ts';
import { detectEncoding, readText } from './decoding.ts';
import { type Layout, columnName, findLayout } from './layout.ts';
import type { ImportOptions } from './options.ts';
import { type SourceRow, filledCells, readRows, withPlainBreaks } from './records.ts';
import type { Kind } from './spellings.ts';

export interface TargetColumn {
  readonly name: string;
  readonly kind: Kind | 'text';
}

export interface PlannedColumn extends ColumnPlan {
  /** Its place among a row's cells. */
  readonly position: number;
}

export type Progress = (bytes: number) => void;

const TOTAL = /^(?:(?:grand |sub)?totals?|sum|summe|gesamt|totale|totaal|suma|somme):?$/i;
const SAMPLE_CHARACTERS = 128 * 1024;

export class SourceFile {
  static async open(path: string, options: ImportOptions): Promise<SourceFile> {
    const status = await stat(path);
    if (!status.isFile()) throw new Error('it is not a regular file');
    const encoding = await detectEncoding(path, options.encoding);
    let sample = '';
    for await (const piece of withPlainBreaks(readText(path, encoding))) {
      sample += piece;
      if (sample.length > SAMPLE_CHARACTERS) break;
    }
    return new SourceFile(path, status.size, encoding, findLayout(sample, options), options);
  }

  private constructor(
    private readonly path: string,
    readonly size: number,
    readonly encoding: string,
    readonly layout: Layout,
    private readonly options: ImportOptions,
  ) {}

  /** The rows of data, without empty ones and repetitions of the header. */
  async *rows(progress?: Progress): AsyncGenerator<SourceRow> {
    const { names, firstDataLine } = this.layout;
    const { lastLine = Infinity, pad } = this.options;
    const named = this.options.header === false ? names.length : names.findLastIndex(Boolean) + 1;
    const text = withPlainBreaks(readText(this.path, this.encoding, progress));
    for await (const row of readRows(text, this.layout, firstDataLine)) {
      const { cells, line } = row;
      if (line > lastLine) return;
      if (filledCells(row) === 0 || (named > 1 && names.every((name, at) => name === (cells[at] ?? '')))) continue;
      const misfit = `line ${line} has ${cells.length} cells where ${names.length} are expected`;
      if (cells.length > names.length && cells.slice(names.length).some(Boolean)) {
        throw new Error(`${misfit}. A cell that holds the delimiter must be in quotes`);
      }
      if (cells.length < named && !pad)
        throw new Error(`${misfit}. Fill short rows with --pad, or end before it with --last-line`);
      yield row;
    }
  }

  /** Goes through the file to learn how its columns are written. `target` is the table, if that exists. */
  async plan(target: readonly TargetColumn[] | undefined, progress?: Progress): Promise<PlannedColumn[]> {
    const { names, delimiter } = this.layout;
    const asText = (this.options.text ?? []).map(columnName);
    const surveys = names.map((heading, position) => {
      const existing = this.options.header === false ? target?.[position] : matchingColumn(heading, target);
      const name = existing?.name ?? (columnName(heading) || `column${position + 1}`);
      return new ColumnSurvey(name, this.options, asText.includes(columnName(name)) ? 'text' : existing?.kind);
    });
    const unknown = asText.find((name) => !surveys.some((survey) => columnName(survey.name) === name));
    if (unknown !== undefined) throw new Error(`--text: there is no column ${unknown}`);
    let last: SourceRow | undefined;
    for await (last of this.rows(progress)) {
      for (const [position, survey] of surveys.entries()) survey.observe(last.cells[position] ?? '', last.line);
    }
    if (last && this.options.lastLine === undefined && TOTAL.test(last.cells.find(Boolean)!)) {
      const remedy = `Leave it out with --last-line ${last.line - 1}, or load it with --last-line ${last.line}`;
      throw new Error(`line ${last.line} seems to hold totals. ${remedy}`);
    }

    const presumed = surveys.flatMap(({ evidence }) => evidence ?? []);
    const columns = surveys.flatMap((survey, position) =>
      survey.isEmpty && names[position] === '' ? [] : [{ ...survey.plan(presumed, delimiter), position }],
    );
    checkNames(columns, target);
    return columns;
  }
}

function matchingColumn(heading: string, target: readonly TargetColumn[] | undefined): TargetColumn | undefined {
  const letters = (name: string): string => columnName(name).replaceAll('_', '');
  return (
    target?.find(({ name }) => name === heading) ??
    target?.find(({ name }) => heading !== '' && letters(name) === letters(heading))
  );
}

function checkNames(columns: readonly PlannedColumn[], target: readonly TargetColumn[] | undefined): void {
  for (const { name, position } of columns) {
    const first = columns.find((column) => column.name === name)!.position;
    if (first < position) throw new Error(`columns ${first + 1} and ${position + 1} are both named ${name}`);
    if (target && !target.some((column) => column.name === name)) {
      throw new Error(`the table has no column ${name}; it has ${target.map((column) => column.name).join(', ')}`);
    }
  }
}
