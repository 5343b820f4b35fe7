/** `random` and `setseed`. After a seed, a session draws from xoroshiro128**, and gets the numbers that PostgreSQL gives. */
import { SqlError } from '@quintet/runtime';
import type { Environment } from '@quintet/types';
import { type Family, fn } from '../registry/declare.ts';

const seeded = new WeakMap<Environment, () => number>();

function word(value: bigint): bigint {
  return BigInt.asUintN(64, value);
}

function rotate(value: bigint, bits: bigint): bigint {
  return word((value << bits) | (value >> (64n - bits)));
}

function splitMix(seed: bigint, step: bigint): bigint {
  let value = word(seed + step * 0x9e3779b97f4a7c15n);
  value = word((value ^ (value >> 30n)) * 0xbf58476d1ce4e5b9n);
  value = word((value ^ (value >> 27n)) * 0x94d049bb133111ebn);
  return value ^ (value >> 31n);
}

function generator(seed: bigint): () => number {
  let [first, second] = [splitMix(seed, 1n), splitMix(seed, 2n)];
  return () => {
    const result = word(rotate(word(first * 5n), 7n) * 9n);
    const mixed = first ^ second;
    [first, second] = [word(rotate(first, 24n) ^ mixed ^ (mixed << 16n)), rotate(mixed, 37n)];
    return Number(result >> 12n) / 2 ** 52;
  };
}

function setSeed(seed: number, env: Environment): string {
  if (!(Math.abs(seed) <= 1))
    throw new SqlError('invalid_parameter_value', `setseed parameter ${seed} is out of allowed range [-1,1]`);
  seeded.set(env, generator(BigInt(Math.trunc(seed * (2 ** 52 - 1)))));
  return '';
}

export const RANDOM: Family = [
  fn('random()', (env: Environment) => (seeded.get(env) ?? Math.random)()),
  fn('setseed(float8)', setSeed),
];
