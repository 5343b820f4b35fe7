/** The values in the `(name = value, ...)` of CREATE AGGREGATE and CREATE OPERATOR, which the parser takes for types. */
import { bodyOf, itemsOf, qualifiedName, resolveTypeName, type Syntax } from '@quintet/analyzer';
import type { QualifiedName } from '@quintet/catalog';
import { SqlError } from '@quintet/runtime';
import type { DataType } from '@quintet/types';
import type { SchemaChange } from '../schema-change.ts';

function namesIn({ arg, defname }: Syntax.DefElem): Syntax.Node[] {
  const names = bodyOf(arg, 'TypeName')?.names ?? (bodyOf(arg, 'String') ? [arg!] : itemsOf(arg));
  if (names.length > 0) return names;
  throw new SqlError('syntax_error', `argument of ${defname} must be a name`);
}

export function definedName(option: Syntax.DefElem): QualifiedName {
  return qualifiedName(namesIn(option));
}

export function definedType({ catalog }: SchemaChange, option: Syntax.DefElem): DataType {
  return resolveTypeName(catalog, bodyOf(option.arg, 'TypeName') ?? { names: namesIn(option) }).type;
}
