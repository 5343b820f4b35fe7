/** The string types. All are UTF-8 on disk. */
import { SqlError, unsupported } from '@quintet/runtime';
import type { Collation, DataType } from '../declarations/data-type.ts';
import type { Environment } from '../declarations/environment.ts';
import { comparePrimitives, defineType, itself, type TypeBehaviour } from '../declarations/define-type.ts';
import { characterLength, clipToBytes, MAX_NAME_BYTES, sliceCharacters, trimPadding } from './characters.ts';
import { compareCodePoints } from './collation.ts';
import { clientEncoding } from './encodings.ts';
import { UTF8 } from './utf8-codec.ts';

/** The modifiers of the string types and of `numeric` count the four bytes of a varlena's header. */
export const TYPMOD_BIAS = 4;
const MAX_DECLARED_LENGTH = 10 * 1024 * 1024;
const PADDINGS = Array.from({ length: 256 }, (_, length) => ' '.repeat(length));

export function compareText(a: string, b: string, collation?: Pick<Collation, 'compare'>): number {
  return collation ? collation.compare(a, b) : compareCodePoints(a, b);
}

/** The binary form of a type that sends with this is the same as its text. */
export function sendText(value: string, env: Environment): Buffer {
  return clientEncoding(env).encode(value);
}

/** For any type whose values are strings. `fit` checks or adjusts each one that comes from outside. */
export function textBehaviour(fit: (text: string, typmod: number) => string = itself): TypeBehaviour<string> {
  return {
    disk: UTF8,
    parse: fit,
    format: itself,
    receive: (bytes, typmod, env) => fit(clientEncoding(env).decode(bytes), typmod),
    send: sendText,
    compare: compareText,
    hashKey: itself,
  };
}

/** Only an explicit cast may cut off anything but spaces. */
function cutToLength(text: string, typmod: number, explicit: boolean, type: DataType): string {
  const limit = typmod - TYPMOD_BIAS;
  if (limit < 0 || text.length <= limit) return text;
  if (!explicit && characterLength(trimPadding(text)) > limit) {
    throw new SqlError('string_data_right_truncation', `value too long for type ${type.displayName(typmod)}`);
  }
  return sliceCharacters(text, 0, limit);
}

export function fitVarchar(text: string, typmod: number, explicit = false): string {
  return cutToLength(text, typmod, explicit, varcharType);
}

export function fitBpchar(text: string, typmod: number, explicit = false): string {
  const cut = cutToLength(text, typmod, explicit, bpcharType);
  const missing = typmod - TYPMOD_BIAS - characterLength(cut);
  return missing > 0 ? cut + (PADDINGS[missing] ?? ' '.repeat(missing)) : cut;
}

function packLength(typeName: string, modifiers: readonly number[]): number {
  const [length = 0] = modifiers;
  if (modifiers.length !== 1) throw new SqlError('invalid_parameter_value', 'invalid type modifier');
  if (length < 1) throw new SqlError('invalid_parameter_value', `length for type ${typeName} must be at least 1`);
  if (length > MAX_DECLARED_LENGTH) {
    throw new SqlError('invalid_parameter_value', `length for type ${typeName} cannot exceed ${MAX_DECLARED_LENGTH}`);
  }
  return length + TYPMOD_BIAS;
}

export const textType = defineType('text', textBehaviour());

/** The name of a cursor. */
export const refcursorType = defineType('refcursor', { ...textBehaviour(), compare: undefined, hashKey: undefined });

export const varcharType: DataType<string> = defineType('varchar', {
  ...textBehaviour((text, typmod) => fitVarchar(text, typmod)),
  packTypmod: (modifiers) => packLength('varchar', modifiers),
  nameWithTypmod: (typmod) => `character varying(${typmod - TYPMOD_BIAS})`,
});

/** Padding counts for nothing. Most values differ in a letter or a digit, and so need not be trimmed. */
function comparePadded(a: string, b: string, collation?: Collation): number {
  if (a === b) return 0;
  let at = 0;
  while (at < a.length && at < b.length && a.charCodeAt(at) === b.charCodeAt(at)) at++;
  if (collation?.locale === undefined && at < a.length && at < b.length) {
    const unitA = a.charCodeAt(at);
    const unitB = b.charCodeAt(at);
    if (Math.min(unitA, unitB) > 0x20 && Math.max(unitA, unitB) < 0x80) return unitA - unitB;
  }
  return compareText(trimPadding(a), trimPadding(b), collation);
}

/** `character(n)`, whose trailing spaces are stored and shown but do not count. */
export const bpcharType: DataType<string> = defineType('bpchar', {
  ...textBehaviour((text, typmod) => fitBpchar(text, typmod)),
  packTypmod: (modifiers) => packLength('char', modifiers),
  nameWithTypmod: (typmod) => `character(${typmod - TYPMOD_BIAS})`,
  compare: comparePadded,
  hashKey: trimPadding,
});

/** `"char"`: one byte, held as the string with that character code, which for zero is empty. */
export const charType = defineType<string>('char', {
  disk: {
    read: (bytes, _view, offset) => byteToChar(bytes[offset]!),
    write: (value, bytes, _view, offset) => void (bytes[offset] = value.charCodeAt(0) || 0),
  },
  parse: (text) =>
    byteToChar(/^\\[0-3][0-7]{2}$/.test(text) ? parseInt(text.slice(1), 8) : (Buffer.from(text)[0] ?? 0)),
  format: (value) => (value < '\x80' ? value : `\\${value.charCodeAt(0).toString(8)}`),
  compare: comparePrimitives,
  hashKey: itself,
});

/** An identifier: 64 bytes on disk, padded with zeros. A subscript reads one of them, counting from 0. */
export const nameType: DataType<string> = {
  ...defineType('name', {
    ...textBehaviour((text) => clipToBytes(text, MAX_NAME_BYTES)),
    disk: {
      read: (bytes, _view, offset) => bytes.toString(undefined, offset, bytes.indexOf(0, offset)),
      write: UTF8.write,
    },
  }),
  paths: {
    element: charType,
    fetch(name, [index, further]) {
      const isInside = further === undefined && Number(index) >= 0 && Number(index) <= MAX_NAME_BYTES;
      return isInside ? byteToChar(Buffer.from(name)[Number(index)] ?? 0) : null;
    },
    assign() {
      throw unsupported('assigning to a byte of a name');
    },
  },
};

export function byteToChar(byte: number): string {
  return byte === 0 ? '' : String.fromCharCode(byte);
}

/** A tree that the analyzer has stored. It can be read as text, but not written. */
export const nodeTreeType = defineType(
  'pg_node_tree',
  textBehaviour(() => {
    throw new SqlError('feature_not_supported', 'cannot accept a value of type pg_node_tree');
  }),
);
