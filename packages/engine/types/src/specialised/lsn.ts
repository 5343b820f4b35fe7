/** A position in the WAL. It is held as an `int8` is, but unsigned, so any real LSN is a plain number. */
import { comparePrimitives, defineType, invalidInput, itself } from '../declarations/define-type.ts';
import { INT64 } from '../layout/number-codecs.ts';
import { type Int8, toInt8 } from '../scalars/int8.ts';

const HALVES = /^([0-9a-f]{1,8})\/([0-9a-f]{1,8})$/i;

export const lsnType = defineType<Int8>('pg_lsn', {
  disk: { read: (_bytes, view, offset) => toInt8(view.getBigUint64(offset, true)), write: INT64.write },
  parse(text) {
    const [, high, low] = HALVES.exec(text) ?? [];
    if (!high || !low) throw invalidInput('pg_lsn', text);
    return toInt8(BigInt(`0x${high}${low.padStart(8, '0')}`));
  },
  format: (lsn) => `${(BigInt(lsn) >> 32n).toString(16)}/${BigInt.asUintN(32, BigInt(lsn)).toString(16)}`.toUpperCase(),
  compare: comparePrimitives,
  hashKey: itself,
});
