import fc from 'fast-check';
import { expect, test } from 'vitest';
import { viewOf } from '../declarations/define-type.ts';
import { parseJson } from './json-scanner.ts';
import { jsonbType, jsonPathType } from './json-types.ts';
import { compareJson, formatJson } from './json-value.ts';
import { parseJsonPath } from './path-parser.ts';
import { formatJsonPath } from './path-syntax.ts';

const SEEDED = { seed: 1, numRuns: 300 };
const texts = fc.json({ maxDepth: 4 }).filter((text) => !/\\u0000|\\ud[89a-f]/i.test(text));

function throughDisk({ disk }, value) {
  // An odd offset shows that alignment counts from the start of the value.
  const bytes = Buffer.alloc(disk.size(value) + 1);
  disk.write(value, bytes, viewOf(bytes), 1);
  return disk.read(bytes, viewOf(bytes), 1, bytes.length - 1);
}

test('jsonb means what its text does, also after a trip to disk', () => {
  fc.assert(
    fc.property(texts, (text) => {
      const stored = throughDisk(jsonbType, { root: parseJson(text) });
      expect(JSON.stringify(JSON.parse(formatJson(stored.root)), sortedKeys)).toBe(
        JSON.stringify(JSON.parse(text), sortedKeys),
      );
    }),
    SEEDED,
  );
});

function sortedKeys(_key, value) {
  return value && typeof value === 'object' && !Array.isArray(value) ? Object.entries(value).sort() : value;
}

test('containers longer than the stride of offsets read back', () => {
  const root = parseJson(JSON.stringify(Array.from({ length: 100 }, (_, n) => (n % 3 ? 'x'.repeat(n) : { n }))));
  expect(compareJson(throughDisk(jsonbType, { root }).root, root)).toBe(0);
});

test('damaged text is refused just when JSON.parse refuses it', () => {
  const accepts = (parse, text) => {
    try {
      parse(text);
      return true;
    } catch {
      return false;
    }
  };
  fc.assert(
    fc.property(texts, fc.nat(), fc.constantFrom('', ',', '"', ']', '{', ':', '.', '-'), (text, place, insertion) => {
      const damaged = text.slice(0, place % text.length) + insertion + text.slice((place % text.length) + 1);
      expect(accepts(parseJson, damaged)).toBe(accepts(JSON.parse, damaged));
    }),
    SEEDED,
  );
});

test('a path reads back from its text and from disk', () => {
  const steps = fc.constantFrom(
    '.a',
    '."b c"',
    '[*]',
    '[1 to last,2]',
    '.*',
    '.**{2}',
    '.size()',
    '?(@.x > -1.5 && !(@ == $v))',
    '?(@ like_regex "^a" flag "i")',
  );
  const chains = fc.array(steps, { maxLength: 4 }).map((parts) => `$${parts.join('')}`);
  fc.assert(
    fc.property(chains, fc.constantFrom('+', '*', '<=', '=='), chains, (left, operator, right) => {
      const text = formatJsonPath(parseJsonPath(`strict ${left} ${operator} ${right}`));
      expect(formatJsonPath(throughDisk(jsonPathType, parseJsonPath(text)))).toBe(text);
    }),
    SEEDED,
  );
});
