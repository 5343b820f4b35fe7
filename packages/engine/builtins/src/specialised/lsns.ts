import { SqlError } from '@quintet/runtime';
import {
  addNumerics,
  formatNumeric,
  type Int8,
  isFiniteNumeric,
  negateNumeric,
  type Numeric,
  numeric,
  roundNumeric,
  subtractExactly,
} from '@quintet/types';
import { comparisons, minAndMax } from '../registry/comparisons.ts';
import { type Family, fn, operator } from '../registry/declare.ts';

function toLsn(position: Numeric): Int8 {
  if (!isFiniteNumeric(position)) {
    throw new SqlError('feature_not_supported', `cannot convert ${formatNumeric(position)} to pg_lsn`);
  }
  const { coefficient } = roundNumeric(position, 0);
  if (coefficient < 0 || coefficient >= 2n ** 64n) throw new SqlError('invalid_parameter_value', 'pg_lsn out of range');
  return coefficient;
}

function advance(lsn: Int8, bytes: Numeric): Int8 {
  return toLsn(addNumerics(numeric(lsn), bytes));
}

function distance(a: Int8, b: Int8): Numeric {
  return numeric(subtractExactly(a, b));
}

export const LSNS: Family = [
  comparisons('pg_lsn', 'pg_lsn', { native: 'all' }),
  minAndMax(['pg_lsn']),
  operator('pg_lsn - pg_lsn', distance),
  operator('pg_lsn + numeric', advance),
  operator('numeric + pg_lsn', (bytes: Numeric, lsn: Int8) => advance(lsn, bytes)),
  operator('pg_lsn - numeric', (lsn: Int8, bytes: Numeric) => advance(lsn, negateNumeric(bytes))),
  fn('pg_lsn(numeric)', toLsn),
  fn(['pg_wal_lsn_diff(pg_lsn, pg_lsn)', 'pg_xlog_location_diff(pg_lsn, pg_lsn)'], distance),
];
