/** The pieces of the binary forms of arrays and records: big-endian words, and values that follow their length. */
import { SqlError } from '@quintet/runtime';
import { type DataType, type Datum, NO_TYPMOD, type Value } from '../declarations/data-type.ts';
import type { Environment } from '../declarations/environment.ts';

const NULL_LENGTH = -1;

export function words(...values: number[]): Buffer {
  const bytes = Buffer.allocUnsafe(values.length * 4);
  values.forEach((value, index) => bytes.writeInt32BE(value | 0, index * 4));
  return bytes;
}

export function lengthAndValue(type: DataType, value: Value, env: Environment): Buffer[] {
  if (value === null) return [words(NULL_LENGTH)];
  const bytes = type.send(value, env);
  return [words(bytes.length), bytes];
}

export class BinaryReader {
  #offset = 0;

  constructor(private readonly bytes: Buffer) {}

  byte(): number {
    return this.#take(1)[0]!;
  }

  halfWord(): number {
    return this.#take(2).readUInt16BE(0);
  }

  /** The bytes up to a zero. */
  terminated(): Buffer {
    return this.#take(this.bytes.indexOf(0, this.#offset) - this.#offset + 1 || -1).subarray(0, -1);
  }

  word(): number {
    return this.#take(4).readInt32BE(0);
  }

  value(type: DataType, typmod: number, env: Environment): Value {
    const length = this.word();
    return length === NULL_LENGTH ? null : type.receive(this.#take(length), typmod, env);
  }

  /** A value that cannot be null. */
  required<T extends Datum>(type: DataType<T>, env: Environment): T {
    return type.receive(this.#take(this.word()), NO_TYPMOD, env);
  }

  finish(): void {
    if (this.#offset < this.bytes.length) {
      throw new SqlError('invalid_binary_representation', 'incorrect binary data format');
    }
  }

  #take(length: number): Buffer {
    if (length < 0 || this.#offset + length > this.bytes.length) {
      throw new SqlError('invalid_binary_representation', 'insufficient data left in message');
    }
    return this.bytes.subarray(this.#offset, (this.#offset += length));
  }
}
