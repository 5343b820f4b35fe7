/** Named composite types, and the type `record` of rows that have no name. */
import { INVALID_OID, type Oid, SqlError } from '@quintet/runtime';
import { type Collation, type DataType, type Field, NO_TYPMOD, type RecordValue } from '../declarations/data-type.ts';
import { defineType } from '../declarations/define-type.ts';
import { TypeOid } from '../declarations/oids.ts';
import { compareMembers, memberKey } from '../declarations/type-relations.ts';
import type { TypeIdentity } from '../user-defined/type-identity.ts';
import { type Attribute, receiveRecord, recordDiskForm, type RecordShape, sendRecord } from './record-codec.ts';
import { formatRecord, parseRecord } from './record-text.ts';

export function checkComparable(a: RecordValue, b: RecordValue, index: number): void {
  const [typeOfA, typeOfB] = [a.fields[index]?.type, b.fields[index]?.type];
  if (!typeOfA || !typeOfB) {
    throw new SqlError('datatype_mismatch', 'cannot compare record types with different numbers of columns');
  }
  if (typeOfA.oid !== typeOfB.oid) {
    const names = `${typeOfA.displayName()} and ${typeOfB.displayName()}`;
    throw new SqlError(
      'datatype_mismatch',
      `cannot compare dissimilar column types ${names} at record column ${index + 1}`,
    );
  }
}

/** Field by field, and only as far as the first difference. */
export function compareRecords(a: RecordValue, b: RecordValue, collationOf?: (oid: Oid) => Collation): number {
  for (let index = 0; index < a.fields.length || index < b.fields.length; index++) {
    if (a.fields !== b.fields) checkComparable(a, b, index);
    const { type, collation } = a.fields[index]!;
    const order = compareMembers(
      type,
      a.values[index]!,
      b.values[index]!,
      collation ? collationOf?.(collation) : undefined,
    );
    if (order !== 0) return order;
  }
  return 0;
}

function recordKey({ fields, values }: RecordValue): string {
  return fields.map(({ type }, index) => memberKey(type, values[index]!)).join('');
}

/**
 * The shapes of the anonymous records that have been written out, as when a sort spills. A shape's position here is
 * the typmod in the record's header. No table can hold such a record, so the numbers need not outlive the process.
 */
const anonymousShapes: RecordShape[] = [];
const typmodsBySignature = new Map<string, number>();
const shapesByFields = new WeakMap<readonly Field[], RecordShape>();

function anonymousShape({ fields }: RecordValue): RecordShape {
  let shape = shapesByFields.get(fields);
  if (!shape) {
    const signature = JSON.stringify(
      fields.map(({ name, type, typmod, collation }) => [name, type.oid, typmod, collation]),
    );
    const typmod = typmodsBySignature.get(signature) ?? anonymousShapes.length;
    typmodsBySignature.set(signature, typmod);
    shapesByFields.set(fields, (shape = anonymousShapes[typmod] = { typmod, attributes: fields, fields }));
  }
  return shape;
}

function refuseInput(): never {
  throw new SqlError('feature_not_supported', 'input of anonymous composite types is not implemented');
}

/** `record` itself. It works on any RecordValue, by the fields that the value carries. */
export const anyRecordType = defineType<RecordValue>('record', {
  disk: recordDiskForm(TypeOid.record, anonymousShape, (typmod) => anonymousShapes[typmod]!),
  parse: refuseInput,
  format: formatRecord,
  receive: refuseInput,
  send: sendRecord,
  compare: (a, b) => compareRecords(a, b),
  hashKey: recordKey,
});

/** `record`, where its fields are known. */
export function recordType(fields: readonly Field[]): DataType<RecordValue> {
  return { ...anyRecordType, fields };
}

export function compositeType(
  identity: TypeIdentity,
  attributes: readonly Attribute[],
  collationOf: (oid: Oid) => Collation,
): DataType<RecordValue> {
  const fields = attributes.filter(({ dropped }) => !dropped);
  const shape: RecordShape = { typmod: NO_TYPMOD, attributes, fields };
  const theShape = (): RecordShape => shape;
  return {
    ...identity,
    kind: 'composite',
    category: 'C',
    preferred: false,
    collation: INVALID_OID,
    fields,
    disk: recordDiskForm(identity.oid, theShape, theShape),
    parse: (text, _typmod, env) => parseRecord(text, fields, env),
    format: formatRecord,
    receive: (bytes, _typmod, env) => receiveRecord(bytes, fields, env),
    send: sendRecord,
    compare: fields.every(({ type }) => type.compare) ? (a, b) => compareRecords(a, b, collationOf) : undefined,
    hashKey: fields.every(({ type }) => type.hashKey) ? recordKey : undefined,
  };
}
