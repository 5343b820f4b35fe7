/**
 * Declares a built-in type. Its name selects PostgreSQL's facts (OID, category, size, alignment), so a
 * declaration holds only behaviour:
 *
 *     export const xidType = defineType<number>('xid', { disk: UINT32, parse, format: String, hashKey: itself });
 */
import { SqlError } from '@quintet/runtime';
import { typeFacts } from '../facts/type-facts.ts';
import { type DataType, type Datum, type DiskForm, NO_TYPMOD } from './data-type.ts';
import { NamespaceOid } from './oids.ts';

export type DiskCodec<T extends Datum> = Pick<DiskForm<T>, 'read' | 'write' | 'inlineRead'> &
  Partial<Pick<DiskForm<T>, 'size'>>;

export interface TypeBehaviour<T extends Datum>
  extends
    Pick<DataType<T>, 'parse' | 'format' | 'compare' | 'hashKey' | 'packTypmod' | 'element'>,
    Partial<Pick<DataType<T>, 'receive' | 'send'>> {
  /** A type of fixed length needs no `size`. */
  readonly disk: DiskCodec<T>;
  /** The type's name with a modifier, which is never NO_TYPMOD. */
  nameWithTypmod?(typmod: number): string;
}

/**
 * Without `send` and `receive`, the binary form is the disk form: as it stands for a varlena or a string of bytes,
 * and in network order for a number.
 */
export function defineType<T extends Datum>(name: string, behaviour: TypeBehaviour<T>): DataType<T> {
  const { oid, arrayOid, collation, category, preferred, pseudo, length, alignment, storage, displayName } =
    typeFacts(name);
  const { disk: codec, nameWithTypmod, ...rest } = behaviour;
  const { read, write, inlineRead, size = () => length } = codec;
  const disk: DiskForm<T> = { length, alignment, storage, read, size, write, inlineRead };
  const isNumber = length === alignment;
  return {
    oid,
    name,
    namespace: NamespaceOid.pg_catalog,
    kind: pseudo ? 'pseudo' : 'base',
    category,
    preferred,
    collation,
    arrayOid,
    disk,
    displayName: (typmod = NO_TYPMOD) => (typmod >= 0 && nameWithTypmod ? nameWithTypmod(typmod) : displayName),
    receive(bytes) {
      if (length > 0) checkBinaryLength(bytes, length);
      const ordered = isNumber ? Buffer.from(bytes).reverse() : bytes;
      return read(ordered, viewOf(ordered), 0, ordered.length);
    },
    send(value) {
      const bytes = Buffer.allocUnsafe(size(value)).fill(0);
      write(value, bytes, viewOf(bytes), 0);
      return isNumber ? bytes.reverse() : bytes;
    },
    ...rest,
  };
}

export function viewOf(bytes: Buffer): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function checkBinaryLength(bytes: Buffer, length: number): void {
  if (bytes.length < length) throw new SqlError('protocol_violation', 'insufficient data left in message');
  if (bytes.length > length) throw new SqlError('invalid_binary_representation', 'incorrect binary data format');
}

export function invalidInput(typeName: string, text: string): SqlError {
  return new SqlError('invalid_text_representation', `invalid input syntax for type ${typeName}: "${text}"`);
}

/** The `hashKey` of a type whose values are primitives with one form each. */
export function itself<T>(value: T): T {
  return value;
}

/** The `compare` of the types whose values JavaScript orders rightly. Numbers and bigints may be mixed. */
export function comparePrimitives<T extends number | bigint | boolean | string>(a: T, b: T): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

/** Strips what C's `isspace` calls space, which is less than `String.trim` strips. */
export function trimSpace(text: string): string {
  let start = 0;
  let end = text.length;
  while (start < end && isSpace(text.charCodeAt(start))) start++;
  while (end > start && isSpace(text.charCodeAt(end - 1))) end--;
  return text.slice(start, end);
}

export function isSpace(code: number): boolean {
  return code === 32 || (code >= 9 && code <= 13);
}
