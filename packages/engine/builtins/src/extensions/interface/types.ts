/** An extension's type, as the engine wants one. */
import { BTREE_KEYS, type OperatorClass } from '@quintet/access';
import { INVALID_OID, type Oid } from '@quintet/runtime';
import {
  byteaType,
  type CastDeclaration,
  type Collation,
  type DataType,
  type Datum,
  quoteIdentifier,
  textType,
  TypeOid,
} from '@quintet/types';
import { hashCodes } from '../../indexing/operator-classes.ts';
import { VERDICTS } from '../../registry/comparisons.ts';
import { guarded } from './foreign-code.ts';
import type { BoundFunction } from './functions.ts';
import type { ExtensionType } from './module.ts';

/** Its array type has the next OID. */
export function declareType(declared: ExtensionType, oid: Oid): DataType {
  const { name, compare, key, isString } = declared;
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
    category: isString ? 'S' : 'U',
    preferred: false,
    collation: isString ? textType.collation : INVALID_OID,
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
    ...(isString &&
      !declared.encode && {
        receive: (bytes, typmod, env) => parse(textType.receive(bytes, typmod, env)),
        send: (value, env) => textType.send(format(value), env),
      }),
    ...(compare && key && { compare: guarded(compare), hashKey: guarded(key) }),
  };
}

/** They have the OIDs after those of the type's operators. */
export function classesOf({ oid: type, name, compare }: DataType): OperatorClass[] {
  const methods = compare ? { btree: () => BTREE_KEYS, hash: hashCodes } : {};
  return Object.entries(methods).map(([method, bind], index) => {
    const oid = (type + 14 + index) as Oid;
    return { oid, family: oid, name: `${name}_ops`, method, type, isDefault: true, bind };
  });
}

/**
 * A string is one of the other string types as it stands. The way back leads through `parse`, and needs no cast.
 * Nothing refers to a cast by its OID, so these borrow the type's.
 */
export function castsOf({ oid: source, category }: DataType): (CastDeclaration & { readonly oid: Oid })[] {
  return (category === 'S' ? [TypeOid.text, TypeOid.varchar] : []).map((target, index) => ({
    oid: (source + index) as Oid,
    source,
    target,
    context: 'implicit',
    method: 'relabel',
  }));
}

export function comparisonsOf({ name, compare }: DataType): BoundFunction[] {
  const words = { '=': 'eq', '<>': 'ne', '<': 'lt', '<=': 'le', '>': 'gt', '>=': 'ge' };
  return (compare ? VERDICTS : []).map(({ name: operator, holds }) => {
    const under = (collation?: Collation) => (a: Datum, b: Datum) => holds(compare!(a, b, collation));
    return {
      signature: `${name}_${words[operator]}(${name}, ${name})`,
      returns: 'bool',
      volatility: 'immutable',
      operator,
      body: under(),
      bind: ({ collation }) => under(collation),
    };
  });
}
