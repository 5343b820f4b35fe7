/** Questions about a type that look through domains and into containers. */
import { SqlError } from '@quintet/runtime';
import type { Collation, DataType, Value } from './data-type.ts';
import type { Environment } from './environment.ts';

/** The type under any number of domains. */
export function baseType(type: DataType): DataType {
  return type.domain ? baseType(type.domain.base) : type;
}

function lacking(what: string, type: DataType): SqlError {
  return new SqlError('undefined_function', `could not identify ${what} for type ${type.displayName()}`);
}

/** Orders two members of a container, where nulls are equal and come last. */
export function compareMembers(type: DataType, a: Value, b: Value, collation: Collation | undefined): number {
  if (!type.compare) throw lacking('a comparison function', type);
  return a === null || b === null ? Number(a === null) - Number(b === null) : type.compare(a, b, collation);
}

/** A member's share of its container's `hashKey`. The length in front keeps neighbours from running together. */
export function memberKey(type: DataType, value: Value): string {
  if (!type.hashKey) throw lacking('an equality operator', type);
  if (value === null) return '-';
  const key = String(type.hashKey(value));
  return `${key.length}:${key}`;
}

/** Passes a member that was just read from text or binary through the constraints of its domain, if it has one. */
export function checkedMember(type: DataType, value: Value, env: Environment): Value {
  if (type.domain) env.checkDomain(type, value);
  return value;
}
