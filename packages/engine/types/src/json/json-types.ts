/** `json` keeps its text as written. `jsonb` keeps what the text means. */
import { SqlError } from '@quintet/runtime';
import type { DataType } from '../declarations/data-type.ts';
import { defineType, type TypeBehaviour } from '../declarations/define-type.ts';
import { decodeText } from '../scalars/characters.ts';
import { textType } from '../scalars/text.ts';
import { childAt, edited } from './json-editing.ts';
import { JsonScanner, parseJson } from './json-scanner.ts';
import {
  compareJson,
  formatJson,
  isJsonArray,
  isJsonScalar,
  type Jsonb,
  jsonHashKey,
  type JsonValue,
} from './json-value.ts';
import { JSONB_DISK } from './jsonb-codec.ts';
import { JSON_PATH_DISK } from './path-codec.ts';
import { parseJsonPath } from './path-parser.ts';
import { formatJsonPath, type JsonPath } from './path-syntax.ts';

const BINARY_VERSION = 1;

function checkJson(text: string): string {
  new JsonScanner(text).whole((scanner) => scanner.raw());
  return text;
}

/** The binary form is a version byte and then the text. */
function textForms<T extends object>(
  parse: (text: string) => T,
  format: (value: T) => string,
): Omit<TypeBehaviour<T>, 'disk'> {
  return {
    parse,
    format,
    send: (value) => Buffer.from(String.fromCharCode(BINARY_VERSION) + format(value)),
    receive(bytes) {
      if (bytes[0] === BINARY_VERSION) return parse(decodeText(bytes.subarray(1)));
      throw new SqlError('invalid_binary_representation', `unsupported version number ${bytes[0]}`);
    },
  };
}

export const jsonType = defineType<string>('json', {
  disk: textType.disk,
  parse: checkJson,
  format: (text) => text,
  receive: (bytes) => checkJson(decodeText(bytes)),
});

/** At the top, the empty array comes before even the scalars. */
function compareDocuments(a: JsonValue, b: JsonValue): number {
  const precedes = (x: JsonValue, y: JsonValue): boolean => isJsonArray(x) && x.length === 0 && isJsonScalar(y);
  return precedes(a, b) ? -1 : precedes(b, a) ? 1 : compareJson(a, b);
}

export const jsonbType: DataType<Jsonb> = {
  ...defineType<Jsonb>('jsonb', {
    disk: JSONB_DISK,
    ...textForms(
      (text): Jsonb => ({ root: parseJson(text) }),
      ({ root }) => formatJson(root),
    ),
    compare: (a, b) => compareDocuments(a.root, b.root),
    hashKey: ({ root }) => jsonHashKey(root),
  }),
  paths: {
    fetch(container, path) {
      const root = path.reduce<JsonValue | undefined>(childAt, container.root);
      return root === undefined ? null : { root };
    },
    assign(container, path, value) {
      if (path.includes(null))
        throw new SqlError('null_value_not_allowed', 'jsonb subscript in assignment must not be null');
      const start = container ? container.root : typeof path[0] === 'number' ? [] : new Map();
      return { root: edited(start, path, { mode: 'assign', value: value === null ? null : (value as Jsonb).root }) };
    },
  },
};

export const jsonPathType = defineType<JsonPath>('jsonpath', {
  disk: JSON_PATH_DISK,
  ...textForms(parseJsonPath, formatJsonPath),
});
