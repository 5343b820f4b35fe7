/** From a file's text to rows of cells. */
import { Readable } from 'node:stream';
import { type Options, parse } from 'csv-parse';

export interface Punctuation {
  readonly delimiter: string;
  /** What comes before a quote inside quotes. */
  readonly escape: string;
}

export interface SourceRow {
  readonly cells: readonly string[];
  /** Where it begins and ends, counted from 1. */
  readonly line: number;
  readonly lastLine: number;
}

export function parserOptions({ delimiter, escape }: Punctuation): Options {
  return {
    delimiter,
    escape,
    record_delimiter: '\n',
    relax_column_count: true,
    relax_quotes: true,
    trim: true,
    info: true,
  };
}

/** What the parser gives with `info`. */
export function toSourceRow(parsed: unknown): SourceRow {
  const { record, info } = parsed as { record: string[]; info: { lines: number } };
  const breaks = record.reduce((count, cell) => count + (cell.includes('\n') ? cell.split('\n').length - 1 : 0), 0);
  // Spreadsheets write ="007" to keep a number as it is.
  return {
    cells: record.map((cell) => (cell.startsWith('="') ? (/^="([^"]*)"$/.exec(cell)?.[1] ?? cell) : cell)),
    line: info.lines - breaks,
    lastLine: info.lines,
  };
}

/** Makes every line break an LF, inside cells too. */
export async function* withPlainBreaks(pieces: AsyncIterable<string>): AsyncGenerator<string> {
  let afterCr = false;
  for await (const piece of pieces) {
    const text = afterCr && piece.startsWith('\n') ? piece.slice(1) : piece;
    if (piece !== '') afterCr = piece.endsWith('\r');
    if (text !== '') yield text.replace(/\r\n?/g, '\n');
  }
}

export async function* readRows(
  text: AsyncIterable<string>,
  punctuation: Punctuation,
  firstLine: number,
): AsyncGenerator<SourceRow> {
  const parser = Readable.from(text).compose(parse({ ...parserOptions(punctuation), from_line: firstLine }));
  for await (const parsed of parser) yield toSourceRow(parsed);
}

export function filledCells({ cells }: SourceRow): number {
  return cells.reduce((count, cell) => count + Number(cell !== ''), 0);
}
