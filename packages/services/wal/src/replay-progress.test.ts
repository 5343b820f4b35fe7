import { expect, test } from 'vitest';
import { ReplayProgress } from './replay-progress.ts';

test('a follower that starts over lets the writer go on at half its pace, until it has caught up', () => {
  const progress = new ReplayProgress();
  progress.note('txn', 5000);
  const told = [900, 1000, 0, 400, 1200, 2000, 2600].map(
    (lsn) => (progress.note('buffer-pool', lsn), progress.slowestLsn),
  );
  expect(told).toEqual([900, 1000, 1000, 1200, 1600, 2000, 2600]);
});
