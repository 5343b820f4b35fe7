import { comparisons } from '../registry/comparisons.ts';
import { aggregate, cast, type Family, fold } from '../registry/declare.ts';

export const BOOLEANS: Family = [
  comparisons('bool', 'bool', { native: 'all' }),
  cast('bool as int4', (value: boolean) => Number(value)),
  cast('int4 as bool', (value: number) => value !== 0),
  cast('bool as text', (value: boolean) => String(value)),
  aggregate(
    ['bool_and(bool)', 'every(bool)'],
    fold<boolean>((a, b) => a && b),
  ),
  aggregate(
    'bool_or(bool)',
    fold<boolean>((a, b) => a || b),
  ),
];
