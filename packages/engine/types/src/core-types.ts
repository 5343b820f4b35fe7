import { int2VectorType, oidVectorType } from './arrays/array-type.ts';
import {
  dateType,
  intervalType,
  timestampType,
  timestamptzType,
  timeType,
  timetzType,
} from './datetime/datetime-types.ts';
import type { DataType } from './declarations/data-type.ts';
import { GEOMETRIC_TYPES } from './geometry/geometric-types.ts';
import { jsonbType, jsonPathType, jsonType } from './json/json-types.ts';
import { numericType } from './numeric/numeric-type.ts';
import { BUILT_IN_RANGES } from './ranges/range-types.ts';
import { anyRecordType } from './records/record-type.ts';
import { boolType } from './scalars/boolean.ts';
import { byteaType } from './scalars/bytea.ts';
import { float4Type, float8Type } from './scalars/floats.ts';
import { int2Type, int4Type, int8Type } from './scalars/integers.ts';
import { cstringType, PLACEHOLDER_TYPES, unknownType, voidType } from './scalars/pseudo-types.ts';
import { cidType, oidType, tidType, xidType } from './scalars/system-identifiers.ts';
import { bpcharType, charType, nameType, nodeTreeType, refcursorType, textType, varcharType } from './scalars/text.ts';
import { SNAPSHOT_TYPES, xid8Type } from './scalars/transaction-ids.ts';
import { bitType, varbitType } from './specialised/bit-string.ts';
import { lsnType } from './specialised/lsn.ts';
import { macAddress8Type, macAddressType } from './specialised/mac-address.ts';
import { moneyType } from './specialised/money.ts';
import { cidrType, inetType } from './specialised/network-address.ts';
import { uuidType } from './specialised/uuid.ts';
import { tsQueryType } from './text-search/ts-query-type.ts';
import { tsVectorType } from './text-search/ts-vector-type.ts';

/** The built-in types that need no catalog. Their array types follow from them. */
export const CORE_TYPES: readonly DataType[] = [
  ...[boolType, int2Type, int4Type, int8Type, float4Type, float8Type, numericType],
  ...[textType, varcharType, bpcharType, nameType, charType, byteaType, refcursorType],
  ...[dateType, timeType, timetzType, timestampType, timestamptzType, intervalType],
  ...[jsonType, jsonbType, jsonPathType, tsVectorType, tsQueryType],
  ...[uuidType, bitType, varbitType, inetType, cidrType, macAddressType, macAddress8Type, moneyType],
  ...BUILT_IN_RANGES.flatMap(({ range, multirange }) => [range, multirange]),
  ...GEOMETRIC_TYPES,
  ...[oidType, xidType, cidType, tidType, lsnType, int2VectorType, oidVectorType, nodeTreeType],
  ...[xid8Type, ...SNAPSHOT_TYPES],
  ...[unknownType, cstringType, voidType, anyRecordType, ...PLACEHOLDER_TYPES],
];
