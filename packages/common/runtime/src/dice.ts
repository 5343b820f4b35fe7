import { seededRandom } from './seeded-random.ts';

/** Seeded choices, so that a seed names one test case for good. */
export class Dice {
  readonly #draw: () => number;

  constructor(seed: number) {
    this.#draw = seededRandom(Math.imul(seed, 0x9e3779b1));
  }

  /** From 0 up to, but without, `limit`. */
  below(limit: number): number {
    return Math.floor(this.#draw() * limit);
  }

  between(least: number, most: number): number {
    return least + this.below(most - least + 1);
  }

  chance(percent: number): boolean {
    return this.below(100) < percent;
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.below(choices.length)]!;
  }

  /** Calls one of `makers`. */
  oneOf<T>(...makers: readonly (() => T)[]): T {
    return this.pick(makers)();
  }

  maybe(percent: number, make: () => string): string {
    return this.chance(percent) ? make() : '';
  }

  several<T>(least: number, most: number, make: (index: number) => T): T[] {
    return Array.from({ length: this.between(least, most) }, (_, index) => make(index));
  }
}
