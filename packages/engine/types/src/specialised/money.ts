/** `money` is a count of cents, in the notation of the C locale: `-$1,234.50`. */
import { SqlError } from '@quintet/runtime';
import { comparePrimitives, defineType, invalidInput, itself } from '../declarations/define-type.ts';
import { type Int8, toInt8 } from '../scalars/int8.ts';
import { int8Type } from '../scalars/integers.ts';

const AMOUNT = /^\s*\$?\s*([-+(]?)\s*\$?\s*([\d,]*)(?:\.(\d*))?([\s)$+-]*)$/;

export function checkMoney(cents: bigint, subject = 'money'): Int8 {
  if (BigInt.asIntN(64, cents) === cents) return toInt8(cents);
  throw new SqlError('numeric_value_out_of_range', `${subject} out of range`);
}

function parseMoney(text: string): Int8 {
  const [, sign, whole, fraction = '', suffix] = AMOUNT.exec(text) ?? [];
  if (whole === undefined) throw invalidInput('money', text);
  const cents = (BigInt(whole.replaceAll(',', '') + fraction.padEnd(3, '0').slice(0, 3)) + 5n) / 10n;
  return checkMoney(sign === '-' || sign === '(' || suffix!.includes('-') ? -cents : cents, `value "${text}" is`);
}

function formatMoney(cents: Int8): string {
  const digits = String(cents).replace('-', '').padStart(3, '0');
  return `${cents < 0 ? '-' : ''}$${digits.slice(0, -2).replace(/\B(?=(\d{3})+$)/g, ',')}.${digits.slice(-2)}`;
}

export const moneyType = defineType<Int8>('money', {
  disk: int8Type.disk,
  parse: parseMoney,
  format: formatMoney,
  compare: comparePrimitives,
  hashKey: itself,
});
