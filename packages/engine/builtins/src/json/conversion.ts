/** From SQL values to JSON. One walk serves both types: a builder says what to make of each part. */
import { SqlError } from '@quintet/runtime';
import {
  type ArrayValue,
  baseType,
  type DataType,
  type Environment,
  formatJson,
  type Jsonb,
  jsonObject,
  type JsonValue,
  parseJson,
  parseNumeric,
  type RecordValue,
  TypeOid,
  type Value,
} from '@quintet/types';

/** How json spaces what it builds, which differs from function to function. */
export interface Spacing {
  readonly comma: string;
  readonly colon?: string;
  readonly padding?: string;
}

export interface Builder<Node> {
  literal(value: null | boolean | string): Node;
  number(text: string): Node;
  json(text: string): Node;
  jsonb(root: JsonValue): Node;
  array(elements: Node[], spacing: Spacing): Node;
  object(members: [string, Node][], spacing: Spacing): Node;
}

export const TEXT_BUILDER: Builder<string> = {
  literal: (value) => JSON.stringify(value),
  number: (text) => text,
  json: (text) => text,
  jsonb: (root) => formatJson(root),
  array: (elements, { comma }) => `[${elements.join(comma)}]`,
  object: (members, { comma, colon = ':', padding = '' }) =>
    `{${padding}${members.map(([key, node]) => JSON.stringify(key) + colon + node).join(comma)}${padding}}`,
};

export const BINARY_BUILDER: Builder<JsonValue> = {
  literal: (value) => value,
  number: parseNumeric,
  json: parseJson,
  jsonb: (root) => root,
  array: (elements) => elements,
  object: jsonObject,
};

const TIGHT: Spacing = { comma: ',' };
const NUMBERS = new Set([TypeOid.int2, TypeOid.int4, TypeOid.int8, TypeOid.float4, TypeOid.float8, TypeOid.numeric]);
const DATES = new Set([TypeOid.date, TypeOid.timestamp, TypeOid.timestamptz]);

/** Dates are in the form of ISO 8601, whatever DateStyle says. */
function scalarText(type: DataType, value: NonNullable<Value>, env: Environment): string {
  if (!DATES.has(type.oid)) return type.format(value, env);
  const iso = { setting: (name: string) => (name === 'DateStyle' ? 'ISO, MDY' : env.setting(name)) } as Environment;
  return type
    .format(value, iso)
    .replace(/ (?=\d)/, 'T')
    .replace(/(T[\d:.]+[-+]\d\d)(?!:)/, '$1:00');
}

export function isContainer(type: DataType): boolean {
  const { element, kind, oid } = baseType(type);
  return element !== undefined || kind === 'composite' || oid === TypeOid.record;
}

/** `spacing` is for the outermost container alone. */
export function toJson<Node>(
  builder: Builder<Node>,
  declared: DataType,
  value: Value,
  env: Environment,
  spacing = TIGHT,
): Node {
  const type = baseType(declared);
  if (value === null || typeof value === 'boolean') return builder.literal(value);
  if (type.oid === TypeOid.json) return builder.json(value as string);
  if (type.oid === TypeOid.jsonb) return builder.jsonb((value as Jsonb).root);
  if (type.element) {
    const { lengths, elements } = value as ArrayValue;
    let position = 0;
    const dimension = (depth: number): Node =>
      depth > 0 && depth === lengths.length
        ? toJson(builder, type.element!, elements[position++]!, env)
        : builder.array(
            Array.from({ length: lengths[depth] ?? 0 }, () => dimension(depth + 1)),
            depth === 0 ? spacing : TIGHT,
          );
    return dimension(0);
  }
  if (isContainer(type)) {
    const { fields, values } = value as RecordValue;
    return builder.object(
      fields.map((field, index) => [field.name, toJson(builder, field.type, values[index]!, env)]),
      spacing,
    );
  }
  const text = scalarText(type, value, env);
  return NUMBERS.has(type.oid) && /\d/.test(text) ? builder.number(text) : builder.literal(text);
}

export function toKey(type: DataType, value: Value, env: Environment): string {
  if (value === null) throw new SqlError('invalid_parameter_value', 'field name must not be null');
  const base = baseType(type);
  if (isContainer(base) || base.oid === TypeOid.json || base.oid === TypeOid.jsonb) {
    throw new SqlError('invalid_parameter_value', 'key value must be scalar, not array, composite, or json');
  }
  return typeof value === 'boolean' ? String(value) : scalarText(base, value, env);
}
