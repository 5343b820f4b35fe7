/**
 * Finding the table in a file, from its beginning: which character separates the cells, and which row names them.
 *
 *     Sales, first quarter;;      a title: too few cells to be the header
 *     ;;
 *     day;item;price              the header: the first row that is as wide as most, and full
 *     31.01.2024;tea;1,50
 */
import { parse } from 'csv-parse/sync';
import type { ImportOptions } from './options.ts';
import { type Punctuation, type SourceRow, filledCells, parserOptions, toSourceRow } from './records.ts';
import { looksLikeValue } from './spellings.ts';

export interface Layout extends Punctuation {
  /** As written. Empty for a column without one. */
  readonly names: readonly string[];
  readonly firstDataLine: number;
  /** The lines above the header that were not empty. */
  readonly titleLines: readonly number[];
}

const DELIMITERS = [',', ';', '\t', '|'];

interface Reading extends Punctuation {
  readonly rows: readonly SourceRow[];
  /** The most frequent number of cells. */
  readonly width: number;
  /** How many rows have that many. */
  readonly agreeing: number;
}

/** `sample` is the beginning of the file's text. */
export function findLayout(sample: string, options: ImportOptions): Layout {
  // Excel reads and writes this first line.
  const declared = /^"?sep=(.)"?\n/i.exec(sample);
  const text = declared ? sample.replace(/^.*/, '') : sample;
  const delimiter = options.delimiter ?? declared?.[1];
  const escape = /[^\\]\\"[^,;\t|\n]/.test(text) && !/[^,;\t|\n\\]""/.test(text) ? '\\' : '"';
  const reading = chooseReading(
    (delimiter ? [delimiter] : DELIMITERS).map((each) => read(text, { delimiter: each, escape })),
  );
  const { rows, width } = reading;
  if (rows.length === 0) throw new Error('it has no rows');
  if (options.header === false)
    return { ...reading, names: new Array<string>(width).fill(''), firstDataLine: declared ? 2 : 1, titleLines: [] };

  const header =
    options.headerLine === undefined ? findHeader(reading) : rows.find(({ line }) => line >= options.headerLine!);
  if (!header) throw new Error(`--header-line: there is no line ${options.headerLine} near the top`);
  const titleLines = rows.filter(({ line }) => line < header.line).map(({ line }) => line);
  return { delimiter: reading.delimiter, escape, names: header.cells, firstDataLine: header.lastLine + 1, titleLines };
}

function read(text: string, punctuation: Punctuation): Reading {
  // The sample may end inside quotes, and the wrong delimiter makes nonsense of them.
  const parsed: unknown[] = parse(text, { ...parserOptions(punctuation), skip_records_with_error: true });
  const rows = parsed.map(toSourceRow).filter((row) => filledCells(row) > 0);
  const counts = new Map<number, number>();
  for (const { cells } of rows) counts.set(cells.length, (counts.get(cells.length) ?? 0) + 1);
  const [width = 1, agreeing = 0] = [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0] ?? [];
  return { ...punctuation, rows, width, agreeing };
}

function chooseReading(readings: readonly Reading[]): Reading {
  const [best, second] = readings.filter(({ width }) => width > 1).sort((a, b) => b.agreeing - a.agreeing);
  if (!best) return readings[0]!;
  // One column of decimal commas, under a name without any.
  const isNumbers = best.rows.slice(1).every(({ cells }) => /^-?[\d. ]+(,\d+)?$/.test(cells.join()));
  if (
    readings.length > 1 &&
    best.delimiter === ',' &&
    best.rows.length > 1 &&
    best.rows[0]!.cells.length === 1 &&
    isNumbers
  )
    return readings[1]!;
  if (second?.agreeing !== best.agreeing) return best;
  throw new Error(
    `its cells may be separated by ${JSON.stringify(best.delimiter)} or by ${JSON.stringify(second.delimiter)}; say which with --delimiter`,
  );
}

function findHeader({ rows, width }: Reading): SourceRow {
  const used = Array.from({ length: width }, (_, column) => column).filter((column) =>
    rows.some(({ cells }) => cells[column]),
  );
  // A column of row numbers often has no name.
  const unnamed = (row: SourceRow): number[] => used.filter((column) => !row.cells[column]);
  const isFull = (row: SourceRow): boolean => unnamed(row).every((column) => column === used[0] && used.length > 1);
  const position = Math.max(0, rows.findIndex(isFull));
  const [header, next] = [rows[position]!, rows[position + 1]];

  const doubt = (line: number, reason: string): Error =>
    new Error(
      `line ${line} ${reason}. Name the line that has the columns' names with --header-line, or pass --no-header`,
    );
  const above = rows[position - 1];
  if (above && above.lastLine === header.line - 1 && filledCells(above) > 1 && above.cells.length >= used.length) {
    throw doubt(above.line, 'may be a header with names missing, or a title');
  }
  const value = header.cells.find(looksLikeValue);
  if (value !== undefined) throw doubt(header.line, `seems to be data, not names: it has "${value}"`);
  if (used.length <= 2 && next && next.line > header.lastLine + 1 && !next.cells.some(looksLikeValue)) {
    throw doubt(header.line, 'may be the header or a title');
  }
  return header;
}

/** The name that a heading gives its column: `Unit Price (€)` becomes `unit_price`. */
export function columnName(heading: string): string {
  return (
    heading
      .normalize()
      .toLowerCase()
      .match(/[\p{L}\p{M}\p{N}]+/gu) ?? []
  ).join('_');
}
