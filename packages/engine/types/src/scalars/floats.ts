/** `real` and `double precision`. Unlike in IEEE 754, NaN equals itself and is greater than all else. */
import { SqlError } from '@quintet/runtime';
import type { DataType } from '../declarations/data-type.ts';
import { defineType, type DiskCodec, invalidInput, trimSpace } from '../declarations/define-type.ts';
import { FLOAT32, FLOAT64 } from '../layout/number-codecs.ts';

const DECIMAL = /^[+-]?(\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;

/** The decimal digits that always survive a round trip: C's FLT_DIG and DBL_DIG. */
export const FLOAT4_DIGITS = 6;
export const FLOAT8_DIGITS = 15;

/** C's `rint`. */
export function roundHalfToEven(value: number): number {
  const rounded = Math.round(value);
  return rounded - value === 0.5 && rounded % 2 !== 0 ? rounded - 1 : rounded;
}

export function compareFloats(a: number, b: number): number {
  if (a < b) return -1;
  if (a > b) return 1;
  return Number(Number.isNaN(a)) - Number(Number.isNaN(b));
}

/** Reads the spellings of NaN and the infinities, which `numeric` shares. */
export function parseNonFinite(word: string): number | undefined {
  if (/^nan$/i.test(word)) return NaN;
  if (/^[+-]?inf(inity)?$/i.test(word)) return word.startsWith('-') ? -Infinity : Infinity;
  return undefined;
}

function parseFloatingPoint(text: string, typeName: string, narrow: (value: number) => number): number {
  const trimmed = trimSpace(text);
  const mantissa = DECIMAL.exec(trimmed)?.[1];
  if (mantissa === undefined) {
    const special = parseNonFinite(trimmed);
    if (special === undefined) throw invalidInput(typeName, text);
    return special;
  }
  const value = narrow(Number(trimmed));
  if (!Number.isFinite(value) || (value === 0 && /[1-9]/.test(mantissa))) {
    throw new SqlError('numeric_value_out_of_range', `"${trimmed}" is out of range for type ${typeName}`);
  }
  return value;
}

/** Lays out a number given as `d.ddde±x` as C's `%g` does: plainly, unless its exponent is below -4 or too large. */
function layOut(exponential: string, exponentLimit: number): string {
  const [mantissa, exponentText] = exponential.split('e') as [string, string];
  const exponent = Number(exponentText);
  const sign = mantissa.startsWith('-') ? '-' : '';
  const digits = mantissa.replace(/[-.]/g, '').replace(/0+$/, '');
  if (exponent < -4 || exponent >= exponentLimit) {
    const fraction = digits.length > 1 ? `.${digits.slice(1)}` : '';
    return `${sign}${digits[0]}${fraction}e${exponent < 0 ? '-' : '+'}${String(Math.abs(exponent)).padStart(2, '0')}`;
  }
  if (exponent < 0) return `${sign}0.${'0'.repeat(-exponent - 1)}${digits}`;
  if (digits.length <= exponent + 1) return sign + digits.padEnd(exponent + 1, '0');
  return `${sign}${digits.slice(0, exponent + 1)}.${digits.slice(exponent + 1)}`;
}

/** The fewest digits that `narrow` reads back as `value`. */
function shortestDigits(value: number, narrow: (value: number) => number): string {
  if (narrow !== Math.fround) return value.toExponential();
  for (let decimals = 0; ; decimals++) {
    const text = value.toExponential(decimals);
    if (narrow(Number(text)) === value) return text;
  }
}

function floatType(
  name: string,
  sqlName: string,
  disk: DiskCodec<number>,
  digits: number,
  narrow: (value: number) => number,
): DataType<number> {
  return defineType<number>(name, {
    disk,
    parse: (text) => parseFloatingPoint(text, sqlName, narrow),
    format(value, env) {
      if (!Number.isFinite(value)) return String(value);
      if (value === 0) return Object.is(value, -0) ? '-0' : '0';
      const extraDigits = Number(env.setting('extra_float_digits'));
      if (extraDigits > 0) return layOut(shortestDigits(value, narrow), digits);
      const precision = Math.max(1, digits + extraDigits);
      return layOut(value.toExponential(precision - 1), precision);
    },
    compare: compareFloats,
    hashKey: (value) => (Number.isNaN(value) ? 'NaN' : value + 0),
  });
}

export const float4Type = floatType('float4', 'real', FLOAT32, FLOAT4_DIGITS, Math.fround);
export const float8Type = floatType('float8', 'double precision', FLOAT64, FLOAT8_DIGITS, Number);
