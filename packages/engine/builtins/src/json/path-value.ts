/** What an SQL/JSON path works on: JSON values, and the dates and times that `.datetime()` makes of strings. */
import { isJsonArray, isJsonObject, type JsonKind, jsonKind, type JsonObject, type JsonValue } from '@quintet/types';
import { PathDatetime } from './path-datetime.ts';

export type PathValue = JsonValue | PathDatetime;

export function kindOf(value: PathValue): JsonKind | 'datetime' {
  return value instanceof PathDatetime ? 'datetime' : jsonKind(value);
}

export function isArray(value: PathValue): value is readonly JsonValue[] {
  return !(value instanceof PathDatetime) && isJsonArray(value);
}

export function isObject(value: PathValue): value is JsonObject {
  return !(value instanceof PathDatetime) && isJsonObject(value);
}

export function isScalar(value: PathValue): boolean {
  return !isArray(value) && !isObject(value);
}

export function toJson(value: PathValue): JsonValue {
  return value instanceof PathDatetime ? value.toString() : value;
}
