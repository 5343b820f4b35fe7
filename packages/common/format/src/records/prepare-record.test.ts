import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeStateFile, type PreparedState, prepareRecord, stateFileOf } from './prepare-record.ts';

const word = fc.integer({ min: 0, max: 2 ** 32 - 1 });
const mode = fc.integer({ min: 1, max: 8 });
const nodes = fc.array(fc.record({ tablespace: word, database: word, relation: word }));
const states = fc.record({
  xid: word,
  gid: fc.string({ unit: 'grapheme', maxLength: 20 }),
  database: word,
  owner: word,
  wallMs: fc.integer({ min: 10 ** 12, max: 2 * 10 ** 12 }),
  subtransactions: fc.array(word),
  drops: fc.record({ commit: nodes, abort: nodes }),
  locks: fc.array(
    fc.oneof(
      fc.record({ kind: fc.constant('relation'), fields: fc.tuple(word), mode }),
      fc.record({ kind: fc.constant('advisory'), fields: fc.tuple(word, word, fc.constantFrom(1, 2)), mode }),
    ),
  ),
  serializable: fc.boolean(),
}) as unknown as fc.Arbitrary<PreparedState>;

test('a state file reads back as it was written, and not at all if a bit has changed', () => {
  const property = fc.property(states, fc.nat(), (state, position) => {
    const file = stateFileOf(prepareRecord(state))!;
    expect(decodeStateFile(file)).toEqual(state);
    file[position % file.length]! ^= 1;
    expect(() => decodeStateFile(file)).toThrow('damaged');
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
});
