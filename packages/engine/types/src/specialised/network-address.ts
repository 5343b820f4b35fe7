/**
 * `inet` is a host with the length of its network's prefix. `cidr` is the same with no bits set past the prefix.
 * On disk: | family (1) | prefix length (1) | the address (4 or 16) |
 */
import { isIPv6 } from 'node:net';
import { SqlError } from '@quintet/runtime';
import type { DataType } from '../declarations/data-type.ts';
import { comparePrimitives, defineType, invalidInput } from '../declarations/define-type.ts';

export interface NetworkAddress {
  /** The address's length in bits. */
  readonly width: 32 | 128;
  readonly prefix: number;
  readonly address: bigint;
}

const FAMILIES = { 32: 2, 128: 3 } as const;

export function hostMask({ width, prefix }: NetworkAddress): bigint {
  return (1n << BigInt(width - prefix)) - 1n;
}

export function networkOf(value: NetworkAddress, prefix = value.prefix): NetworkAddress {
  return { ...value, prefix, address: value.address & ~hostMask({ ...value, prefix }) };
}

function hexOf({ width, address }: Pick<NetworkAddress, 'width' | 'address'>): string {
  return address.toString(16).padStart(width / 4, '0');
}

function bytesOf(value: Pick<NetworkAddress, 'width' | 'address'>): Buffer {
  return Buffer.from(hexOf(value), 'hex');
}

function fromBytes(bytes: Buffer, prefix: number): NetworkAddress {
  return { width: bytes.length === 4 ? 32 : 128, prefix, address: BigInt(`0x${bytes.toString('hex')}`) };
}

/** The longest run of two or more zero groups becomes `::`. An embedded IPv4 address keeps its dots. */
export function formatAddress(value: NetworkAddress): string {
  const { width, address } = value;
  const dotted = (): string => bytesOf({ width: 32, address: address & 0xffffffffn }).join('.');
  if (width === 32) return dotted();
  if (address >> 32n === 0xffffn) return `::ffff:${dotted()}`;
  if (address >> 32n === 0n && address > 0xffffn) return `::${dotted()}`;
  const text = hexOf(value)
    .match(/..../g)!
    .map((group) => parseInt(group, 16).toString(16))
    .join(':');
  const [longest] = [...text.matchAll(/(?:^|:)0(?::0)+(?::|$)/g)].sort(
    (a, b) => b[0].split('0').length - a[0].split('0').length,
  );
  return longest ? `${text.slice(0, longest.index)}::${text.slice(longest.index + longest[0].length)}` : text;
}

function parseVersion6(text: string): Buffer {
  const groups = (part = ''): string[] =>
    part
      .split(':')
      .filter(Boolean)
      .map((group) =>
        group.includes('.') ? Buffer.from(group.split('.').map(Number)).toString('hex') : group.padStart(4, '0'),
      );
  const [head, tail] = text.split('::');
  const end = groups(tail).join('');
  return Buffer.from(
    groups(head)
      .join('')
      .padEnd(32 - end.length, '0') + end,
    'hex',
  );
}

/** Without a prefix, a network has that of its historical class, or more if more octets are given. */
function classfulPrefix([first = 0, ...rest]: readonly number[]): number {
  if (first === 224 && rest.length === 0) return 4;
  return Math.max(
    first >= 240 ? 32 : first >= 224 ? 8 : first >= 192 ? 24 : first >= 128 ? 16 : 8,
    8 * (rest.length + 1),
  );
}

function parseAddress(text: string, name: string): NetworkAddress {
  const [, host = '', length] = /^([\da-f:.]+)(?:\/(\d{1,3}))?$/i.exec(text) ?? [];
  let value: NetworkAddress | undefined;
  if (isIPv6(host)) value = fromBytes(parseVersion6(host), Number(length ?? 128));
  else if (/^\d{1,3}(\.\d{1,3}){0,3}$/.test(host)) {
    const octets = host.split('.').map(Number);
    const prefix = Number(length ?? (name === 'cidr' ? classfulPrefix(octets) : 32));
    const complete = name === 'cidr' || prefix >> 3 <= octets.length;
    if (complete && octets.every((octet) => octet < 256))
      value = fromBytes(Buffer.concat([Buffer.from(octets)], 4), prefix);
  }
  if (!value || value.prefix > value.width) throw invalidInput(name, text);
  if (name === 'inet' || (value.address & hostMask(value)) === 0n) return value;
  throw new SqlError('invalid_text_representation', `invalid cidr value: "${text}"`, {
    detail: 'Value has bits set to right of mask.',
  });
}

/** By the part of the network that both have, then by the prefix, and last by the host. */
function compareAddresses(a: NetworkAddress, b: NetworkAddress): number {
  const shared = Math.min(a.prefix, b.prefix);
  return (
    a.width - b.width ||
    comparePrimitives(networkOf(a, shared).address, networkOf(b, shared).address) ||
    a.prefix - b.prefix ||
    comparePrimitives(a.address, b.address)
  );
}

function defineAddress(name: 'inet' | 'cidr'): DataType<NetworkAddress> {
  return defineType<NetworkAddress>(name, {
    disk: {
      read: (bytes, _view, offset, size) => fromBytes(bytes.subarray(offset + 2, offset + size), bytes[offset + 1]!),
      size: ({ width }) => 2 + width / 8,
      write: (value, bytes, _view, offset) =>
        bytes.set([FAMILIES[value.width], value.prefix, ...bytesOf(value)], offset),
    },
    parse: (text) => parseAddress(text, name),
    format: (value) =>
      formatAddress(value) + (name === 'inet' && value.prefix === value.width ? '' : `/${value.prefix}`),
    send: (value) =>
      Buffer.from([FAMILIES[value.width], value.prefix, Number(name === 'cidr'), value.width / 8, ...bytesOf(value)]),
    receive(bytes) {
      const value = bytes.length === 8 || bytes.length === 20 ? fromBytes(bytes.subarray(4), bytes[1]!) : undefined;
      const fits =
        value && bytes[0] === FAMILIES[value.width] && bytes[3] === value.width / 8 && value.prefix <= value.width;
      if (fits && (name === 'inet' || (value.address & hostMask(value)) === 0n)) return value;
      throw new SqlError('invalid_binary_representation', `invalid external "${name}" value`);
    },
    compare: compareAddresses,
    hashKey: (value) => `${hexOf(value)}/${value.prefix}`,
  });
}

export const inetType = defineAddress('inet');
export const cidrType = defineAddress('cidr');
