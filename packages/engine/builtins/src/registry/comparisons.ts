/** Declares all six comparison operators between two types at once, and `min` and `max`. */
import { baseType, type Comparison, type Datum, type Inliner } from '@quintet/types';
import { aggregate, type Family, fold, operator, type OrderOf, perCall } from './declare.ts';

export const VERDICTS: readonly { name: Comparison; js: string; holds: (order: number) => boolean }[] = [
  { name: '=', js: '===', holds: (order) => order === 0 },
  { name: '<>', js: '!==', holds: (order) => order !== 0 },
  { name: '<', js: '<', holds: (order) => order < 0 },
  { name: '<=', js: '<=', holds: (order) => order <= 0 },
  { name: '>', js: '>', holds: (order) => order > 0 },
  { name: '>=', js: '>=', holds: (order) => order >= 0 },
];

export interface ComparisonOptions {
  /** Which operators are just JavaScript's own on the two values. */
  readonly native?: 'all' | 'equality';
  /** By default, the left operand type's `compare`. */
  readonly order?: OrderOf;
}

const typeOrder: OrderOf = ({ argumentTypes }) => baseType(argumentTypes[0]!).compare!;

export function comparisons(left: string, right = left, { native, order = typeOrder }: ComparisonOptions = {}): Family {
  return VERDICTS.map(({ name, js, holds }) => {
    const isNative = native === 'all' || (native === 'equality' && js.length === 3);
    const inline: Inliner | undefined = isNative ? ([a, b]) => `(${a} ${js} ${b})` : undefined;
    const body = perCall((site) => {
      const compare = order(site);
      return (a: never, b: never) => holds(compare(a, b, site.collation));
    });
    return operator(`${left} ${name} ${right}`, body, { inline, comparison: name });
  });
}

/** The comparisons between each two of `types`, whose values have one form and one order. */
export function crossComparisons(types: readonly string[], options?: ComparisonOptions): Family {
  return types.map((left) => types.map((right) => comparisons(left, right, options)));
}

export function minAndMax(types: readonly string[], order = typeOrder): Family {
  const extreme = (name: string, direction: number): Family =>
    types.map((type) =>
      aggregate(`${name}(${type})`, (site) => {
        const compare = order(site);
        return fold<Datum>((best, value) =>
          compare(best as never, value as never, site.collation) * direction > 0 ? best : value,
        );
      }),
    );
  return [extreme('min', -1), extreme('max', 1)];
}
