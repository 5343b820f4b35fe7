/** Reads the text of shapes. Each is a list of numbers, and most of the brackets around them may be left out. */
import { NO_TYPMOD } from '../declarations/data-type.ts';
import { invalidInput, isSpace } from '../declarations/define-type.ts';
import type { Environment } from '../declarations/environment.ts';
import { float8Type } from '../scalars/floats.ts';
import type { Point } from './shapes.ts';

const NUMBER = /[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|inf(?:inity)?)|nan/iy;

export class ShapeScanner {
  #position = 0;

  constructor(
    private readonly typeName: string,
    private readonly text: string,
    private readonly env: Environment,
  ) {}

  fail(): never {
    throw invalidInput(this.typeName, this.text);
  }

  peek(): string | undefined {
    while (isSpace(this.text.charCodeAt(this.#position))) this.#position++;
    return this.text[this.#position];
  }

  accept(character: string): boolean {
    if (this.peek() !== character) return false;
    this.#position++;
    return true;
  }

  expect(character: string): void {
    if (!this.accept(character)) this.fail();
  }

  finish<T>(shape: T): T {
    return this.peek() === undefined ? shape : this.fail();
  }

  number(): number {
    this.peek();
    NUMBER.lastIndex = this.#position;
    const [written] = NUMBER.exec(this.text) ?? this.fail();
    this.#position += written.length;
    return float8Type.parse(written, NO_TYPMOD, this.env);
  }

  point(): Point {
    const bracketed = this.accept('(');
    const x = this.number();
    this.expect(',');
    const y = this.number();
    if (bracketed) this.expect(')');
    return { x, y };
  }

  /** Takes a parenthesis that is around more than the first point. */
  acceptOuter(orAlone: boolean): boolean {
    const start = this.#position;
    if (this.accept('(') && (this.peek() === '(' || (orAlone && !this.text.includes('(', this.#position)))) return true;
    this.#position = start;
    return false;
  }

  /** Without `count`, as many as the commas allow. Square brackets say that the list is open. */
  points(mayBeOpen: boolean, count = this.text.split(',').length / 2): { points: Point[]; closed: boolean } {
    const closed = !this.accept('[');
    if (!Number.isInteger(count) || (!closed && !mayBeOpen)) this.fail();
    const bracketed = !closed || this.acceptOuter(true);
    const points = Array.from({ length: count }, () => {
      const point = this.point();
      this.accept(',');
      return point;
    });
    if (bracketed && (closed || !this.accept(']'))) this.expect(')');
    return this.finish({ points, closed });
  }
}
