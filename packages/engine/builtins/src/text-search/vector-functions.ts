/** Taking vectors apart and putting them together. */
import { SqlError } from '@quintet/runtime';
import {
  arrayOf,
  type ArrayValue,
  checkLexemeLength,
  type Lexeme,
  placeOf,
  positionAt,
  type TsVector,
  tsVectorOf,
  type Value,
  WEIGHT_LETTERS,
  weightOf,
} from '@quintet/types';
import { comparisons } from '../registry/comparisons.ts';
import { type Family, fn, operator, perCall } from '../registry/declare.ts';

function weightNamed(letter: Value, condition: 'internal_error' | 'invalid_parameter_value'): number {
  if (letter === null) throw new SqlError('null_value_not_allowed', 'weight array may not contain nulls');
  const weight = [...WEIGHT_LETTERS].indexOf((letter as string).toUpperCase());
  if (weight < 0) throw new SqlError(condition, `unrecognized weight: "${letter as string}"`);
  return weight;
}

function mapPositions({ lexemes }: TsVector, change: (lexeme: Lexeme) => readonly number[]): TsVector {
  return { lexemes: lexemes.map((lexeme) => ({ text: lexeme.text, positions: change(lexeme) })) };
}

function setWeight(vector: TsVector, letter: string, only?: ReadonlySet<Value>): TsVector {
  const weight = weightNamed(letter, 'internal_error');
  return mapPositions(vector, ({ text, positions }) =>
    only && !only.has(text) ? positions : positions.map((position) => positionAt(placeOf(position), weight)),
  );
}

/** The places of the second follow on from those of the first. */
function concatenate(a: TsVector, b: TsVector): TsVector {
  const last = a.lexemes.reduce((most, { positions }) => Math.max(most, placeOf(positions.at(-1) ?? 0)), 0);
  const shifted = mapPositions(b, ({ positions }) =>
    positions.map((each) => positionAt(placeOf(each) + last, weightOf(each))),
  );
  return tsVectorOf([...a.lexemes, ...shifted.lexemes]);
}

function without({ lexemes }: TsVector, texts: readonly Value[]): TsVector {
  const unwanted = new Set(texts);
  return { lexemes: lexemes.filter(({ text }) => !unwanted.has(text)) };
}

function withWeights(vector: TsVector, { elements }: ArrayValue): TsVector {
  const weights = elements.map((letter) => weightNamed(letter, 'invalid_parameter_value'));
  const { lexemes } = mapPositions(vector, ({ positions }) =>
    positions.filter((each) => weights.includes(weightOf(each))),
  );
  return { lexemes: lexemes.filter(({ positions }) => positions.length > 0) };
}

function fromArray({ elements }: ArrayValue): TsVector {
  if (elements.includes(null)) throw new SqlError('null_value_not_allowed', 'lexeme array may not contain nulls');
  if (elements.includes(''))
    throw new SqlError('zero_length_character_string', 'lexeme array may not contain empty strings');
  return tsVectorOf(elements.map((text) => ({ text: checkLexemeLength(text as string), positions: [] })));
}

function lexemeRow({ text, positions }: Lexeme): Value[] {
  if (positions.length === 0) return [text, null, null];
  return [text, arrayOf(positions.map(placeOf)), arrayOf(positions.map((each) => WEIGHT_LETTERS[weightOf(each)]!))];
}

export const VECTOR_FUNCTIONS: Family = [
  comparisons('tsvector'),
  operator('tsvector || tsvector', concatenate),
  fn('length(tsvector)', ({ lexemes }: TsVector) => lexemes.length),
  fn('strip(tsvector)', (vector: TsVector) => mapPositions(vector, () => [])),
  fn('setweight(tsvector, char)', (vector: TsVector, letter: string) => setWeight(vector, letter)),
  fn('setweight(tsvector, char, text[])', (vector: TsVector, letter: string, { elements }: ArrayValue) =>
    setWeight(vector, letter, new Set(elements)),
  ),
  fn('ts_delete(tsvector, text)', (vector: TsVector, text: string) => without(vector, [text])),
  fn('ts_delete(tsvector, text[])', (vector: TsVector, { elements }: ArrayValue) => without(vector, elements)),
  fn('ts_filter(tsvector, char[])', withWeights),
  fn('array_to_tsvector(text[])', fromArray),
  fn('tsvector_to_array(tsvector)', ({ lexemes }: TsVector) => arrayOf(lexemes.map(({ text }) => text))),
  fn(
    'unnest(tsvector)',
    perCall(
      ({ resultFields: fields }) =>
        ({ lexemes }: TsVector) =>
          lexemes.map((lexeme) => ({ fields, values: lexemeRow(lexeme) })),
    ),
  ),
];
