/** `smallint`, `integer` and `bigint`. An operation on two of them has the wider one's type, and never wraps around. */
import { SqlError } from '@quintet/runtime';
import {
  addExactly,
  checkInt2,
  checkInt4,
  checkInt8,
  divideExactly,
  type Inliner,
  type Int8,
  itself,
  multiplyExactly,
  remainderExactly,
  subtractExactly,
  toInt8,
} from '@quintet/types';
import { crossComparisons, minAndMax } from '../registry/comparisons.ts';
import { cast, type Family, fn, operator } from '../registry/declare.ts';

interface Width {
  readonly name: string;
  readonly bits: number;
  check(value: Int8): Int8;
}

type Binary = (a: Int8, b: Int8) => Int8;

const WIDTHS: readonly Width[] = [
  { name: 'int2', bits: 16, check: checkInt2 },
  { name: 'int4', bits: 32, check: checkInt4 },
  { name: 'int8', bits: 64, check: checkInt8 },
];
const NAMES = WIDTHS.map(({ name }) => name);

const ARITHMETIC: Readonly<Record<string, Binary>> = {
  '+': addExactly,
  '-': subtractExactly,
  '*': multiplyExactly,
  '/': divideExactly,
};

export const unchanged: Inliner = ([value]) => value!;

function arithmetic(left: Width, right: Width): Family {
  const { check, bits } = left.bits > right.bits ? left : right;
  return Object.entries(ARITHMETIC).map(([symbol, exactly]) => {
    // A double holds any sum of two narrow integers exactly, and any product well enough to tell if it overflows.
    const inline: Inliner | undefined =
      bits < 64 && symbol !== '/' ? ([a, b], ref) => `${ref(check)}(${a} ${symbol} ${b})` : undefined;
    return operator(`${left.name} ${symbol} ${right.name}`, (a: Int8, b: Int8) => check(exactly(a, b)), { inline });
  });
}

function bitwise({ name, bits }: Width): Family {
  const wrap = (value: bigint): Int8 => toInt8(BigInt.asIntN(bits, value));
  const narrow = (value: number): number => (value << (32 - bits)) >> (32 - bits);
  const on = (ofNumbers: (a: number, b: number) => number, ofBigints: (a: bigint, b: bigint) => bigint): Binary =>
    bits < 64 ? (a, b) => narrow(ofNumbers(a as number, b as number)) : (a, b) => wrap(ofBigints(BigInt(a), BigInt(b)));
  return [
    operator(
      `${name} & ${name}`,
      on(
        (a, b) => a & b,
        (a, b) => a & b,
      ),
    ),
    operator(
      `${name} | ${name}`,
      on(
        (a, b) => a | b,
        (a, b) => a | b,
      ),
    ),
    operator(
      `${name} # ${name}`,
      on(
        (a, b) => a ^ b,
        (a, b) => a ^ b,
      ),
    ),
    operator(
      `${name} << int4`,
      on(
        (a, b) => a << b,
        (a, b) => a << (b & 63n),
      ),
    ),
    operator(
      `${name} >> int4`,
      on(
        (a, b) => a >> b,
        (a, b) => a >> (b & 63n),
      ),
    ),
    operator(`~ ${name}`, (value: Int8) => subtractExactly(-1, value)),
  ];
}

function ofOneWidth({ name, check }: Width): Family {
  const negate = (value: Int8): Int8 => check(subtractExactly(0, value));
  const abs = (value: Int8): Int8 => (value < 0 ? negate(value) : value);
  return [
    operator(`${name} % ${name}`, remainderExactly),
    fn(`mod(${name}, ${name})`, remainderExactly),
    operator(`- ${name}`, negate),
    operator(`+ ${name}`, itself),
    operator(`@ ${name}`, abs),
    fn(`abs(${name})`, abs),
  ];
}

function greatestCommonDivisor(a: Int8, b: Int8): Int8 {
  return b !== 0 ? greatestCommonDivisor(b, remainderExactly(a, b)) : a < 0 ? subtractExactly(0, a) : a;
}

function divisors({ name, check }: Width): Family {
  const leastCommonMultiple = (a: Int8, b: Int8): Int8 =>
    a === 0 || b === 0
      ? 0
      : greatestCommonDivisor(multiplyExactly(divideExactly(a, greatestCommonDivisor(a, b)), b), 0);
  return [
    fn(`gcd(${name}, ${name})`, (a: Int8, b: Int8) => check(greatestCommonDivisor(a, b))),
    fn(`lcm(${name}, ${name})`, (a: Int8, b: Int8) => check(leastCommonMultiple(a, b))),
  ];
}

function conversionBetween(from: Width, to: Width): Family {
  if (from === to) return [];
  const signature = `${from.name} as ${to.name}`;
  return from.bits < to.bits ? cast(signature, itself, { inline: unchanged }) : cast(signature, to.check);
}

export function zeroStep(): SqlError {
  return new SqlError('invalid_parameter_value', 'step size cannot equal zero');
}

function* series(start: Int8, stop: Int8, step: Int8): Iterable<Int8> {
  if (step === 0) throw zeroStep();
  for (let value = start; step > 0 ? value <= stop : value >= stop; value = addExactly(value, step)) yield value;
}

export const INTEGERS: Family = [
  crossComparisons(NAMES, { native: 'all' }),
  WIDTHS.map((left) => WIDTHS.map((right) => [arithmetic(left, right), conversionBetween(left, right)])),
  WIDTHS.map((width) => [ofOneWidth(width), bitwise(width)]),
  WIDTHS.slice(1).map(divisors),
  minAndMax(NAMES),
  fn(['generate_series(int4, int4)', 'generate_series(int8, int8)'], (start: Int8, stop: Int8) =>
    series(start, stop, 1),
  ),
  fn(['generate_series(int4, int4, int4)', 'generate_series(int8, int8, int8)'], series),
];
