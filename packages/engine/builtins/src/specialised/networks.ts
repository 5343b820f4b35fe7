/** The functions and operators of `inet` and `cidr`. */
import { SqlError } from '@quintet/runtime';
import {
  type Environment,
  formatAddress,
  hostMask,
  inetType,
  type Int8,
  type NetworkAddress,
  networkOf,
  toInt8,
} from '@quintet/types';
import { comparisons, minAndMax } from '../registry/comparisons.ts';
import { cast, type Family, fn, operator } from '../registry/declare.ts';

function within(inner: NetworkAddress, outer: NetworkAddress): boolean {
  return (
    inner.width === outer.width &&
    inner.prefix >= outer.prefix &&
    networkOf(inner, outer.prefix).address === networkOf(outer).address
  );
}

function strictlyWithin(inner: NetworkAddress, outer: NetworkAddress): boolean {
  return inner.prefix > outer.prefix && within(inner, outer);
}

function requireOneFamily(a: NetworkAddress, b: NetworkAddress, verb: string): void {
  if (a.width !== b.width)
    throw new SqlError('invalid_parameter_value', `cannot ${verb} inet values of different sizes`);
}

function outOfRange(): SqlError {
  return new SqlError('numeric_value_out_of_range', 'result is out of range');
}

function plus(value: NetworkAddress, offset: Int8): NetworkAddress {
  const address = value.address + BigInt(offset);
  if (BigInt.asUintN(value.width, address) !== address) throw outOfRange();
  return { ...value, address };
}

function distance(a: NetworkAddress, b: NetworkAddress): Int8 {
  requireOneFamily(a, b, 'subtract');
  const difference = a.address - b.address;
  if (BigInt.asIntN(64, difference) !== difference) throw outOfRange();
  return toInt8(difference);
}

function bitwise(
  verb: string,
  apply: (a: bigint, b: bigint) => bigint,
): (a: NetworkAddress, b: NetworkAddress) => NetworkAddress {
  return (a, b) => (
    requireOneFamily(a, b, verb),
    { ...a, prefix: Math.max(a.prefix, b.prefix), address: apply(a.address, b.address) }
  );
}

function asHost({ width }: NetworkAddress, address: bigint): NetworkAddress {
  return { width, prefix: width, address: BigInt.asUintN(width, address) };
}

function checkedPrefix({ width }: NetworkAddress, prefix: number): number {
  if (prefix >= -1 && prefix <= width) return prefix === -1 ? width : prefix;
  throw new SqlError('invalid_parameter_value', `invalid mask length: ${prefix}`);
}

function merge(a: NetworkAddress, b: NetworkAddress): NetworkAddress {
  requireOneFamily(a, b, 'merge');
  const differing = a.address === b.address ? 0 : (a.address ^ b.address).toString(2).length;
  return networkOf(a, Math.min(a.prefix, b.prefix, a.width - differing));
}

/** Leaves out the octets or groups that lie wholly past the prefix. */
function abbreviateNetwork(value: NetworkAddress): string {
  const { width, prefix } = value;
  const text = formatAddress(value);
  if (width === 32)
    return `${text
      .split('.')
      .slice(0, Math.max(Math.ceil(prefix / 8), 1))
      .join('.')}/${prefix}`;
  const shown = Math.max(Math.ceil(prefix / 16), 2);
  return `${text.endsWith('::') && text.split(':').length - 2 >= shown ? text.slice(0, -2) : text}/${prefix}`;
}

export const NETWORKS: Family = [
  comparisons('inet'),
  minAndMax(['inet']),
  operator('inet << inet', strictlyWithin),
  operator('inet <<= inet', within),
  operator('inet >> inet', (a: NetworkAddress, b: NetworkAddress) => strictlyWithin(b, a)),
  operator('inet >>= inet', (a: NetworkAddress, b: NetworkAddress) => within(b, a)),
  operator('inet && inet', (a: NetworkAddress, b: NetworkAddress) => within(a, b) || within(b, a)),
  operator('~ inet', (value: NetworkAddress) => ({ ...asHost(value, ~value.address), prefix: value.prefix })),
  operator(
    'inet & inet',
    bitwise('AND', (a, b) => a & b),
  ),
  operator(
    'inet | inet',
    bitwise('OR', (a, b) => a | b),
  ),
  operator('inet + int8', plus),
  operator('int8 + inet', (offset: Int8, value: NetworkAddress) => plus(value, offset)),
  operator('inet - int8', (value: NetworkAddress, offset: Int8) => plus(value, -BigInt(offset))),
  operator('inet - inet', distance),
  cast('inet as text', (value: NetworkAddress) => `${formatAddress(value)}/${value.prefix}`),
  fn(['cidr(inet)', 'network(inet)'], (value: NetworkAddress) => networkOf(value)),
  fn('abbrev(inet)', (value: NetworkAddress, env: Environment) => inetType.format(value, env)),
  fn('abbrev(cidr)', abbreviateNetwork),
  fn('host(inet)', formatAddress),
  fn('family(inet)', ({ width }: NetworkAddress) => (width === 32 ? 4 : 6)),
  fn('masklen(inet)', ({ prefix }: NetworkAddress) => prefix),
  fn('broadcast(inet)', (value: NetworkAddress) => ({ ...value, address: value.address | hostMask(value) })),
  fn('hostmask(inet)', (value: NetworkAddress) => asHost(value, hostMask(value))),
  fn('netmask(inet)', (value: NetworkAddress) => asHost(value, ~hostMask(value))),
  fn('set_masklen(inet, int4)', (value: NetworkAddress, prefix: number) => ({
    ...value,
    prefix: checkedPrefix(value, prefix),
  })),
  fn('set_masklen(cidr, int4)', (value: NetworkAddress, prefix: number) =>
    networkOf(value, checkedPrefix(value, prefix)),
  ),
  fn('inet_merge(inet, inet)', merge),
  fn('inet_same_family(inet, inet)', (a: NetworkAddress, b: NetworkAddress) => a.width === b.width),
];
