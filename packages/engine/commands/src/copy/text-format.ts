/** Rows in the text and CSV formats. */
import { type Environment, type Field, type Row, type Value, checkedMember } from '@quintet/types';
import { type Fields, badFormat, fieldWriter, splitFields } from './fields.ts';
import { LineReader } from './line-reader.ts';
import type { CopyOptions } from './options.ts';
import type { CopiedColumn, InputPlace, RowReader, RowWriter } from './formats.ts';

export class TextRowReader implements RowReader {
  readonly #lines: LineReader;
  readonly #forceNull: readonly boolean[];
  readonly #forceNotNull: readonly boolean[];
  #awaitsHeader: boolean;
  #line: string | undefined;
  #column: Field | undefined;
  #value: string | null = null;

  constructor(
    private readonly columns: readonly Field[],
    private readonly options: CopyOptions,
    private readonly env: Environment,
  ) {
    this.#lines = new LineReader(options, options.encoding);
    this.#forceNull = columns.map(({ name }) => options.forceNull.includes(name));
    this.#forceNotNull = columns.map(({ name }) => options.forceNotNull.includes(name));
    this.#awaitsHeader = options.header !== false;
  }

  get ended(): boolean {
    return this.#lines.ended;
  }

  get lineNumber(): number {
    return this.#lines.lineNumber;
  }

  get place(): InputPlace {
    return { lineNumber: this.lineNumber, line: this.#line, column: this.#column?.name, value: this.#value };
  }

  push(chunk: Buffer | undefined): void {
    this.#lines.push(chunk);
  }

  next(): Row | undefined {
    this.#line = undefined;
    this.#line = this.#lines.next();
    if (this.#awaitsHeader && (this.#line !== undefined || this.ended)) {
      this.#awaitsHeader = false;
      if (this.options.header === 'match') this.#checkHeader(splitFields(this.#line ?? '', this.options));
      return this.next();
    }
    if (this.#line === undefined) return undefined;
    const hasNoFields = this.columns.length === 0 && this.#line === '';
    return this.#parse(hasNoFields ? [] : splitFields(this.#line, this.options));
  }

  #parse(fields: Fields): Row {
    const { columns, env } = this;
    const { nullText } = this.options;
    if (fields.length > columns.length) throw badFormat('extra data after last expected column');
    const row = new Array<Value>(columns.length);
    for (let index = 0; index < columns.length; index++) {
      const column = columns[index]!;
      let text = fields[index];
      if (text === undefined) throw badFormat(`missing data for column "${column.name}"`);
      if (text === null ? this.#forceNotNull[index] : this.#forceNull[index] && text === nullText) {
        text = text === null ? nullText : null;
      }
      this.#column = column;
      this.#value = text;
      row[index] = checkedMember(column.type, text === null ? null : column.type.parse(text, column.typmod, env), env);
      this.#column = undefined;
    }
    return row;
  }

  #checkHeader(names: Fields): void {
    const { columns } = this;
    if (names.length !== columns.length) {
      throw badFormat(`wrong number of fields in header line: got ${names.length}, expected ${columns.length}`);
    }
    for (const [index, name] of names.entries()) {
      if (name === columns[index]!.name) continue;
      const got = name === null ? `null value ("${this.options.nullText}")` : `"${name}"`;
      throw badFormat(
        `column name mismatch in header line field ${index + 1}: got ${got}, expected "${columns[index]!.name}"`,
      );
    }
  }
}

export function textRowWriter(columns: readonly CopiedColumn[], options: CopyOptions, env: Environment): RowWriter {
  const { delimiter, nullText, encoding, forceQuote } = options;
  const write = fieldWriter(options, columns.length === 1);
  const forced = columns.map(({ name }) => forceQuote === 'all' || forceQuote.includes(name));
  const names = columns.map(({ name }) => write(name, false));
  return {
    header: options.header ? encoding.encode(`${names.join(delimiter)}\n`) : undefined,
    row(row) {
      let line = '';
      for (let index = 0; index < columns.length; index++) {
        const value = row[index]!;
        if (index > 0) line += delimiter;
        line += value === null ? nullText : write(columns[index]!.type.format(value, env), forced[index]!);
      }
      return encoding.encode(`${line}\n`);
    },
    trailer: undefined,
  };
}
