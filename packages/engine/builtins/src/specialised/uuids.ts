import { randomUUID } from 'node:crypto';
import { comparisons } from '../registry/comparisons.ts';
import { type Family, fn } from '../registry/declare.ts';

export const UUIDS: Family = [
  comparisons('uuid', 'uuid', { native: 'all' }),
  fn('gen_random_uuid()', () => randomUUID()),
];
