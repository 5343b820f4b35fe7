import {
  checkMoney,
  divideNumerics,
  divisionByZero,
  type Int8,
  isFiniteNumeric,
  multiplyNumerics,
  type Numeric,
  numeric,
  outOfRange,
  roundNumeric,
  roundHalfToEven,
} from '@quintet/types';
import { comparisons, minAndMax } from '../registry/comparisons.ts';
import { aggregate, cast, type Family, fold, operator } from '../registry/declare.ts';

const CENTS = 100;

function add(a: Int8, b: Int8): Int8 {
  return checkMoney(BigInt(a) + BigInt(b));
}

function nonZero<T extends Int8>(divisor: T): T {
  if (divisor === 0) throw divisionByZero();
  return divisor;
}

function rounded(cents: number): Int8 {
  if (!Number.isFinite(cents)) throw outOfRange('money');
  return checkMoney(BigInt(roundHalfToEven(cents)));
}

function fromNumeric(amount: Numeric): Int8 {
  if (!isFiniteNumeric(amount)) throw outOfRange('money');
  return checkMoney(BigInt(roundNumeric(multiplyNumerics(amount, numeric(CENTS)), 0).coefficient));
}

export const MONEY: Family = [
  comparisons('money', 'money', { native: 'all' }),
  minAndMax(['money']),
  aggregate('sum(money)', fold(add)),
  operator('money + money', add),
  operator('money - money', (a: Int8, b: Int8) => add(a, -BigInt(b))),
  operator('money / money', (a: Int8, b: Int8) => Number(a) / Number(nonZero(b))),
  ['int2', 'int4', 'int8'].map((type) => [
    operator([`money * ${type}`, `${type} * money`], (a: Int8, b: Int8) => checkMoney(BigInt(a) * BigInt(b))),
    operator(`money / ${type}`, (a: Int8, b: Int8) => checkMoney(BigInt(a) / BigInt(nonZero(b)))),
  ]),
  ['float4', 'float8'].map((type) => [
    operator([`money * ${type}`, `${type} * money`], (a: Int8, b: Int8) => rounded(Number(a) * Number(b))),
    operator(`money / ${type}`, (a: Int8, b: number) => rounded(Number(a) / nonZero(b))),
  ]),
  cast('money as numeric', (cents: Int8) => divideNumerics(numeric(cents), numeric(CENTS), 2)),
  cast('numeric as money', fromNumeric),
  cast(['int4 as money', 'int8 as money'], (amount: Int8) => fromNumeric(numeric(amount))),
];
