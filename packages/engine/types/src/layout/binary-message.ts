/** The pieces of the binary forms of arrays and records: big-endian words, and values that follow their length. */
import { SqlError } from '@quintet/runtime';
import type { DataType, Value } from '../declarations/data-type.ts';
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

  word(): number {
    return this.#take(4).readInt32BE(0);
  }

  value(type: DataType, typmod: number, env: Environment): Value {
    const length = this.word();
    return length === NULL_LENGTH ? null : type.receive(this.#take(length), typmod, env);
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
