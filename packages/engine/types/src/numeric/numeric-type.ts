import { SqlError } from '@quintet/runtime';
import { defineType } from '../declarations/define-type.ts';
import { TYPMOD_BIAS } from '../scalars/text.ts';
import { NUMERIC_DISK, receiveNumeric, sendNumeric } from './numeric-codec.ts';
import {
  compareNumerics,
  formatNumeric,
  isFiniteNumeric,
  type Numeric,
  parseNumeric,
  powerOfTen,
  roundNumeric,
  trimScale,
} from './numeric.ts';

const MAX_PRECISION = 1000;

/** The precision lies in the high half of the modifier, and the scale, signed, in its low 11 bits. */
export function unpackNumericTypmod(typmod: number): { precision: number; scale: number } {
  const packed = typmod - TYPMOD_BIAS;
  return { precision: packed >> 16, scale: (packed << 21) >> 21 };
}

function packTypmod(modifiers: readonly number[]): number {
  const [precision = 0, scale = 0] = modifiers;
  const invalid = (message: string): SqlError => new SqlError('invalid_parameter_value', message);
  if (modifiers.length > 2) throw invalid('invalid NUMERIC type modifier');
  if (precision < 1 || precision > MAX_PRECISION) {
    throw invalid(`NUMERIC precision ${precision} must be between 1 and ${MAX_PRECISION}`);
  }
  if (Math.abs(scale) > MAX_PRECISION) {
    throw invalid(`NUMERIC scale ${scale} must be between -${MAX_PRECISION} and ${MAX_PRECISION}`);
  }
  return ((precision << 16) | (scale & 0x7ff)) + TYPMOD_BIAS;
}

/** Rounds to the declared scale, and refuses what then has too many digits. */
export function fitNumeric(value: Numeric, typmod: number): Numeric {
  if (typmod < TYPMOD_BIAS || Number.isNaN(value.coefficient)) return value;
  const { precision, scale } = unpackNumericTypmod(typmod);
  const rounded = roundNumeric(value, scale);
  const limit = powerOfTen(precision - Math.min(scale, 0));
  if (rounded.coefficient < limit && rounded.coefficient > -limit) return rounded;
  const reason = isFiniteNumeric(value)
    ? `must round to an absolute value less than ${precision === scale ? 1 : `10^${precision - scale}`}`
    : 'cannot hold an infinite value';
  throw new SqlError('numeric_value_out_of_range', 'numeric field overflow', {
    detail: `A field with precision ${precision}, scale ${scale} ${reason}.`,
  });
}

export const numericType = defineType<Numeric>('numeric', {
  disk: NUMERIC_DISK,
  packTypmod,
  nameWithTypmod(typmod) {
    const { precision, scale } = unpackNumericTypmod(typmod);
    return `numeric(${precision},${scale})`;
  },
  parse: (text, typmod) => fitNumeric(parseNumeric(text), typmod),
  format: formatNumeric,
  receive: (bytes, typmod) => fitNumeric(receiveNumeric(bytes), typmod),
  send: sendNumeric,
  compare: compareNumerics,
  hashKey: (value) => formatNumeric(trimScale(value)),
});
