/** `real` and `double precision`. Where IEEE 754 would quietly overflow or underflow, SQL raises an error. */
import { SqlError } from '@quintet/runtime';
import {
  checkInt2,
  checkInt4,
  checkInt8,
  divisionByZero,
  type Int8,
  itself,
  outOfRange,
  toInt8,
  roundHalfToEven,
} from '@quintet/types';
import { crossComparisons, minAndMax } from '../registry/comparisons.ts';
import { cast, type Family, fn, operator } from '../registry/declare.ts';
import { unchanged } from './integers.ts';

type Narrow = (value: number) => number;

const FLOAT_TYPES = ['float4', 'float8'];

function outOfFloatRange(how: 'overflow' | 'underflow'): SqlError {
  return new SqlError('numeric_value_out_of_range', `value out of range: ${how}`);
}

/** `result` may be infinite only if an operand was. */
export function checkOverflow(result: number, a: number, b = 0): number {
  if (Math.abs(result) === Infinity && Number.isFinite(a) && Number.isFinite(b)) throw outOfFloatRange('overflow');
  return result;
}

/** For products and quotients, which may also be zero only if an operand forces that. */
export function checkScaled(result: number, a: number, b: number): number {
  if (result === 0 && a !== 0 && b !== 0 && Number.isFinite(b)) throw outOfFloatRange('underflow');
  return checkOverflow(result, a, b);
}

function arithmetic(left: string, right: string): Family {
  const narrow: Narrow = left === 'float4' && right === 'float4' ? Math.fround : itself;
  return [
    operator(`${left} + ${right}`, (a: number, b: number) => checkOverflow(narrow(a + b), a, b)),
    operator(`${left} - ${right}`, (a: number, b: number) => checkOverflow(narrow(a - b), a, b)),
    operator(`${left} * ${right}`, (a: number, b: number) => checkScaled(narrow(a * b), a, b)),
    operator(`${left} / ${right}`, (a: number, b: number) => {
      if (b === 0 && !Number.isNaN(a)) throw divisionByZero();
      return checkScaled(narrow(a / b), a, b);
    }),
  ];
}

function toInteger(typeName: string, check: (value: Int8) => Int8): (value: number) => Int8 {
  return (value) => {
    if (!Number.isFinite(value)) throw outOfRange(typeName);
    const rounded = roundHalfToEven(value) + 0;
    return check(Number.isSafeInteger(rounded) ? rounded : toInt8(BigInt(rounded)));
  };
}

export const FLOATS: Family = [
  crossComparisons(FLOAT_TYPES),
  minAndMax(FLOAT_TYPES),
  FLOAT_TYPES.map((type) => [
    FLOAT_TYPES.map((right) => arithmetic(type, right)),
    operator(`- ${type}`, (value: number) => -value),
    operator(`+ ${type}`, itself),
    operator(`@ ${type}`, Math.abs),
    fn(`abs(${type})`, Math.abs),
    cast(`${type} as int2`, toInteger('smallint', checkInt2)),
    cast(`${type} as int4`, toInteger('integer', checkInt4)),
    cast(`${type} as int8`, toInteger('bigint', checkInt8)),
  ]),
  cast(['int2 as float8', 'int4 as float8', 'float4 as float8'], itself, { inline: unchanged }),
  cast('int8 as float8', (value: Int8) => Number(value)),
  cast(['int2 as float4', 'int4 as float4', 'int8 as float4'], (value: Int8) => Math.fround(Number(value))),
  cast('float8 as float4', (value: number) => checkScaled(Math.fround(value), value, 1)),
  fn('round(float8)', roundHalfToEven),
  fn('trunc(float8)', Math.trunc),
  fn('floor(float8)', Math.floor),
  fn(['ceil(float8)', 'ceiling(float8)'], Math.ceil),
  fn('sign(float8)', (value: number) => Math.sign(value) || 0),
];
