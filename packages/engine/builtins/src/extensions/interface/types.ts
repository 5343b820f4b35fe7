/** An extension's type, as the engine wants one. */
import { BTREE_KEYS, type OperatorClass } from '@quintet/access';
import { INVALID_OID, type Oid } from '@quintet/runtime';
import { byteaType, type DataType, type Datum, quoteIdentifier } from '@quintet/types';
import { VERDICTS } from '../../registry/comparisons.ts';
import { guarded } from './foreign-code.ts';
import type { ExtensionFunction, ExtensionType } from './module.ts';

/** Its array type has the next OID. */
export function declareType(declared: ExtensionType, oid: Oid): DataType {
  const { name, compare, key } = declared;
  const [parse, format] = [
    guarded((text: string) => declared.parse(text)),
    guarded((value: Datum) => declared.format(value)),
  ];
  const encode = guarded((value: Datum) => Buffer.from(declared.encode?.(value) ?? Buffer.from(format(value))));
  const decode = guarded((bytes: Buffer) => (declared.decode ? declared.decode(bytes) : parse(bytes.toString())));
  return {
    oid,
    name,
    namespace: INVALID_OID,
    kind: 'base',
    category: 'U',
    preferred: false,
    collation: INVALID_OID,
    arrayOid: (oid + 1) as Oid,
    disk: {
      length: byteaType.disk.length,
      alignment: byteaType.disk.alignment,
      storage: 'extended',
      read: (bytes, _view, offset, size) => decode(Buffer.from(bytes.subarray(offset, offset + size))),
      size: (value) => encode(value).length,
      write: (value, bytes, _view, offset) => void encode(value).copy(bytes, offset),
    },
    displayName: () => quoteIdentifier(name),
    parse: (text) => parse(text),
    format: (value) => format(value),
    receive: (bytes) => decode(Buffer.from(bytes)),
    send: (value) => encode(value),
    ...(compare && key && { compare: guarded((a: Datum, b: Datum) => compare(a, b)), hashKey: guarded(key) }),
  };
}

/** It has the OID after those of the type's operators. */
export function btreeClassOf({ oid: type, name }: DataType): OperatorClass {
  const oid = (type + 14) as Oid;
  return { oid, family: oid, name: `${name}_ops`, method: 'btree', type, isDefault: true, bind: () => BTREE_KEYS };
}

export function comparisonsOf({ name, compare }: DataType): ExtensionFunction[] {
  const words = { '=': 'eq', '<>': 'ne', '<': 'lt', '<=': 'le', '>': 'gt', '>=': 'ge' };
  return (compare ? VERDICTS : []).map(({ name: operator, holds }) => ({
    signature: `${name}_${words[operator]}(${name}, ${name})`,
    returns: 'bool',
    volatility: 'immutable',
    operator,
    body: (a: Datum, b: Datum) => holds(compare!(a, b)),
  }));
}
