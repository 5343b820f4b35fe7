/** An enum's value is the OID of its label's row in `pg_enum`, so labels can be renamed and added between others. */
import { INVALID_OID, type Oid, SqlError } from '@quintet/runtime';
import type { DataType, EnumLabel } from '../declarations/data-type.ts';
import { itself } from '../declarations/define-type.ts';
import { decodeText } from '../scalars/characters.ts';
import { oidType } from '../scalars/system-identifiers.ts';
import type { TypeIdentity } from './type-identity.ts';

/**
 * `labels` are in order. A statement may meet a label that was added after it began, so `findLater` is asked for
 * any that is not among them.
 */
export function enumType(
  identity: TypeIdentity,
  labels: readonly EnumLabel[],
  findLater: (oid: Oid) => EnumLabel | undefined,
): DataType<number> {
  const byOid = new Map<number, EnumLabel>(labels.map((label) => [label.oid, label]));
  const byName = new Map(labels.map((label) => [label.name, label]));

  function labelOf(value: number): EnumLabel {
    const label = byOid.get(value) ?? findLater(value as Oid);
    if (!label) throw new SqlError('invalid_binary_representation', `invalid internal value for enum: ${value}`);
    return label;
  }

  function parse(text: string): number {
    const label = byName.get(text);
    if (!label) {
      throw new SqlError(
        'invalid_text_representation',
        `invalid input value for enum ${identity.displayName()}: "${text}"`,
      );
    }
    checkLabelIsUsable(label, identity);
    return label.oid;
  }

  return {
    ...identity,
    kind: 'enum',
    category: 'E',
    preferred: false,
    collation: INVALID_OID,
    labels,
    disk: oidType.disk,
    parse,
    format: (value) => labelOf(value).name,
    receive: (bytes) => parse(decodeText(bytes)),
    send: (value) => Buffer.from(labelOf(value).name),
    compare: (a, b) => (a === b ? 0 : labelOf(a).order - labelOf(b).order),
    hashKey: itself,
  };
}

/** A label that may yet be rolled back must not reach an index, where it would outlive its meaning. */
export function checkLabelIsUsable(label: EnumLabel, type: TypeIdentity): void {
  if (!label.uncommitted) return;
  throw new SqlError(
    'unsafe_new_enum_value_usage',
    `unsafe use of new value "${label.name}" of enum type ${type.displayName()}`,
    { hint: 'New enum values must be committed before they can be used.' },
  );
}
