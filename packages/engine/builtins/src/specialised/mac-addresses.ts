import { SqlError } from '@quintet/runtime';
import { macAddress, macBytes, widenMacAddress } from '@quintet/types';
import { comparisons } from '../registry/comparisons.ts';
import { cast, type Family, fn, operator } from '../registry/declare.ts';

function mapBytes(address: string, change: (byte: number, index: number) => number): string {
  return macAddress(macBytes(address).map(change));
}

function narrow(address: string): string {
  if (address.slice(9, 14) === 'ff:fe') return address.slice(0, 8) + address.slice(14);
  throw new SqlError('numeric_value_out_of_range', 'macaddr8 data out of range to convert to macaddr', {
    hint: 'Only an address with FF and FE as its fourth and fifth bytes can be converted.',
  });
}

export const MAC_ADDRESSES: Family = [
  ['macaddr', 'macaddr8'].map((type) => [
    comparisons(type, type, { native: 'all' }),
    operator(`~ ${type}`, (a: string) => mapBytes(a, (byte) => ~byte)),
    operator(`${type} & ${type}`, (a: string, b: string) => mapBytes(a, (byte, index) => byte & macBytes(b)[index]!)),
    operator(`${type} | ${type}`, (a: string, b: string) => mapBytes(a, (byte, index) => byte | macBytes(b)[index]!)),
    fn(`trunc(${type})`, (a: string) => mapBytes(a, (byte, index) => (index < 3 ? byte : 0))),
  ]),
  fn('macaddr8_set7bit(macaddr8)', (a: string) => mapBytes(a, (byte, index) => (index === 0 ? byte | 2 : byte))),
  cast('macaddr as macaddr8', widenMacAddress),
  cast('macaddr8 as macaddr', narrow),
];
