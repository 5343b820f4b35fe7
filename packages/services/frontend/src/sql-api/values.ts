/** Between SQL values and those of `sql.proto`. */
import type { ParameterInput } from '@quintet/commands';
import { asBuffer, type Value as ValueMessage } from '@quintet/rpc';
import type { DataType, Environment, Value } from '@quintet/types';
import { invalidEncoding } from '../wire/message-reader.ts';

type Kind = NonNullable<ValueMessage['kind']>['$case'];

/** By OID: bool, bytea, int8, int2, int4, float4 and float8. Every other type travels as text. */
const NATIVE_KINDS: Readonly<Record<number, Kind>> = {
  16: 'boolean',
  17: 'binary',
  20: 'bigint',
  21: 'integer',
  23: 'integer',
  700: 'float',
  701: 'float',
};

export function toValueMessage(value: Value, type: DataType, environment: Environment): ValueMessage {
  if (value === null) return { kind: undefined };
  if (type.domain) return toValueMessage(value, type.domain.base, environment);
  const $case = NATIVE_KINDS[type.oid] ?? 'text';
  if ($case === 'text' || $case === 'bigint') return { kind: { $case, value: type.format(value, environment) } };
  return { kind: { $case, value } as ValueMessage['kind'] };
}

export function toParameter({ kind }: ValueMessage): ParameterInput {
  if (!kind) return null;
  if (kind.$case === 'binary') return asBuffer(kind.value);
  return Object.is(kind.value, -0) ? '-0' : checkedText(String(kind.value));
}

/** Protobuf's strings can hold a zero byte, and PostgreSQL's cannot. */
export function checkedText(text: string): string {
  if (text.includes('\0')) throw invalidEncoding(0);
  return text;
}
