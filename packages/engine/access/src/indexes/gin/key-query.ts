/** What an operator asks of a value's keys. `tags @> '{a,b}'` is `every([key a, key b])`. */
import type { Datum } from '@quintet/types';
import type { KeyClass } from '../index-method.ts';
import type { Bytes } from '../pages/byte-strings.ts';

export type KeyQuery =
  | { readonly kind: 'key'; readonly key: Bytes }
  /** A key between the two, which both count. */
  | { readonly kind: 'range'; readonly low: Bytes; readonly high: Bytes }
  /** At least `count` of the parts hold. */
  | { readonly kind: 'some'; readonly count: number; readonly parts: readonly KeyQuery[] }
  /** The value has no keys. */
  | { readonly kind: 'keyless' }
  /** The value is not null. */
  | { readonly kind: 'anything' };

export interface KeyProbe {
  /** It holds of every value that the operator accepts. */
  readonly query: KeyQuery;
  /** It holds of no others. */
  readonly exact: boolean;
}

export interface GinClass extends KeyClass<KeyProbe> {
  /** They may repeat. */
  keysOf(value: Datum): Iterable<Bytes>;
}

export const ANYTHING: KeyQuery = { kind: 'anything' };
export const KEYLESS: KeyQuery = { kind: 'keyless' };

export function hasKey(key: Bytes): KeyQuery {
  return { kind: 'key', key };
}

export function atLeast(count: number, parts: readonly KeyQuery[]): KeyQuery {
  const telling = parts.filter(({ kind }) => kind !== 'anything');
  count -= parts.length - telling.length;
  if (count <= 0) return ANYTHING;
  return count === 1 && telling.length === 1 ? telling[0]! : { kind: 'some', count, parts: telling };
}

export function allOf(parts: readonly KeyQuery[]): KeyQuery {
  return atLeast(parts.length, parts);
}

export function anyOf(parts: readonly KeyQuery[]): KeyQuery {
  return atLeast(1, parts);
}
