import { expect, test } from 'vitest';
import { type Attempt, findAnomalies, type Step } from './list-history.ts';
import { ISOLATION_LEVELS, type Outcome } from './workload.ts';

const append = (key: number, appended: number): Step => ({ key, appended });
const read = (key: number, ...saw: number[]): Step => ({ key, saw });
const ran = (outcome: Outcome, ...steps: Step[]): Attempt => ({ steps, outcome, startedAt: 0, endedAt: 1 });
const ok = (...steps: Step[]): Attempt => ran('acknowledged', ...steps);

/** The last column is how many of the levels, from the strictest down, forbid it. */
const CASES: [string, Attempt[], number[][], number][] = [
  ['a serial history', [ok(append(0, 1)), ok(read(0, 1), append(0, 2))], [[1, 2]], 0],
  ['an unknown commit that landed', [ran('unknown', append(0, 1)), ok(read(0, 1))], [[1]], 0],
  ['an unknown commit that did not', [ran('unknown', append(0, 1)), ok(read(0))], [], 0],
  ['write skew', [ok(read(1), append(0, 1)), ok(read(0), append(1, 2))], [[1], [2]], 1],
  ['read skew', [ok(append(0, 1), append(1, 2)), ok(read(0), read(1, 2))], [[1], [2]], 2],
  ['a lost update', [ok(append(0, 1)), ok(read(0), append(0, 2))], [[1, 2]], 2],
  [
    'a long fork',
    [ok(append(0, 1)), ok(append(1, 2)), ok(read(0, 1), read(1)), ok(read(0), read(1, 2))],
    [[1], [2]],
    2,
  ],
  [
    'a write cycle',
    [ok(append(0, 1), append(1, 4)), ok(append(0, 2), append(1, 3))],
    [
      [1, 2],
      [3, 4],
    ],
    3,
  ],
  ['a read of what was rolled back', [ran('refused', append(0, 1)), ok(read(0, 1))], [], 3],
  ['a read of half a transaction', [ok(append(0, 1), append(0, 2)), ok(read(0, 1))], [[1, 2]], 3],
  ['a stale read', [ok(append(0, 1)), { ...ok(read(0)), startedAt: 2, endedAt: 3 }], [[1]], 3],
  ['a lost commit', [ok(append(0, 1))], [], 3],
  ['a refused commit that landed', [ran('refused', append(0, 1))], [[1]], 3],
  ['half of an unknown commit', [ran('unknown', append(0, 1), append(1, 2))], [[1]], 3],
];

test.each(CASES)('%s', (_name, history, lists, forbidding) => {
  const objecting = ISOLATION_LEVELS.filter(
    (level) => !findAnomalies(level, history, new Map(lists.entries())).next().done,
  );
  expect(objecting).toEqual(ISOLATION_LEVELS.slice(ISOLATION_LEVELS.length - forbidding));
});
