/** The array type that goes with each type. */
import { INVALID_OID } from '@quintet/runtime';
import { type ArrayValue, type Collation, type DataType, NO_TYPMOD } from '../declarations/data-type.ts';
import { defineType } from '../declarations/define-type.ts';
import { checkedMember, compareMembers, memberKey } from '../declarations/type-relations.ts';
import { int2Type } from '../scalars/integers.ts';
import { oidType } from '../scalars/system-identifiers.ts';
import { arrayCodec, receiveArray, sendArray } from './array-codec.ts';
import { formatArray, parseArray } from './array-text.ts';
import { arrayOf, formatBounds } from './array-value.ts';

/** By elements first, and by shape only where those agree. */
export function compareArrays(element: DataType, a: ArrayValue, b: ArrayValue, collation?: Collation): number {
  const shared = Math.min(a.elements.length, b.elements.length);
  for (let index = 0; index < shared; index++) {
    const order = compareMembers(element, a.elements[index]!, b.elements[index]!, collation);
    if (order !== 0) return order;
  }
  const shape = ({ elements, lengths, lowerBounds }: ArrayValue): number[] => [
    elements.length,
    lengths.length,
    ...lengths,
    ...lowerBounds,
  ];
  const shapeOfB = shape(b);
  return shape(a).reduce((order, part, index) => order || part - shapeOfB[index]!, 0);
}

function arrayKey(element: DataType, array: ArrayValue): string {
  return formatBounds(array) + array.elements.map((value) => memberKey(element, value)).join('');
}

function makeArrayType(element: DataType, name: string): DataType<ArrayValue> {
  const isPseudo = element.kind === 'pseudo';
  return {
    oid: element.arrayOid,
    name,
    namespace: element.namespace,
    kind: 'array',
    category: isPseudo ? element.category : 'A',
    preferred: false,
    collation: element.collation,
    arrayOid: INVALID_OID,
    element,
    disk: { length: -1, alignment: element.disk.alignment === 8 ? 8 : 4, storage: 'extended', ...arrayCodec(element) },
    displayName: (typmod) => `${element.displayName(typmod)}[]`,
    packTypmod: element.packTypmod,
    parse: (text, typmod, env) =>
      parseArray(
        text,
        (item) => checkedMember(element, item === null ? null : element.parse(item, typmod, env), env),
        element.delimiter,
      ),
    format: (array, env) => formatArray(array, (value) => element.format(value, env), element.delimiter),
    receive: (bytes, typmod, env) => receiveArray(element, bytes, typmod, env),
    send: (array, env) => sendArray(element, array, env),
    compare: element.compare && ((a, b, collation) => compareArrays(element, a, b, collation)),
    hashKey: element.hashKey && ((array) => arrayKey(element, array)),
  };
}

const arrayTypes = new WeakMap<DataType, DataType<ArrayValue>>();

/** `element` must have an `arrayOid`. Asking twice gives the same object. */
export function arrayType(element: DataType, name = `_${element.name}`): DataType<ArrayValue> {
  let type = arrayTypes.get(element);
  if (!type) arrayTypes.set(element, (type = makeArrayType(element, name)));
  return type;
}

/** The catalogs' lists: arrays that count from 0, written as numbers with spaces between. */
function vectorType(name: string, element: DataType<number>): DataType<ArrayValue> {
  const { disk, send, receive, compare, hashKey } = arrayType(element);
  return defineType<ArrayValue>(name, {
    element,
    disk,
    send,
    receive,
    compare,
    hashKey,
    parse: (text, _typmod, env) =>
      vectorOf((text.match(/\S+/g) ?? []).map((item) => element.parse(item, NO_TYPMOD, env))),
    format: (vector) => vector.elements.join(' '),
  });
}

export function vectorOf(elements: readonly number[]): ArrayValue {
  return arrayOf(elements, 0);
}

export const int2VectorType = vectorType('int2vector', int2Type);
export const oidVectorType = vectorType('oidvector', oidType);
