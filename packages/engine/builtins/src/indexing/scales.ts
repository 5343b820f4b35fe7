/**
 * Scalars as bytes, so that one operator class can serve every type. The bytes may say less than the value (a large
 * integer loses its last digits, and long text its end), which costs nothing but a few more rows to check.
 */
import { AFTER_ALL_BYTES, type Bytes, type IndexOperator, floatBytes, textBytes } from '@quintet/access';
import { SqlError } from '@quintet/runtime';
import {
  type Collation,
  type DataType,
  type Datum,
  type NetworkAddress,
  type Numeric,
  type ZonedTime,
  baseType,
  hostMask,
  numericToFloat,
} from '@quintet/types';

export interface Scale {
  /** Equal values have equal bytes. */
  bytesOf(value: Datum): Bytes;
  /** A lesser value never has greater bytes. */
  readonly isOrdered: boolean;
}

const MAX_BYTES = 200;
const MICROSECONDS_PER_SECOND = 1e6;
/** Their `hashKey` is a number that is in their order. */
const NUMBERS = new Set(
  'bool int2 int4 int8 oid tid float4 float8 money date time timestamp timestamptz interval pg_lsn'.split(' '),
);
/** The same with a string. */
const STRINGS = new Set('text varchar bpchar name bytea uuid bit varbit macaddr macaddr8'.split(' '));

/** Text that two values share just when they are equal. */
export function identityOf(type: DataType): (value: Datum) => string {
  return (value) => {
    if (type.hashKey) return String(type.hashKey(value));
    throw new SqlError('undefined_function', `could not identify an equality operator for type ${type.displayName()}`);
  };
}

export function scaleOf(anyType: DataType, collation: Collation | undefined): Scale {
  const type = baseType(anyType);
  const name = type.kind === 'base' ? type.name : '';
  const numeric = (position: (value: never) => number): Scale => ({
    bytesOf: (value) => floatBytes(position(value as never)),
    isOrdered: true,
  });
  if (NUMBERS.has(name)) return numeric((value) => Number(type.hashKey!(value)));
  if (name === 'numeric') return numeric((value: Numeric) => numericToFloat(value));
  if (name === 'timetz') return numeric(({ micros, offset }: ZonedTime) => micros - offset * MICROSECONDS_PER_SECOND);
  const identity = identityOf(type);
  return {
    bytesOf: (value) => textBytes(identity(value)).slice(0, MAX_BYTES),
    isOrdered: STRINGS.has(name) && !collation?.locale,
  };
}

/** The bytes between which those of the values that meet a comparison lie. Undefined if the scale cannot tell. */
export function spanFor(
  { bytesOf, isOrdered }: Scale,
  { name, comparison, operand, collation }: IndexOperator,
): ((value: Datum) => readonly [low: Bytes, high: Bytes]) | undefined {
  if (comparison === '=') return (value) => [bytesOf(value), bytesOf(value)];
  if (comparison === '<>') return () => ['', AFTER_ALL_BYTES];
  if (!isOrdered) return undefined;
  if (name === '^@' && operand.name === 'text') return (value) => [bytesOf(value), bytesOf(value) + AFTER_ALL_BYTES];
  const order = operand.name === 'text' && /^~[<>]=?~$/.test(name) ? name[1] : !collation?.locale && comparison?.[0];
  if (order === '<') return (value) => ['', bytesOf(value)];
  return order === '>' ? (value) => [bytesOf(value), AFTER_ALL_BYTES] : undefined;
}

/** The first and the last address of a value's network, each after a byte for its family. */
export function networkEnds(value: NetworkAddress): [first: Bytes, last: Bytes] {
  const { width, address } = value;
  const bytesOf = (end: bigint): Bytes =>
    String.fromCharCode(width) + Buffer.from(end.toString(16).padStart(width / 4, '0'), 'hex').toString('latin1');
  return [bytesOf(address & ~hostMask(value)), bytesOf(address | hostMask(value))];
}
