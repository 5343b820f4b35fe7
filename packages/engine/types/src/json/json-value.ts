/** A parsed JSON document, as jsonb holds it: numbers are exact, and an object's keys are distinct and in a fixed order. */
import { compareNumerics, formatNumeric, type Numeric, trimScale } from '../numeric/numeric.ts';
import { compareCodePoints } from '../scalars/collation.ts';

export type JsonObject = ReadonlyMap<string, JsonValue>;
export type JsonValue = null | boolean | string | Numeric | readonly JsonValue[] | JsonObject;
export type JsonKind = 'null' | 'string' | 'number' | 'boolean' | 'array' | 'object';

/** A value of the type jsonb. The wrapper tells JSON's null from SQL's. */
export interface Jsonb {
  readonly root: JsonValue;
}

export function isJsonArray(value: JsonValue | undefined): value is readonly JsonValue[] {
  return Array.isArray(value);
}

export function isJsonObject(value: JsonValue | undefined): value is JsonObject {
  return value instanceof Map;
}

export function jsonKind(value: JsonValue): JsonKind {
  if (typeof value !== 'object') return typeof value as 'string' | 'boolean';
  return value === null ? 'null' : isJsonArray(value) ? 'array' : isJsonObject(value) ? 'object' : 'number';
}

export function isJsonScalar(value: JsonValue): boolean {
  return !isJsonArray(value) && !isJsonObject(value);
}

/** Shorter keys come first. Of two equal keys the later one counts. */
export function jsonObject(members: Iterable<readonly [string, JsonValue]>): JsonObject {
  const sized = Array.from(members, (member) => ({ member, bytes: Buffer.byteLength(member[0]) }));
  sized.sort((a, b) => a.bytes - b.bytes || compareCodePoints(a.member[0], b.member[0]));
  return new Map(sized.map(({ member }) => member));
}

/** `indent` is that of the present line, if it is to be laid out on many. */
export function formatJson(value: JsonValue, indent?: string, number = formatNumeric): string {
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  if (isJsonScalar(value)) return number(value as Numeric);
  const deeper = indent === undefined ? undefined : `${indent}    `;
  const parts = isJsonArray(value)
    ? value.map((element) => formatJson(element, deeper, number))
    : Array.from(
        value as JsonObject,
        ([key, member]) => `${JSON.stringify(key)}: ${formatJson(member, deeper, number)}`,
      );
  const inside =
    indent === undefined ? parts.join(', ') : `${parts.map((part) => `\n${deeper}${part}`).join(',')}\n${indent}`;
  return isJsonArray(value) ? `[${inside}]` : `{${inside}}`;
}

export function jsonHashKey(value: JsonValue): string {
  return formatJson(value, undefined, (number) => formatNumeric(trimScale(number)));
}

const RANKS: Readonly<Record<JsonKind, number>> = { null: 0, string: 1, number: 2, boolean: 3, array: 4, object: 5 };

/** By kind, then containers by their size, and only then by what they hold. */
export function compareJson(a: JsonValue, b: JsonValue): number {
  const kind = jsonKind(a);
  if (kind !== jsonKind(b)) return RANKS[kind] - RANKS[jsonKind(b)];
  if (kind === 'string') return compareCodePoints(a as string, b as string);
  if (kind === 'number') return compareNumerics(a as Numeric, b as Numeric);
  if (kind === 'boolean' || kind === 'null') return Number(a) - Number(b);
  const [left, right] = [a, b].map((each) => (isJsonArray(each) ? each : [...(each as JsonObject)].flat()));
  let order = left!.length - right!.length;
  for (let index = 0; order === 0 && index < left!.length; index++) order = compareJson(left![index]!, right![index]!);
  return order;
}
