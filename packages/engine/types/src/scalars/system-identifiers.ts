/** The types that name objects, transactions, commands and tuples. */
import type { DataType } from '../declarations/data-type.ts';
import { checkBinaryLength, comparePrimitives, defineType, invalidInput, itself } from '../declarations/define-type.ts';
import { UINT32 } from '../layout/number-codecs.ts';
import { parseInteger } from './integers.ts';

/** A negative number stands for the unsigned one with the same bits. */
export function parseOid(text: string, typeName = 'oid'): number {
  return Number(parseInteger(text, typeName, -0x80000000, 0xffffffff)) >>> 0;
}

export const oidType = defineType<number>('oid', {
  disk: UINT32,
  parse: (text) => parseOid(text),
  format: String,
  compare: comparePrimitives,
  hashKey: itself,
});

/** As C reads an unsigned number: also in hexadecimal, and in octal after a zero. It wraps to `bits` bits. */
export function parseCounter(text: string, typeName: string, bits: number): bigint {
  const [, sign, digits] = /^\s*([+-]?)(0x[\da-f]+|\d+)\s*$/i.exec(text) ?? [];
  const value = digits === undefined ? undefined : BigInt(/^0[0-7]+$/.test(digits) ? `0o${digits}` : digits);
  if (value === undefined || value >> BigInt(bits) !== 0n) throw invalidInput(typeName, text);
  return BigInt.asUintN(bits, sign === '-' ? -value : value);
}

/** These wrap around, so they have equality but no order. */
function counterType(name: string): DataType<number> {
  return defineType<number>(name, {
    disk: UINT32,
    parse: (text) => Number(parseCounter(text, name, 32)),
    format: String,
    hashKey: itself,
  });
}

export const xidType = counterType('xid');
export const cidType = counterType('cid');

const LINES = 0x10000;
const TID = /^\s*\(\s*(-?\d+),\s*(\d+)\)/;

/**
 * A tuple's address, held as `block * 65536 + line`. On disk:
 *
 *     | block, high half (2) | block, low half (2) | line (2) |
 */
export const tidType = defineType<number>('tid', {
  disk: {
    read: (_bytes, view, offset) =>
      (view.getUint16(offset, true) * LINES + view.getUint16(offset + 2, true)) * LINES +
      view.getUint16(offset + 4, true),
    write(value, _bytes, view, offset) {
      const block = Math.floor(value / LINES);
      view.setUint16(offset, block >>> 16, true);
      view.setUint16(offset + 2, block & 0xffff, true);
      view.setUint16(offset + 4, value % LINES, true);
    },
  },
  parse(text) {
    const [, block = NaN, line = NaN] = TID.exec(text)?.map(Number) ?? [];
    if (!(block >= -0x80000000 && block <= 0xffffffff && line < LINES)) throw invalidInput('tid', text);
    return (block >>> 0) * LINES + line;
  },
  format: (value) => `(${Math.floor(value / LINES)},${value % LINES})`,
  receive(bytes) {
    checkBinaryLength(bytes, 6);
    return bytes.readUIntBE(0, 6);
  },
  send(value) {
    const bytes = Buffer.allocUnsafe(6);
    bytes.writeUIntBE(value, 0, 6);
    return bytes;
  },
  compare: comparePrimitives,
  hashKey: itself,
});
