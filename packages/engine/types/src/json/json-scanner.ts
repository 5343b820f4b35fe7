/** Reading JSON text: to check it, to cut it into its parts as written, or to parse it whole. */
import { SqlError } from '@quintet/runtime';
import { parseNumeric } from '../numeric/numeric.ts';
import { jsonObject, type JsonValue } from './json-value.ts';

const MAX_DEPTH = 2000;
const SCALAR = /(?:true|false|null|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][-+]?\d+)?)(?![\w.\u0080-\uffff])/y;
const ESCAPE = /\\(?:["\\/bfnrt]|u[\da-fA-F]{4})/y;
const LONE_SURROGATE = /\p{Surrogate}/u;
const [QUOTE, BACKSLASH, SPACE] = [0x22, 0x5c, 0x20];

function invalid(detail: string): SqlError {
  return new SqlError('invalid_text_representation', 'invalid input syntax for type json', { detail });
}

/** A string as written, with its quotes, to the text that it stands for. */
export function unquoteJson(quoted: string): string {
  if (!quoted.includes('\\')) return quoted.slice(1, -1);
  const text = JSON.parse(quoted) as string;
  if (LONE_SURROGATE.test(text)) throw invalid('Unicode surrogates must come in pairs, high before low.');
  if (!text.includes('\0')) return text;
  throw new SqlError('untranslatable_character', 'unsupported Unicode escape sequence', {
    detail: '\\u0000 cannot be converted to text.',
  });
}

export class JsonScanner {
  #at = 0;
  #depth = 0;

  constructor(private readonly text: string) {}

  /** Runs `read`, after which the text must be at its end. */
  whole<T>(read: (scanner: this) => T): T {
    const result = read(this);
    if (this.#peek() !== undefined) throw this.#unexpected('end of input');
    return result;
  }

  /** Checks the next value, and gives it as written. */
  raw(): string {
    const first = this.#peek();
    const start = this.#at;
    if (first === '{') this.members(() => this.raw());
    else if (first === '[') this.elements(() => this.raw());
    else this.#scalar();
    return this.text.slice(start, this.#at);
  }

  value(): JsonValue {
    const first = this.#peek();
    if (first === '{')
      return jsonObject(this.members(() => this.value()).map(([key, value]) => [unquoteJson(key), value]));
    if (first === '[') return this.elements(() => this.value());
    const text = this.#scalar();
    if (first === '"') return unquoteJson(text);
    return first === 'n' ? null : first === 't' || first === 'f' ? first === 't' : parseNumeric(text);
  }

  elements<T>(read: () => T): T[] {
    const items: T[] = [];
    const close = this.#peek() === '{' ? '}' : ']';
    if (++this.#depth > MAX_DEPTH) throw new SqlError('statement_too_complex', 'stack depth limit exceeded');
    this.#at++;
    if (this.#peek() !== close) {
      do items.push(read());
      while (this.#take(','));
    }
    if (!this.#take(close)) throw this.#unexpected(`"," or "${close}"`);
    this.#depth--;
    return items;
  }

  /** The keys are as written. */
  members<T>(read: () => T): [string, T][] {
    return this.elements(() => {
      if (this.#peek() !== '"') throw this.#unexpected('string');
      const key = this.#scalar();
      if (!this.#take(':')) throw this.#unexpected('":"');
      return [key, read()];
    });
  }

  #peek(): string | undefined {
    for (let next; (next = this.text[this.#at]) === ' ' || next === '\n' || next === '\t' || next === '\r';) this.#at++;
    return this.text[this.#at];
  }

  #take(character: string): boolean {
    return this.#peek() === character && ++this.#at > 0;
  }

  #match(pattern: RegExp): boolean {
    pattern.lastIndex = this.#at;
    return pattern.test(this.text) && (this.#at = pattern.lastIndex) > 0;
  }

  #scalar(): string {
    const { text } = this;
    const start = this.#at;
    if (text[start] !== '"') {
      if (!this.#match(SCALAR)) throw this.#unexpected('JSON value');
      return text.slice(start, this.#at);
    }
    this.#at++;
    for (let code; (code = text.charCodeAt(this.#at)) !== QUOTE;) {
      if (Number.isNaN(code)) throw invalid(`Token "${text.slice(start, start + 50)}" is invalid.`);
      if (code < SPACE) throw invalid(`Character with value 0x${code.toString(16).padStart(2, '0')} must be escaped.`);
      if (code !== BACKSLASH) this.#at++;
      else if (!this.#match(ESCAPE))
        throw invalid(`Escape sequence "${text.slice(this.#at, this.#at + 2)}" is invalid.`);
    }
    return text.slice(start, ++this.#at);
  }

  #unexpected(wanted: string): SqlError {
    const found = /^(?:[\w.+-]+|.)/su.exec(this.text.slice(this.#at, this.#at + 50))?.[0];
    return invalid(
      found === undefined ? 'The input string ended unexpectedly.' : `Expected ${wanted}, but found "${found}".`,
    );
  }
}

export function parseJson(text: string): JsonValue {
  return new JsonScanner(text).whole((scanner) => scanner.value());
}
