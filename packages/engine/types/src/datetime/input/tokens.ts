/**
 * Cuts the text of a date, time or interval into tokens, by shape alone. Other punctuation only separates them.
 *
 *     Fri,  1999-01-08  04:05:06.7  -08:00  America/New_York  19990108
 *     word  compound    clock       signed  compound          number
 */
import { roundHalfToEven } from '../../scalars/floats.ts';
import { MICROS_PER_SECOND } from '../calendar.ts';
import { fitsInt4 } from '../interval.ts';
import { MAX_OFFSET_HOURS } from '../time.ts';
import { refuse } from './input-errors.ts';
import { findKeyword } from './keywords.ts';

export interface Token {
  readonly kind: 'number' | 'clock' | 'compound' | 'signed' | 'word';
  /** In lower case. */
  readonly text: string;
}

const MAX_TOKENS = 25;
const MAX_CHARACTERS = 256;
const SEPARATORS = /[ \t-\r!-*,/:-@[-`{-~]*/y;
const ZONE_OR_DATE = /[a-z]+[-+/.\d][-+/_.:a-z\d]*/y;
const SHAPES: readonly (readonly [Token['kind'], RegExp])[] = [
  ['clock', /\d+:[\d:.]*/y],
  ['compound', /\d+([-/.])(?:\d+\1(?:\d|\1)*|(?!\d)(?:[a-z\d]|\1)*)|\d+[-/]\d+/y],
  ['number', /\d+(?:\.\d+)?|\.\d*/y],
  ['signed', /[+-][ \t-\r]*\d[\d:.-]*/y],
  ['word', /(?:[+-][ \t-\r]*)?[a-z]+/y],
];

function matchAt(pattern: RegExp, text: string, position: number): string | undefined {
  pattern.lastIndex = position;
  return pattern.exec(text)?.[0];
}

function tokenAt(input: string, position: number): Token {
  for (const [kind, pattern] of SHAPES) {
    const text = matchAt(pattern, input, position);
    if (text === undefined) continue;
    // A keyword ends at a digit or a plus, as in `T0405`. Any other word runs on, as in `EST5EDT`.
    const runsOn = kind === 'word' && (!findKeyword(text) || /[-/.]/.test(input.charAt(position + text.length)));
    const longer = runsOn ? matchAt(ZONE_OR_DATE, input, position) : undefined;
    return longer ? { kind: 'compound', text: longer } : { kind, text };
  }
  return refuse();
}

export function tokenize(text: string): Token[] {
  const input = text.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
  const tokens: Token[] = [];
  for (let position = 0, characters = 0; ;) {
    position += matchAt(SEPARATORS, input, position)!.length;
    if (position === input.length) return tokens;
    const token = tokenAt(input, position);
    position += token.text.length;
    characters += token.text.length + 1;
    if (tokens.length === MAX_TOKENS || characters > MAX_CHARACTERS) refuse();
    tokens.push({ kind: token.kind, text: token.text.replace(/\s+/, '') });
  }
}

export function readInteger(digits: string): number {
  return fitsInt4(Number(digits)) ? Number(digits) : refuse('field');
}

/** `fraction` starts with its point, or is empty. */
export function readMicros(fraction = ''): number {
  return roundHalfToEven(Number(`0${fraction}`) * MICROS_PER_SECOND);
}

/** Two numbers are hours and minutes, unless a fraction follows or `shortIsMinutes`. Hours have no limit here. */
export function readClock(
  text: string,
  shortIsMinutes = false,
): { hour: number; minute: number; second: number; micro: number } {
  const [, first, middle, last, fraction] = /^(\d+):(\d*)(?::(\d*))?(\.\d*)?$/.exec(text) ?? refuse();
  const startsWithMinutes = last === undefined && (shortIsMinutes || fraction !== undefined);
  const [hour = 0, minute = 0, second = 0] = (startsWithMinutes ? [0, first, middle] : [first, middle, last ?? 0]).map(
    Number,
  );
  if (minute > 59 || second > 60) refuse('field');
  return { hour, minute, second, micro: readMicros(fraction) };
}

/** Reads `+05`, `-08:00`, `+0530` or `+05:53:28`, as seconds east of Greenwich. */
export function readOffset(text: string): number {
  const [read, sign, first, middle, last] = /^([+-])(\d*)(?::(-?\d*)(?::(-?\d*))?)?/.exec(text) ?? refuse();
  const isPacked = middle === undefined && read === text && text.length > 3;
  const hours = isPacked ? Math.floor(Number(first) / 100) : Number(first);
  const [minutes, seconds] = [isPacked ? Number(first) % 100 : Number(middle ?? 0), Number(last ?? 0)];
  if (hours > MAX_OFFSET_HOURS || ![minutes, seconds].every((part) => part >= 0 && part < 60)) refuse('offset');
  return read === text ? (sign === '-' ? -1 : 1) * (hours * 3600 + minutes * 60 + seconds) + 0 : refuse();
}
