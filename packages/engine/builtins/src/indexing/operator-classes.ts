/** The built-in operator classes: PostgreSQL's names, OIDs and types, each joined with what implements it. */
import {
  BTREE_KEYS,
  type GistClass,
  type HashClass,
  type KeyColumn,
  type OperatorClass,
  type Parameters,
  hashOfText,
} from '@quintet/access';
import type { Oid } from '@quintet/runtime';
import type { Datum } from '@quintet/types';
import facts from '../facts/operator-classes.json' with { type: 'json' };
import { boundingBoxes } from './boxes.ts';
import { manyIntervals, networkIntervals, rangeIntervals, scalarIntervals } from './intervals.ts';
import { DOCUMENT_KEYS, QUERY_KEYS, arrayKeys } from './inverted-keys.ts';
import { JSON_KEYS, JSON_PATH_KEYS } from './json-keys.ts';
import { networkPaths, rangePaths, shapePaths, textPaths } from './paths.ts';
import { identityOf } from './scales.ts';
import { type Signature, SignatureFormat, bloomFilters, signaturesOf } from './signatures.ts';

export const SIGNATURE_LENGTH: Parameters = { siglen: { kind: 'integer', min: 1, max: 2024 } };

const BLOOM_PARAMETERS: Parameters = {
  n_distinct_per_range: { kind: 'floating point', min: -1, max: 2 ** 31 - 1 },
  false_positive_rate: { kind: 'floating point', min: 0.0001, max: 0.25 },
};

export function hashCodes({ type }: KeyColumn): HashClass {
  const identity = identityOf(type);
  const codeOf = (value: Datum): number => hashOfText(identity(value));
  return {
    codeOf,
    strategy: ({ name, comparison, operand }) =>
      comparison === '=' || (name === '=' && operand.oid === type.oid) ? codeOf : undefined,
  };
}

function documentSignatures({ options }: KeyColumn): GistClass<Signature> {
  return signaturesOf(DOCUMENT_KEYS, new SignatureFormat(Number(options.siglen ?? 124)));
}

/** The first pattern that a class's method and name match is the one. */
const IMPLEMENTATIONS: readonly (readonly [RegExp, OperatorClass['bind'], Parameters?])[] = [
  [/^btree /, () => BTREE_KEYS],
  [/^hash /, hashCodes],
  [/^gin array_/, arrayKeys],
  [/^gin tsvector_/, () => DOCUMENT_KEYS],
  [/^gin jsonb_path_/, () => JSON_PATH_KEYS],
  [/^gin jsonb_/, () => JSON_KEYS],
  [/^spgist text_/, textPaths],
  [/^spgist range_/, rangePaths],
  [/^spgist inet_/, networkPaths],
  [/^spgist /, shapePaths],
  [/^gist tsvector_/, documentSignatures, SIGNATURE_LENGTH],
  [/^gist tsquery_/, () => signaturesOf(QUERY_KEYS, new SignatureFormat(8))],
  [/_bloom_/, bloomFilters, BLOOM_PARAMETERS],
  [/_minmax_multi_/, manyIntervals, { values_per_range: { kind: 'integer', min: 8, max: 256 } }],
  [/_minmax_/, scalarIntervals],
  [/range_/, rangeIntervals],
  [/ inet_/, networkIntervals],
  [/ (point|box|poly|circle)_/, boundingBoxes],
];

export function builtInOperatorClasses(): OperatorClass[] {
  return Object.entries(facts).map(([key, fields]) => {
    const [method, name] = key.split(' ') as [string, string];
    const [oid, type, family, isDefault] = fields.split('|').map(Number) as [Oid, Oid, Oid, number];
    const [, bind, parameters] = IMPLEMENTATIONS.find(([pattern]) => pattern.test(key))!;
    return { oid, name, method, type, family, isDefault: isDefault === 1, parameters, bind };
  });
}
