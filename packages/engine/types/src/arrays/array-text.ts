/** The text of an array: `{{1,2},{NULL,"a b"}}`, after bounds such as `[0:1][1:2]=` unless they all start at 1. */
import { SqlError } from '@quintet/runtime';
import type { ArrayValue, Datum, Value } from '../declarations/data-type.ts';
import { isSpace } from '../declarations/define-type.ts';
import { checkDimensionCount, formatBounds, shapedArray } from './array-value.ts';

const NEEDS_QUOTES = /^$|^null$|[{}"\\ \t\n\r\v\f]/i;

export function formatArray(array: ArrayValue, formatElement: (element: Datum) => string, delimiter = ','): string {
  let parts = array.elements.map((element) => {
    if (element === null) return 'NULL';
    const text = formatElement(element);
    return NEEDS_QUOTES.test(text) || text.includes(delimiter) ? `"${text.replace(/["\\]/g, '\\$&')}"` : text;
  });
  for (const length of array.lengths.toReversed()) {
    const inner = parts;
    parts = Array.from(
      { length: inner.length / length },
      (_, index) => `{${inner.slice(index * length, (index + 1) * length).join(delimiter)}}`,
    );
  }
  const bounds = array.lowerBounds.some((bound) => bound !== 1) ? `${formatBounds(array)}=` : '';
  return bounds + (parts[0] ?? '{}');
}

export function parseArray(text: string, parseElement: (text: string | null) => Value, delimiter = ','): ArrayValue {
  return new ArrayParser(text, delimiter).parse(parseElement);
}

const UNEVEN = 'Multidimensional arrays must have sub-arrays with matching dimensions.';

class ArrayParser {
  #position = 0;
  readonly #items: (string | null)[] = [];
  readonly #lengths: number[] = [];
  /** The depth at which elements lie, once one has been seen. */
  #elementDepth: number | undefined;

  constructor(
    private readonly text: string,
    private readonly delimiter: string,
  ) {}

  parse(parseElement: (text: string | null) => Value): ArrayValue {
    const declared = this.#bounds();
    if (declared.length > 0 && !this.#accept('=')) throw this.#malformed('Missing "=" after array dimensions.');
    if (!this.#accept('{')) throw this.#malformed('Array value must start with "{" or dimension information.');
    this.#level(0);
    if (this.#peek() !== undefined) throw this.#malformed('Junk after closing right brace.');

    const lengths = this.#lengths;
    const matches = declared.length === lengths.length && declared.every(({ length }, at) => length === lengths[at]);
    if (declared.length > 0 && !matches) {
      throw this.#malformed('Specified array dimensions do not match array contents.');
    }
    const lowerBounds = lengths.map((_, dimension) => declared[dimension]?.lower ?? 1);
    return shapedArray(lengths, lowerBounds, this.#items.map(parseElement));
  }

  #bounds(): { lower: number; length: number }[] {
    const bounds = [];
    const pattern = /\[(?:([+-]?\d+):)?([+-]?\d+)\]/y;
    while (this.#peek() === '[') {
      pattern.lastIndex = this.#position;
      const match = pattern.exec(this.text);
      if (!match) throw this.#malformed('"[" must introduce explicitly-specified array dimensions.');
      const lower = Number(match[1] ?? 1);
      const upper = Number(match[2]);
      if (lower !== (lower | 0) || upper !== (upper | 0)) {
        throw new SqlError('program_limit_exceeded', 'array bound is out of integer range');
      }
      if (upper < lower) throw new SqlError('array_subscript_error', 'upper bound cannot be less than lower bound');
      checkDimensionCount(bounds.push({ lower, length: upper - lower + 1 }));
      this.#position = pattern.lastIndex;
    }
    return bounds;
  }

  /** Reads from after a `{` to after its `}`. */
  #level(depth: number): void {
    checkDimensionCount(depth + 1);
    let count = 0;
    if (!this.#accept('}')) {
      do {
        count++;
        if (this.#accept('{')) {
          if (depth === this.#elementDepth) throw this.#malformed('Unexpected "{" character.');
          this.#level(depth + 1);
        } else {
          if ((this.#elementDepth ??= depth) !== depth) throw this.#malformed('Unexpected array element.');
          this.#items.push(this.#accept('"') ? this.#quoted() : this.#bare());
        }
      } while (this.#accept(this.delimiter));
      if (!this.#accept('}')) throw this.#unexpected();
    }
    if ((this.#lengths[depth] ??= count) !== count) throw this.#malformed(UNEVEN);
  }

  #quoted(): string {
    let item = '';
    for (let next = this.#next(); next !== '"'; next = this.#next()) item += next === '\\' ? this.#next() : next;
    return item;
  }

  /** Spaces count only between other characters, or when escaped. */
  #bare(): string | null {
    let item = '';
    let significant = 0;
    let escaped = false;
    const ends = `{}"${this.delimiter}`;
    while (!ends.includes(this.text[this.#position] ?? '}')) {
      const next = this.#next();
      escaped ||= next === '\\';
      item += next === '\\' ? this.#next() : next;
      if (!isSpace(next.charCodeAt(0))) significant = item.length;
    }
    if (significant === 0) throw this.#unexpected();
    item = item.slice(0, significant);
    return !escaped && /^null$/i.test(item) ? null : item;
  }

  #next(): string {
    if (this.#position >= this.text.length) throw this.#unexpected();
    return this.text[this.#position++]!;
  }

  /** The next character that is not a space. */
  #peek(): string | undefined {
    while (isSpace(this.text.charCodeAt(this.#position))) this.#position++;
    return this.text[this.#position];
  }

  #accept(character: string): boolean {
    if (this.#peek() !== character) return false;
    this.#position++;
    return true;
  }

  #unexpected(): SqlError {
    const next = this.#peek();
    if (next === undefined) return this.#malformed('Unexpected end of input.');
    return this.#malformed('{},\\'.includes(next) ? `Unexpected "${next}" character.` : 'Unexpected array element.');
  }

  #malformed(detail: string): SqlError {
    return new SqlError('invalid_text_representation', `malformed array literal: "${this.text}"`, { detail });
  }
}
