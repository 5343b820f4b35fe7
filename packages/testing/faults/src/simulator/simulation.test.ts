import { expect, test } from 'vitest';
import { simulate } from './simulation.ts';

test.each(Array.from({ length: 24 }, (_, index) => index + 1))('seed %i loses nothing', async (seed) => {
  const { violations, outcomes } = await simulate(seed);
  expect(violations).toEqual([]);
  expect(outcomes.acknowledged).toBeGreaterThan(0);
});

test('a PREPARE that turns up after the faults are over does not hold up the check', async () => {
  expect((await simulate(5291, { topology: 'alone' })).violations).toEqual([]);
});

test('a seed replays exactly, whatever ran before it and whether or not it is traced', async () => {
  const seeds = [101, 102, 103];
  const verdicts = [];
  for (const seed of seeds) verdicts.push(await simulate(seed));
  expect(new Set(verdicts.map(({ hash }) => hash)).size).toBe(seeds.length);
  for (const verdict of verdicts) expect(await simulate(verdict.seed, { print: () => undefined })).toEqual(verdict);
});

test.each([
  ['reader', 'takeover by a reader'],
  ['standby', 'failover to a synchronous standby'],
] as const)(
  'a %s never shows half a transaction, and loses nothing when it becomes the writer',
  async (topology, turn) => {
    const counts = [];
    for (const seed of [201, 202, 203]) {
      const { violations, faults, outcomes } = await simulate(seed, { topology });
      expect([seed, violations]).toEqual([seed, []]);
      expect(outcomes['audited on a replica']).toBeGreaterThan(0);
      counts.push(...Object.keys(faults));
    }
    expect(counts).toContain(turn);
  },
);
