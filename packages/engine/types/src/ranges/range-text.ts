/** The text of ranges, `[1,5)` or `empty`, and of multiranges, `{[1,5),[7,9)}`. Bounds are quoted as a record's fields are. */
import { SqlError } from '@quintet/runtime';
import type { Datum } from '../declarations/data-type.ts';
import { isSpace } from '../declarations/define-type.ts';
import { lowerBound, type RangeBound, type RangeValue, upperBound } from './range-value.ts';

/** Bounds whose values are still text, or undefined for `empty`. */
export type WrittenRange = readonly [RangeBound, RangeBound] | undefined;

const END_OF_INPUT = 'Unexpected end of input.';

class RangeScanner {
  #position = 0;

  constructor(
    private readonly text: string,
    private readonly noun: string,
  ) {}

  fail(detail: string): never {
    throw new SqlError('invalid_text_representation', `malformed ${this.noun} literal: "${this.text}"`, { detail });
  }

  /** Skips spaces, and then `word` if that comes next. */
  accept(word: string): boolean {
    while (isSpace(this.text.charCodeAt(this.#position))) this.#position++;
    if (this.text.slice(this.#position, this.#position + word.length).toLowerCase() !== word) return false;
    this.#position += word.length;
    return true;
  }

  finish(detail: string): void {
    if (this.accept('') && this.#position < this.text.length) this.fail(detail);
  }

  range(): WrittenRange {
    if (this.accept('empty')) return undefined;
    const inclusive = this.accept('[');
    if (!inclusive && !this.accept('(')) this.fail('Missing left parenthesis or bracket.');
    const lower = lowerBound(this.#bound(), inclusive);
    if (this.#take() !== ',') this.fail('Missing comma after lower bound.');
    const value = this.#bound();
    const closing = this.#take();
    if (closing === ',') this.fail('Too many commas.');
    return [lower, upperBound(value, closing === ']')];
  }

  #take(): string {
    return this.text[this.#position++] ?? this.fail(END_OF_INPUT);
  }

  #bound(): string | null {
    const start = this.#position;
    let value = '';
    for (let quoted = false; quoted || !',)]'.includes(this.text[this.#position] ?? this.fail(END_OF_INPUT));) {
      const character = this.#take();
      if (character === '\\' || (quoted && character === '"' && this.text[this.#position] === '"'))
        value += this.#take();
      else if (character === '"') quoted = !quoted;
      else value += character;
    }
    return this.#position === start ? null : value;
  }
}

export function scanRange(text: string): WrittenRange {
  const scanner = new RangeScanner(text, 'range');
  const range = scanner.range();
  scanner.finish(range ? 'Junk after right parenthesis or bracket.' : 'Junk after "empty" key word.');
  return range;
}

export function scanMultirange(text: string): WrittenRange[] {
  const scanner = new RangeScanner(text, 'multirange');
  const ranges: WrittenRange[] = [];
  if (!scanner.accept('{')) scanner.fail('Missing left brace.');
  while (!scanner.accept('}')) {
    if (ranges.length > 0 && !scanner.accept(',')) scanner.fail('Expected comma or end of multirange.');
    ranges.push(scanner.range());
  }
  scanner.finish('Junk after closing right brace.');
  return ranges;
}

export function formatRange({ empty, lower, upper }: RangeValue, format: (element: Datum) => string): string {
  if (empty) return 'empty';
  const written = ({ value }: RangeBound): string => {
    if (value === null) return '';
    const text = format(value);
    return /^$|["\\()[\], \t-\r]/.test(text) ? `"${text.replace(/["\\]/g, '$&$&')}"` : text;
  };
  return `${lower.inclusive ? '[' : '('}${written(lower)},${written(upper)}${upper.inclusive ? ']' : ')'}`;
}
