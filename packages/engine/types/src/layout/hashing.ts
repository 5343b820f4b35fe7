/**
 * PostgreSQL's hash of a value, bit for bit, which is Bob Jenkins's public-domain lookup3 over the value's bytes.
 * It decides the partition that a row of a table partitioned by hash lies in, so it can never change.
 *
 * Values that are equal hash alike even across types: an int8 folds to the int4 with its value, and 1.50 to 1.5.
 */
import type { ArrayValue, DataType, Datum, RecordValue, Value } from '../declarations/data-type.ts';
import { baseType } from '../declarations/type-relations.ts';
import type { Numeric } from '../numeric/numeric.ts';

const BLOCK_BYTES = 12;
const MIX_ROTATIONS = [4, 6, 8, 16, 19, 4];
const FINAL_ROTATIONS = [14, 11, 25, 16, 4, 14, 24];
const MICROSECONDS_PER_DAY = 86_400_000_000n;
const DIGITS_PER_WORD = 4;

const state = new Int32Array(3);

function rotate(word: number, bits: number): number {
  return (word << bits) | (word >>> (32 - bits));
}

function mix(): void {
  for (let step = 0; step < MIX_ROTATIONS.length; step++) {
    const own = step % 3;
    const previous = (step + 2) % 3;
    state[own] = (state[own]! - state[previous]!) ^ rotate(state[previous]!, MIX_ROTATIONS[step]!);
    state[previous]! += state[(step + 1) % 3]!;
  }
}

function finish(): void {
  for (let step = 0; step < FINAL_ROTATIONS.length; step++) {
    const own = (step + 2) % 3;
    const previous = state[(step + 1) % 3]!;
    state[own] = (state[own]! ^ previous) - rotate(previous, FINAL_ROTATIONS[step]!);
  }
}

/** Unsigned, of 64 bits. With a seed of 0, its lower half is PostgreSQL's hash of 32 bits. */
function hashBytes(bytes: Uint8Array, seed: bigint): bigint {
  state.fill(0x9e3779b9 + bytes.length + 3923095);
  if (seed !== 0n) {
    state[0]! += Number(BigInt.asIntN(32, seed >> 32n));
    state[1]! += Number(BigInt.asIntN(32, seed));
    mix();
  }
  const whole = bytes.length - (bytes.length % BLOCK_BYTES);
  for (let index = 0; index < bytes.length; index++) {
    const offset = index % BLOCK_BYTES;
    // In the last block, the lowest byte of the third word stays unused.
    const place = index >= whole && offset >= 8 ? offset + 1 : offset;
    state[place >> 2]! += bytes[index]! << (8 * (place & 3));
    if (offset === BLOCK_BYTES - 1) mix();
  }
  finish();
  return (BigInt(state[1]! >>> 0) << 32n) | BigInt(state[2]! >>> 0);
}

const word = Buffer.alloc(4);

function hashWord(value: number, seed: bigint): bigint {
  word.writeInt32LE(value | 0);
  return hashBytes(word, seed);
}

function hashInteger(value: number | bigint, seed: bigint): bigint {
  if (typeof value === 'number' && value === (value | 0)) return hashWord(value, seed);
  const whole = BigInt.asIntN(64, BigInt(value));
  return hashWord(Number(BigInt.asIntN(32, whole ^ (whole < 0n ? ~(whole >> 32n) : whole >> 32n))), seed);
}

/** Over its digits in base 10,000 without the zeros at either end, and the place of the first. */
function hashNumeric({ coefficient, scale }: Numeric, seed: bigint): bigint {
  if (typeof coefficient === 'number' && !Number.isFinite(coefficient)) return seed;
  if (Number(coefficient) === 0) return seed - 1n;
  const fractionWords = Math.ceil(scale / DIGITS_PER_WORD);
  const digits = String(coefficient).replace('-', '') + '0'.repeat(fractionWords * DIGITS_PER_WORD - scale);
  const padded = digits.padStart(Math.ceil(digits.length / DIGITS_PER_WORD) * DIGITS_PER_WORD, '0');
  const words = padded.match(/\d{4}/g)!.map(Number);
  const weight = words.length - fractionWords - 1;
  while (words.at(-1) === 0) words.pop();
  return hashBytes(new Uint8Array(Int16Array.from(words).buffer), seed) ^ BigInt(weight);
}

function storedBytes({ disk }: DataType, value: Datum): Buffer {
  const bytes = Buffer.alloc(disk.size(value));
  disk.write(value, bytes, new DataView(bytes.buffer, bytes.byteOffset, bytes.length), 0);
  return bytes;
}

function hashMembers(
  start: bigint,
  values: readonly Value[],
  typeOf: (index: number) => DataType,
  seed: bigint,
): bigint {
  return values.reduce<bigint>(
    (sum, value, index) =>
      BigInt.asUintN(64, sum * 31n + (value === null ? 0n : extendedHash(typeOf(index), value, seed))),
    start,
  );
}

function hashOf(type: DataType, value: Datum, seed: bigint): bigint {
  if (type.kind === 'array') return hashMembers(1n, (value as ArrayValue).elements, () => type.element!, seed);
  if (type.kind === 'composite' || type.name === 'record') {
    const { values, fields } = value as RecordValue;
    return hashMembers(0n, values, (index) => fields[index]!.type, seed);
  }
  if (type.kind === 'enum' || typeof value === 'boolean') return hashWord(Number(value), seed);
  switch (type.name) {
    case 'int2':
    case 'int4':
    case 'int8':
      return hashInteger(value as number | bigint, seed);
    case 'time':
    case 'timestamp':
    case 'timestamptz':
    case 'pg_lsn':
    case 'xid8':
      return hashInteger(storedBytes(type, value).readBigInt64LE(), seed);
    case 'float4':
    case 'float8':
      return value === 0 ? seed : hashBytes(new Uint8Array(Float64Array.of(value as number).buffer), seed);
    case 'numeric':
      return hashNumeric(value as Numeric, seed);
    case 'bpchar':
      return hashBytes(Buffer.from((value as string).replace(/(?<! ) +$/, '')), seed);
    case 'name':
      return hashBytes(Buffer.from(value as string), seed);
    case 'char':
      return hashWord(storedBytes(type, value).readInt8(), seed);
    case 'timetz': {
      const bytes = storedBytes(type, value);
      return hashInteger(bytes.readBigInt64LE(), seed) ^ hashWord(bytes.readInt32LE(8), seed);
    }
    case 'interval': {
      const bytes = storedBytes(type, value);
      const days = BigInt(bytes.readInt32LE(8) + 30 * bytes.readInt32LE(12));
      return hashInteger(bytes.readBigInt64LE() + days * MICROSECONDS_PER_DAY, seed);
    }
    default: {
      // Two equal values of these may be stored differently, so what is hashed is their canonical form.
      const hasManyForms = type.name === 'jsonb' || type.category === 'R';
      return hashBytes(hasManyForms ? Buffer.from(String(type.hashKey!(value))) : storedBytes(type, value), seed);
    }
  }
}

/** The type must have a `hashKey`. */
export function extendedHash(type: DataType, value: Datum, seed: bigint): bigint {
  return BigInt.asUintN(64, hashOf(baseType(type), value, seed));
}
