/** Bit strings, and the aggregates that combine bits. */
import { SqlError } from '@quintet/runtime';
import { fitBit, fitVarbit, type Int8, outOfRange, toInt8 } from '@quintet/types';
import { comparisons } from '../registry/comparisons.ts';
import { aggregate, cast, type Family, fn, fold, operator } from '../registry/declare.ts';
import { overlays } from '../text/overlay.ts';
import { substringBounds } from '../text/strings.ts';

const LOGIC = {
  and: { symbol: '&', apply: (a: bigint, b: bigint) => a & b },
  or: { symbol: '|', apply: (a: bigint, b: bigint) => a | b },
  xor: { symbol: '#', apply: (a: bigint, b: bigint) => a ^ b },
};

function toNumber(bits: string): bigint {
  return BigInt(`0b0${bits}`);
}

function toBits(value: bigint, length: number): string {
  return length === 0 ? '' : BigInt.asUintN(length, value).toString(2).padStart(length, '0');
}

function shiftLeft(bits: string, count: number): string {
  return count >= 0 ? bits.slice(count).padEnd(bits.length, '0') : bits.slice(0, count).padStart(bits.length, '0');
}

export function checkBitIndex(index: Int8, length: number): number {
  if (index >= 0 && index < length) return Number(index);
  throw new SqlError('array_subscript_error', `index ${index} out of valid range, 0..${length - 1}`);
}

export function checkNewBit(bit: number): number {
  if (bit !== 0 && bit !== 1) throw new SqlError('invalid_parameter_value', 'new bit must be 0 or 1');
  return bit;
}

function toInteger(width: number, name: string): (bits: string) => Int8 {
  return (bits) => {
    if (bits.length > width) throw outOfRange(name);
    return toInt8(BigInt.asIntN(width, toNumber(bits)));
  };
}

export const BIT_STRINGS: Family = [
  comparisons('bit', 'bit', { native: 'all' }),
  comparisons('varbit', 'varbit', { native: 'all' }),
  Object.entries(LOGIC).map(([name, { symbol, apply }]) => {
    const combine = (a: string, b: string): string => {
      if (a.length === b.length) return toBits(apply(toNumber(a), toNumber(b)), a.length);
      throw new SqlError('string_data_length_mismatch', `cannot ${name.toUpperCase()} bit strings of different sizes`);
    };
    return [
      operator(`bit ${symbol} bit`, combine),
      aggregate(`bit_${name}(bit)`, fold(combine)),
      aggregate(
        ['int2', 'int4', 'int8'].map((type) => `bit_${name}(${type})`),
        fold<Int8>((a, b) => toInt8(apply(BigInt(a), BigInt(b)))),
      ),
    ];
  }),
  operator('~ bit', (bits: string) => toBits(~toNumber(bits), bits.length)),
  operator('bit << int4', shiftLeft),
  operator('bit >> int4', (bits: string, count: number) => shiftLeft(bits, -count)),
  operator('varbit || varbit', (a: string, b: string) => a + b),
  cast('bit as bit', fitBit),
  cast('varbit as varbit', fitVarbit),
  cast(['int4 as bit', 'int8 as bit'], (value: Int8, length: number) => toBits(BigInt(value), Math.max(length, 1))),
  cast('bit as int4', toInteger(32, 'integer')),
  cast('bit as int8', toInteger(64, 'bigint')),
  fn(['length(bit)', 'bit_length(bit)'], (bits: string) => bits.length),
  fn('octet_length(bit)', (bits: string) => Math.ceil(bits.length / 8)),
  fn('bit_count(bit)', (bits: string) => bits.replaceAll('0', '').length),
  fn('position(bit, bit)', (bits: string, sought: string) => (bits === '' ? 0 : bits.indexOf(sought) + 1)),
  fn('substring(bit, int4)', (bits: string, start: number) => bits.slice(Math.max(start - 1, 0))),
  fn('substring(bit, int4, int4)', (bits: string, start: number, length: number) =>
    bits.slice(...substringBounds(start, length)),
  ),
  overlays<string>('bit', {
    length: (bits) => bits.length,
    slice: (bits, start, end) => bits.slice(start, end),
    join: (parts) => parts.join(''),
  }),
  fn('get_bit(bit, int4)', (bits: string, index: number) => Number(bits[checkBitIndex(index, bits.length)])),
  fn(
    'set_bit(bit, int4, int4)',
    (bits: string, index: number, bit: number) =>
      bits.slice(0, checkBitIndex(index, bits.length)) + checkNewBit(bit) + bits.slice(index + 1),
  ),
];
