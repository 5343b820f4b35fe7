/** Makes a range type together with its multirange type. The six built-in pairs are made as users' are. */
import { INVALID_OID } from '@quintet/runtime';
import { dateType, timestampType, timestamptzType } from '../datetime/datetime-types.ts';
import { checkDate, isFiniteDate } from '../datetime/date.ts';
import { type Collation, type DataType, NO_TYPMOD } from '../declarations/data-type.ts';
import type { Environment } from '../declarations/environment.ts';
import { NamespaceOid } from '../declarations/oids.ts';
import { checkedMember, memberKey } from '../declarations/type-relations.ts';
import { typeFacts } from '../facts/type-facts.ts';
import { BinaryReader, lengthAndValue, words } from '../layout/binary-message.ts';
import { numericType } from '../numeric/numeric-type.ts';
import { addExactly, checkInt4, checkInt8, type Int8 } from '../scalars/int8.ts';
import { int4Type, int8Type } from '../scalars/integers.ts';
import type { TypeIdentity } from '../user-defined/type-identity.ts';
import { compareMultiranges } from './multirange-algebra.ts';
import { RangeAlgebra, type Successor } from './range-algebra.ts';
import { flagsOf, multirangeCodec, rangeCodec, rangeFromFlags } from './range-codec.ts';
import { formatRange, scanMultirange, scanRange, type WrittenRange } from './range-text.ts';
import {
  EMPTY_RANGE,
  type MultirangeValue,
  type RangeBound,
  type RangeFamily,
  type RangeValue,
} from './range-value.ts';

export interface RangeOptions {
  readonly collation?: Collation | undefined;
  readonly successor?: Successor | undefined;
}

export function rangeFamily(
  rangeIdentity: TypeIdentity,
  multirangeIdentity: TypeIdentity,
  subtype: DataType,
  { collation, successor }: RangeOptions,
): RangeFamily {
  const algebra = new RangeAlgebra((a, b) => subtype.compare!(a, b, collation), successor);
  const layout = { length: -1, alignment: subtype.disk.alignment === 8 ? 8 : 4, storage: 'extended' } as const;
  const common = { category: 'R', preferred: false, collation: INVALID_OID };

  function read(written: WrittenRange, env: Environment): RangeValue {
    const parsed = (bound: RangeBound): RangeBound =>
      bound.value === null
        ? bound
        : { ...bound, value: checkedMember(subtype, subtype.parse(bound.value as string, NO_TYPMOD, env), env) };
    return written ? algebra.make(parsed(written[0]), parsed(written[1])) : EMPTY_RANGE;
  }

  function receive(bytes: Buffer, env: Environment): RangeValue {
    const reader = new BinaryReader(bytes);
    const { empty, lower, upper } = rangeFromFlags(reader.byte(), () => reader.required(subtype, env));
    reader.finish();
    return empty ? EMPTY_RANGE : algebra.make(lower, upper);
  }

  const key = (value: RangeValue): string =>
    flagsOf(value) + ' ' + memberKey(subtype, value.lower.value) + memberKey(subtype, value.upper.value);

  const range: DataType<RangeValue> = {
    ...rangeIdentity,
    ...common,
    kind: 'range',
    get ranges() {
      return family;
    },
    disk: { ...layout, ...rangeCodec(rangeIdentity.oid, subtype) },
    parse: (text, _typmod, env) => read(scanRange(text), env),
    format: (value, env) => formatRange(value, (element) => subtype.format(element, env)),
    receive: (bytes, _typmod, env) => receive(bytes, env),
    send(value, env) {
      const bounds = [value.lower.value, value.upper.value].filter((bound) => bound !== null);
      return Buffer.concat([
        Buffer.of(flagsOf(value)),
        ...bounds.flatMap((bound) => lengthAndValue(subtype, bound, env)),
      ]);
    },
    compare: (a, b) => algebra.compare(a, b),
    hashKey: subtype.hashKey && key,
  };

  const multirange: DataType<MultirangeValue> = {
    ...multirangeIdentity,
    ...common,
    kind: 'multirange',
    get ranges() {
      return family;
    },
    disk: { ...layout, ...multirangeCodec(multirangeIdentity.oid, subtype) },
    parse: (text, _typmod, env) => algebra.union(scanMultirange(text).map((written) => read(written, env))),
    format: (value, env) => `{${value.map((each) => range.format(each, env)).join(',')}}`,
    receive(bytes, _typmod, env) {
      const reader = new BinaryReader(bytes);
      const ranges: RangeValue[] = [];
      for (let count = reader.word() >>> 0; count > 0; count--) ranges.push(reader.required(range, env));
      reader.finish();
      return algebra.union(ranges);
    },
    send: (value, env) =>
      Buffer.concat([words(value.length), ...value.flatMap((each) => lengthAndValue(range, each, env))]),
    compare: (a, b) => compareMultiranges(algebra, a, b),
    hashKey: subtype.hashKey && ((value) => value.map(key).join()),
  };

  const family: RangeFamily = { subtype, collation: collation?.oid ?? INVALID_OID, algebra, range, multirange };
  return family;
}

function builtIn(prefix: string, subtype: DataType, successor?: Successor): RangeFamily {
  const identity = (name: string): TypeIdentity => {
    const { oid, arrayOid } = typeFacts(name);
    return { oid, arrayOid, name, namespace: NamespaceOid.pg_catalog, displayName: () => name };
  };
  return rangeFamily(identity(`${prefix}range`), identity(`${prefix}multirange`), subtype, { successor });
}

export const BUILT_IN_RANGES: readonly RangeFamily[] = [
  builtIn('int4', int4Type, (value: number) => checkInt4(value + 1)),
  builtIn('int8', int8Type, (value: Int8) => checkInt8(addExactly(value, 1))),
  builtIn('num', numericType),
  builtIn('ts', timestampType),
  builtIn('tstz', timestamptzType),
  builtIn('date', dateType, (date: number) => (isFiniteDate(date) ? checkDate(date + 1) : undefined)),
];
