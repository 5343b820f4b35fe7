/**
 * Cuts the bytes of the text and CSV formats into lines, wherever the chunks that bring them happen to end.
 *
 * Bytes are decoded up to the last line break, which in no encoding can be part of another character. A break does not
 * end the line if it is escaped or quoted. The first line decides whether lines end in LF, CR or both.
 */
import { SqlError } from '@quintet/runtime';
import type { Encoding } from '@quintet/types';
import { END_MARKER, anyOf, badFormat } from './fields.ts';
import type { Dialect } from './options.ts';

const LF = 0x0a;
const CR = 0x0d;
/** V8 has no longer strings. */
const MAX_LINE_BYTES = 500 * 1024 * 1024;

export class LineReader {
  /** The number of the line being read, or last read. */
  lineNumber = 0;
  /** The end marker has come, or the end of the input and of its last line. */
  ended = false;
  #undecoded: Buffer[] = [];
  #undecodedBytes = 0;
  /** What is wrong with the bytes that follow `#text`. */
  #encodingError: unknown;
  #isLastText = false;
  #text = '';
  #position = 0;
  /** The beginning of a line that began in an earlier text. */
  #begun: string | undefined;
  #inQuotes = false;
  #lineEnd: string | undefined;
  readonly #special: RegExp;

  constructor(
    private readonly dialect: Dialect,
    private readonly encoding: Encoding,
  ) {
    this.#special = anyOf(dialect.csv ? `\r\n${dialect.quote}${dialect.escape}` : '\r\n\\', 'g');
  }

  /** Takes more input, once `next` has run dry. Undefined is its end. */
  push(chunk: Buffer | undefined): void {
    this.#isLastText = chunk === undefined;
    // A CR at the very end may be the first half of a pair.
    const cut = chunk ? chunk.lastIndexOf(LF) + 1 || chunk.subarray(0, -1).lastIndexOf(CR) + 1 : 0;
    if (chunk && cut === 0) return this.#keep(chunk);
    const bytes = Buffer.concat(chunk ? [...this.#undecoded, chunk.subarray(0, cut)] : this.#undecoded);
    this.#undecoded = [];
    this.#undecodedBytes = 0;
    if (chunk) this.#keep(chunk.subarray(cut));
    this.#text = this.#decode(bytes);
    this.#position = 0;
  }

  /** The next line without its break, or undefined if that takes more input. */
  next(): string | undefined {
    if (this.ended) return undefined;
    const text = this.#text;
    const start = this.#position;
    if (this.#begun === undefined) {
      this.lineNumber++;
      this.#begun = '';
    }
    if (this.dialect.csv && this.#begun === '' && text.startsWith(END_MARKER, start) && this.#isMarker(start)) {
      return this.#lastLine('');
    }
    const special = this.#special;
    for (special.lastIndex = start; special.test(text);) {
      const at = special.lastIndex - 1;
      const character = text[at]!;
      if (character === '\n' || character === '\r') {
        if (!this.#inQuotes) return this.#endLine(start, at);
        if (character === (this.#lineEnd === '\n' ? '\n' : '\r')) this.lineNumber++;
      } else if (!this.dialect.csv) {
        if (text[at + 1] === '.' && this.#isMarker(at)) return this.#lastLine(text.slice(start, at));
        special.lastIndex++;
      } else if (this.#escapesNext(character, text[at + 1])) {
        special.lastIndex++;
      } else if (character === this.dialect.quote) {
        this.#inQuotes = !this.#inQuotes;
      }
    }
    if (this.#encodingError) throw this.#encodingError;
    this.#position = text.length;
    if (this.#isLastText) return this.#lastLine(text.slice(start));
    this.#begun += text.slice(start);
    return undefined;
  }

  #keep(bytes: Buffer): void {
    this.#undecoded.push(Buffer.from(bytes));
    this.#undecodedBytes += bytes.length;
    if (this.#undecodedBytes > MAX_LINE_BYTES)
      throw new SqlError('program_limit_exceeded', 'a line of COPY data is too long');
  }

  /** On bad bytes, gives the lines before them, so that the error comes in its turn and names its line. */
  #decode(bytes: Buffer): string {
    try {
      return this.encoding.decode(bytes);
    } catch (error) {
      this.#encodingError = error;
    }
    let text = '';
    for (const line of bytes.toString('latin1').split(/(?<=[\r\n])/)) {
      try {
        text += this.encoding.decode(Buffer.from(line, 'latin1'));
      } catch {
        break;
      }
    }
    return text;
  }

  #escapesNext(character: string, next: string | undefined): boolean {
    const { quote, escape } = this.dialect;
    return this.#inQuotes && character === escape && (next === quote || next === escape);
  }

  /** In CSV, `\.` is data unless it is alone on its line. In text it never is. */
  #isMarker(at: number): boolean {
    const after = this.#text.slice(at + END_MARKER.length, at + END_MARKER.length + 2);
    const breaks = /^[\r\n]/.test(after);
    if (breaks && after.startsWith(this.#lineEnd ?? '')) return true;
    if (breaks) throw badFormat('end-of-copy marker does not match previous newline style');
    if (!this.dialect.csv) throw badFormat('end-of-copy marker corrupt');
    return false;
  }

  #endLine(start: number, at: number): string {
    const text = this.#text;
    const lineEnd = (this.#lineEnd ??= text.startsWith('\r\n', at) ? '\r\n' : text[at]!);
    if (!text.startsWith(lineEnd, at)) {
      const [name, escape] = text[at] === '\n' ? ['newline', '\\n'] : ['carriage return', '\\r'];
      throw this.dialect.csv
        ? badFormat(`unquoted ${name} found in data`, `Use quoted CSV field to represent ${name}.`)
        : badFormat(`literal ${name} found in data`, `Use "${escape}" to represent ${name}.`);
    }
    const line = this.#begun + text.slice(start, at);
    this.#position = at + lineEnd.length;
    this.#begun = undefined;
    return line;
  }

  #lastLine(rest: string): string | undefined {
    this.ended = true;
    return this.#begun + rest || undefined;
  }
}
