/**
 * A document reduced to its lexemes, each with the places where it occurs. A position is 16 bits:
 *
 *     weight (2 bits: D = 0 up to A = 3) | place (14 bits, from 1)
 */
import { SqlError } from '@quintet/runtime';
import { compareCodePoints } from '../scalars/collation.ts';

export interface Lexeme {
  readonly text: string;
  /** In order of place. Empty if they were stripped. */
  readonly positions: readonly number[];
}

export interface TsVector {
  /** Distinct, and in code point order. */
  readonly lexemes: readonly Lexeme[];
}

export const MAX_PLACE = 0x3fff;
export const MAX_LEXEME_BYTES = 2046;
export const WEIGHT_LETTERS = 'DCBA';
const MAX_POSITIONS = 256;

export function placeOf(position: number): number {
  return position & MAX_PLACE;
}

export function weightOf(position: number): number {
  return position >> 14;
}

export function positionAt(place: number, weight = 0): number {
  return (weight << 14) | Math.min(place, MAX_PLACE);
}

/** Where a place is given twice, the greater weight counts. */
function distinctPositions(positions: number[], limit: number): number[] {
  if (positions.length < 2) return positions;
  positions.sort((a, b) => placeOf(a) - placeOf(b) || b - a);
  return positions
    .filter((position, index) => index === 0 || placeOf(position) !== placeOf(positions[index - 1]!))
    .slice(0, limit);
}

/** Sorts lexemes and merges those that repeat. */
export function tsVectorOf(lexemes: Iterable<Lexeme>, positionLimit = MAX_POSITIONS): TsVector {
  const merged = new Map<string, number[]>();
  for (const { text, positions } of lexemes) {
    const known = merged.get(text);
    if (known) for (const position of positions) known.push(position);
    else merged.set(text, [...positions]);
  }
  const texts = [...merged.keys()].sort(compareCodePoints);
  return { lexemes: texts.map((text) => ({ text, positions: distinctPositions(merged.get(text)!, positionLimit) })) };
}

/** The lexeme that is `text`, or with `prefix` all that begin with it. */
export function findLexemes({ lexemes }: TsVector, text: string, prefix: boolean): readonly Lexeme[] {
  let start = 0;
  for (let high = lexemes.length; start < high;) {
    const middle = (start + high) >> 1;
    if (compareCodePoints(lexemes[middle]!.text, text) < 0) start = middle + 1;
    else high = middle;
  }
  let end = start;
  while (end < lexemes.length && (prefix ? lexemes[end]!.text.startsWith(text) : lexemes[end]!.text === text)) end++;
  return lexemes.slice(start, end);
}

export function checkLexemeLength(text: string): string {
  const bytes = Buffer.byteLength(text);
  if (bytes <= MAX_LEXEME_BYTES) return text;
  throw new SqlError('program_limit_exceeded', `word is too long (${bytes} bytes, max ${MAX_LEXEME_BYTES} bytes)`);
}
