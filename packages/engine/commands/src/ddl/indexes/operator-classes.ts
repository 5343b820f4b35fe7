/** A B-tree orders its keys by their type's `compare`, so naming an operator class changes little. */
import { qualifiedName, type Syntax } from '@quintet/analyzer';
import type { Catalog } from '@quintet/catalog';
import { SqlError } from '@quintet/runtime';
import { baseType, type DataType } from '@quintet/types';

const GENERIC_CLASSES: Partial<Record<DataType['kind'], string>> = {
  array: 'array',
  enum: 'enum',
  composite: 'record',
};

/**
 * Checks the class that an index's column names. Returns it if it is one of the `_pattern_ops`, which order by code
 * point whatever the collation.
 */
export function resolveOperatorClass(
  catalog: Catalog,
  { opclass, opclassopts }: Syntax.IndexElem,
  keyType: DataType,
): string | undefined {
  if (!opclass) return undefined;
  const { name } = qualifiedName(opclass);
  const [, subject = '', pattern] = /^(.+?)(_pattern)?_ops$/.exec(name) ?? [];
  const isGeneric = Object.values(GENERIC_CLASSES).includes(subject);
  const classType = isGeneric ? undefined : catalog.findType({ schema: 'pg_catalog', name: subject });
  if (pattern ? classType?.category !== 'S' : !isGeneric && !classType?.compare) {
    throw new SqlError('undefined_object', `operator class "${name}" does not exist for access method "btree"`);
  }
  const type = baseType(keyType);
  const fits = classType
    ? classType.oid === type.oid || catalog.findCast(type.oid, classType.oid)?.method === 'relabel'
    : GENERIC_CLASSES[type.kind] === subject;
  if (!fits)
    throw new SqlError(
      'datatype_mismatch',
      `operator class "${name}" does not accept data type ${keyType.displayName()}`,
    );
  if (opclassopts) throw new SqlError('invalid_parameter_value', `operator class ${name} has no options`);
  return pattern && name;
}
