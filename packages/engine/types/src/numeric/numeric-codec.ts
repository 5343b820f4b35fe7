/**
 * Outside memory a numeric is a list of digits in base 10,000, with no zero at either end. The weight is the
 * power of 10,000 of the first: 12345.6 is [1, 2345, 6000] with weight 1 and scale 1. On disk, in 16-bit words:
 *
 *     short     | 1 0 sign scale(6) weight(7) | digits...
 *     long      | 0 sign scale(14) | weight | digits...
 *     special   | 0xC000 NaN, 0xD000 Infinity or 0xF000 -Infinity |
 *
 * On the wire, big-endian:  | digit count | weight | sign or special | scale | digits...
 */
import { SqlError } from '@quintet/runtime';
import { checkBinaryLength, type DiskCodec } from '../declarations/define-type.ts';
import { addExactly, divideExactly, type Int8, multiplyExactly } from '../scalars/int8.ts';
import {
  coefficientOf,
  digitsOf,
  isFiniteNumeric,
  MAX_NUMERIC_SCALE,
  type Numeric,
  numeric,
  powerOfTen,
} from './numeric.ts';

const BASE = 10_000;
const KIND_MASK = 0xc000;
const NEGATIVE = 0x4000;
const SHORT = 0x8000;
const SHORT_NEGATIVE = 0x2000;
const SHORT_LIMIT = 63;
const POWERS = [1, 10, 100, 1000, 10_000, 100_000, 1_000_000];
const SPECIALS = new Map([
  [0xc000, NaN],
  [0xd000, Infinity],
  [0xf000, -Infinity],
]);

function specialWord({ coefficient }: Numeric): number {
  return [...SPECIALS].find(([, special]) => Object.is(special, coefficient))![0];
}

function toGroups({ coefficient, scale }: Numeric): { weight: number; groups: number[] } {
  if (coefficient === 0) return { weight: 0, groups: [] };
  const fractionGroups = Math.ceil(scale / 4);
  const aligned = multiplyExactly(coefficient, powerOfTen(fractionGroups * 4 - scale));
  const groups: number[] = [];
  if (typeof aligned === 'number') {
    for (let rest = Math.abs(aligned); rest > 0; rest = Math.floor(rest / BASE)) groups.push(rest % BASE);
  } else {
    const digits = digitsOf(aligned);
    for (let end = digits.length; end > 0; end -= 4) groups.push(Number(digits.slice(Math.max(0, end - 4), end)));
  }
  const weight = groups.reverse().length - fractionGroups - 1;
  while (groups.at(-1) === 0) groups.pop();
  return { weight, groups };
}

/** The integer that `count` digits spell. */
function readDigits(view: DataView, offset: number, count: number, littleEndian: boolean): Int8 {
  if (count > 4) {
    const groups = Array.from({ length: count }, (_, index) => view.getUint16(offset + index * 2, littleEndian));
    return coefficientOf(groups.map((group) => String(group).padStart(4, '0')).join(''), false);
  }
  let integer: Int8 = 0;
  for (let index = 0; index < count; index++) {
    integer = addExactly(multiplyExactly(integer, BASE), view.getUint16(offset + index * 2, littleEndian));
  }
  return integer;
}

function assemble(digits: Int8, count: number, weight: number, negative: boolean, scale: number): Numeric {
  const shift = (weight + 1 - count) * 4 + scale;
  const size = shift >= 0 ? multiplyExactly(digits, powerOfTen(shift)) : divideExactly(digits, powerOfTen(-shift));
  return numeric(negative && size !== 0 ? -size : size, scale);
}

function diskWords(value: Numeric): number[] {
  if (!isFiniteNumeric(value)) return [specialWord(value)];
  const { weight, groups } = toGroups(value);
  const negative = value.coefficient < 0;
  if (value.scale <= SHORT_LIMIT && weight <= SHORT_LIMIT && weight >= -SHORT_LIMIT - 1) {
    groups.unshift(SHORT | (negative ? SHORT_NEGATIVE : 0) | (value.scale << 7) | (weight & 0x7f));
  } else {
    groups.unshift((negative ? NEGATIVE : 0) | value.scale, weight);
  }
  return groups;
}

const everydayWords = new Uint16Array(5);

/** Puts a small value's words in `everydayWords`, the last first, and returns their number. Zero for any other value. */
function spellEveryday({ coefficient, scale }: Numeric): number {
  if (typeof coefficient !== 'number' || !(Math.abs(coefficient) < 1e12) || scale > SHORT_LIMIT) return 0;
  let count = 0;
  let weight = coefficient === 0 ? 0 : -((scale + 3) >> 2) - 1;
  for (let rest = Math.abs(coefficient) * POWERS[-scale & 3]!; rest > 0; weight++) {
    const higher = Math.floor(rest / BASE);
    if (count > 0 || rest > higher * BASE) everydayWords[count++] = rest - higher * BASE;
    rest = higher;
  }
  everydayWords[count] = SHORT | (coefficient < 0 ? SHORT_NEGATIVE : 0) | (scale << 7) | (weight & 0x7f);
  return count + 1;
}

/** Up to twelve digits, which doubles handle exactly. Undefined if their place is far from the point. */
function readEveryday(view: DataView, offset: number, size: number, header: number): Numeric | undefined {
  let digits = 0;
  for (let at = offset + 2; at < offset + size; at += 2) digits = digits * BASE + view.getUint16(at, true);
  const scale = (header >> 7) & SHORT_LIMIT;
  const shift = (((header << 25) >> 25) + 2 - (size >> 1)) * 4 + scale;
  if (shift < -3 || shift > 6) return undefined;
  const whole = shift < 0 ? Math.trunc(digits / POWERS[-shift]!) : digits * POWERS[shift]!;
  if (whole > Number.MAX_SAFE_INTEGER) return undefined;
  return { coefficient: header & SHORT_NEGATIVE ? 0 - whole : whole, scale };
}

function readAny(view: DataView, offset: number, size: number, header: number): Numeric {
  const kind = header & KIND_MASK;
  if (kind === KIND_MASK) return numeric(SPECIALS.get(header) ?? NaN);
  const count = size / 2 - (kind === SHORT ? 1 : 2);
  const digits = readDigits(view, offset + size - count * 2, count, true);
  return kind === SHORT
    ? assemble(digits, count, (header << 25) >> 25, (header & SHORT_NEGATIVE) !== 0, (header >> 7) & SHORT_LIMIT)
    : assemble(digits, count, view.getInt16(offset + 2, true), kind === NEGATIVE, header & MAX_NUMERIC_SCALE);
}

export const NUMERIC_DISK: DiskCodec<Numeric> = {
  read(_bytes, view, offset, size) {
    const header = view.getUint16(offset, true);
    const kind = header & KIND_MASK;
    const everyday = kind === SHORT && size <= 8 ? readEveryday(view, offset, size, header) : undefined;
    return everyday ?? readAny(view, offset, size, header);
  },
  size: (value) => (spellEveryday(value) || diskWords(value).length) * 2,
  write(value, _bytes, view, offset) {
    const count = spellEveryday(value);
    if (count === 0) diskWords(value).forEach((word, index) => view.setUint16(offset + index * 2, word, true));
    for (let index = 0; index < count; index++)
      view.setUint16(offset + index * 2, everydayWords[count - 1 - index]!, true);
  },
};

export function sendNumeric(value: Numeric): Buffer {
  let words: number[];
  if (isFiniteNumeric(value)) {
    const { weight, groups } = toGroups(value);
    words = [groups.length, weight, value.coefficient < 0 ? NEGATIVE : 0, value.scale].concat(groups);
  } else {
    words = [0, 0, specialWord(value), 0];
  }
  const bytes = Buffer.allocUnsafe(words.length * 2);
  words.forEach((word, index) => bytes.writeUInt16BE(word & 0xffff, index * 2));
  return bytes;
}

export function receiveNumeric(bytes: Buffer): Numeric {
  const count = bytes.length >= 2 ? bytes.readUInt16BE(0) : 0;
  checkBinaryLength(bytes, 8 + count * 2);
  const invalid = (part: string): SqlError =>
    new SqlError('invalid_binary_representation', `invalid ${part} in external "numeric" value`);
  const sign = bytes.readUInt16BE(4);
  const scale = bytes.readUInt16BE(6);
  if (SPECIALS.has(sign)) return numeric(SPECIALS.get(sign)!);
  if (sign !== 0 && sign !== NEGATIVE) throw invalid('sign');
  if (scale > MAX_NUMERIC_SCALE) throw invalid('scale');
  for (let offset = 8; offset < bytes.length; offset += 2) {
    if (bytes.readUInt16BE(offset) >= BASE) throw invalid('digit');
  }
  const digits = readDigits(new DataView(bytes.buffer, bytes.byteOffset), 8, count, false);
  return assemble(digits, count, bytes.readInt16BE(2), sign === NEGATIVE, scale);
}
