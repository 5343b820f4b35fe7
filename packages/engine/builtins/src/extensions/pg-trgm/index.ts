/** pg_trgm: how alike two texts are, by their trigrams. */
import { arrayOf, type ArrayValue, compareCodePoints, float4Type } from '@quintet/types';
import type { SessionEnvironment } from '../../session-environment.ts';
import type { ShippedExtension } from '../interface/define-extension.ts';
import type { ExtensionFunction } from '../interface/module.ts';
import { TRIGRAM_CLASSES } from './trigram-classes.ts';
import { similarity, trigramsOf, wordSimilarity } from './trigrams.ts';

type Measure = (a: string, b: string) => number;
type MeasureName = 'similarity' | 'word_similarity' | 'strict_word_similarity';

function threshold(name: MeasureName, env: SessionEnvironment): number {
  return env.settings.get(`pg_trgm.${name}_threshold`);
}

/** The operators that say whether two texts are alike enough, and how far apart they are. */
function operators(
  name: MeasureName,
  measure: Measure,
  [alike, distance]: readonly string[],
  [alikeName, distanceName]: readonly string[],
): ExtensionFunction[] {
  return [
    {
      signature: `${name}_${alikeName}(text, text)`,
      returns: 'bool',
      volatility: 'stable',
      operator: alike,
      body: (a: string, b: string, env: SessionEnvironment) => measure(a, b) >= threshold(name, env),
    },
    {
      signature: `${name}_${distanceName}(text, text)`,
      returns: 'float4',
      volatility: 'immutable',
      operator: distance,
      body: (a: string, b: string) => Math.fround(1 - measure(a, b)),
    },
  ];
}

function wordMeasure(name: MeasureName, symbols: readonly string[], commuted: readonly string[]): ExtensionFunction[] {
  const measure: Measure = (a, b) => wordSimilarity(a, b, name === 'strict_word_similarity');
  return [
    { signature: `${name}(text, text)`, returns: 'float4', volatility: 'immutable', body: measure },
    ...operators(name, measure, symbols, ['op', 'dist_op']),
    ...operators(name, (a, b) => measure(b, a), commuted, ['commutator_op', 'dist_commutator_op']),
  ];
}

function showTrigrams(text: string): ArrayValue {
  return arrayOf([...trigramsOf(text)].sort(compareCodePoints));
}

function setLimit(limit: number, env: SessionEnvironment): number {
  env.settings.set('pg_trgm.similarity_threshold', float4Type.format(limit, env), false);
  return limit;
}

export const PG_TRGM: ShippedExtension = {
  name: 'pg_trgm',
  version: '1.6',
  comment: 'measure the similarity of texts by their trigrams',
  operatorClasses: TRIGRAM_CLASSES,
  functions: [
    { signature: 'similarity(text, text)', returns: 'float4', volatility: 'immutable', body: similarity },
    ...operators('similarity', similarity, ['%', '<->'], ['op', 'dist']),
    ...wordMeasure('word_similarity', ['<%', '<<->'], ['%>', '<->>']),
    ...wordMeasure('strict_word_similarity', ['<<%', '<<<->'], ['%>>', '<->>>']),
    { signature: 'show_trgm(text)', returns: 'text[]', volatility: 'immutable', body: showTrigrams },
    {
      signature: 'show_limit()',
      returns: 'float4',
      volatility: 'stable',
      body: (env: SessionEnvironment) => Math.fround(threshold('similarity', env)),
    },
    { signature: 'set_limit(float4)', returns: 'float4', body: setLimit },
  ],
};
