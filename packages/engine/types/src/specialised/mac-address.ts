/** A MAC address is held in its usual spelling, `08:00:2b:01:02:03`, which sorts as its bytes do. */
import { SqlError } from '@quintet/runtime';
import type { DataType } from '../declarations/data-type.ts';
import {
  checkBinaryLength,
  comparePrimitives,
  defineType,
  invalidInput,
  itself,
  trimSpace,
} from '../declarations/define-type.ts';

export function macBytes(address: string): Buffer {
  return Buffer.from(address.replaceAll(':', ''), 'hex');
}

export function macAddress(bytes: Iterable<number>): string {
  return Array.from(bytes, (byte) => (byte & 0xff).toString(16).padStart(2, '0')).join(':');
}

/** Six bytes become eight with `ff:fe` in their middle. */
export function widenMacAddress(address: string): string {
  return address.length > 17 ? address : `${address.slice(0, 8)}:ff:fe${address.slice(8)}`;
}

const GROUPED = /^(?:[\da-f]{6}[:-]?[\da-f]{6}|[\da-f]{4}([.-])[\da-f]{4}\1[\da-f]{4})$/i;
const SIX_OCTETS = /^[\da-f]+([:-])(?:[\da-f]+\1){4}[\da-f]+$/i;
/** Any pair of digits may be followed by a separator, so long as it is always the same one. */
const SIX_OR_EIGHT_PAIRS = /^(?:[\da-f]{2}[:.-]?){6}(?:(?:[\da-f]{2}[:.-]?){2})?$/i;

function fromDigits(text: string): string {
  return macAddress(Buffer.from(text.replace(/[:.-]/g, ''), 'hex'));
}

function parseSix(text: string): string {
  const trimmed = trimSpace(text);
  if (GROUPED.test(trimmed)) return fromDigits(trimmed);
  if (!SIX_OCTETS.test(trimmed)) throw invalidInput('macaddr', text);
  const octets = trimmed.split(/[:-]/).map((octet) => parseInt(octet, 16));
  if (octets.every((octet) => octet <= 0xff)) return macAddress(octets);
  throw new SqlError('numeric_value_out_of_range', `invalid octet value in "macaddr" value: "${text}"`);
}

function parseEight(text: string): string {
  const trimmed = trimSpace(text);
  if (!SIX_OR_EIGHT_PAIRS.test(trimmed) || new Set(trimmed.match(/[:.-]/g)).size > 1)
    throw invalidInput('macaddr8', text);
  return widenMacAddress(fromDigits(trimmed));
}

function macType(name: string, length: number, parse: (text: string) => string): DataType<string> {
  return defineType<string>(name, {
    disk: {
      read: (bytes, _view, offset) => macAddress(bytes.subarray(offset, offset + length)),
      write: (value, bytes, _view, offset) => void macBytes(value).copy(bytes, offset),
    },
    parse,
    format: itself,
    receive(bytes) {
      if (bytes.length !== 6) checkBinaryLength(bytes, length);
      return parse(macAddress(bytes));
    },
    compare: comparePrimitives,
    hashKey: itself,
  });
}

export const macAddressType = macType('macaddr', 6, parseSix);
export const macAddress8Type = macType('macaddr8', 8, parseEight);
