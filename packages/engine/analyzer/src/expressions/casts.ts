import { type Oid, SqlError } from '@quintet/runtime';
import { baseType, TypeOid } from '@quintet/types';
import { coerce } from '../coercion/coerce.ts';
import { resolveTypeName } from '../coercion/type-names.ts';
import type { Analysis } from '../scope/analysis.ts';
import type { Scope } from '../scope/scope.ts';
import { formatName, qualifiedName } from '../syntax/names.ts';
import { at, bodyOf, type Syntax } from '../syntax/parse.ts';
import { typeOf } from '../trees/build.ts';
import type { Expression } from '../trees/expression.ts';
import { analyzeExpression, locationOf } from './analyze-expression.ts';
import { analyzeArray } from './constructors.ts';

export function analyzeCast(node: Syntax.TypeCast, scope: Scope): Expression {
  const { type, typmod } = resolveTypeName(scope.analysis.catalog, node.typeName!);
  // ARRAY[...]::t[] casts each element, so they need no common type of their own.
  const array = bodyOf(node.arg, 'A_ArrayExpr');
  const base = baseType(type);
  const value =
    array && base.element
      ? analyzeArray(array, scope, { type: base, typmod: type.domain?.baseTypmod ?? typmod })
      : analyzeExpression(node.arg!, scope);
  const location = value.type === TypeOid.unknown ? locationOf(node.arg!) : node.location;
  const cast = at(location, () => coerce(scope.analysis, value, type.oid, typmod, 'explicit'));
  if (cast.typmod === typmod || cast.type !== type.oid || cast.kind !== 'column') return cast;
  return { kind: 'conversion', ...typeOf(cast), typmod, args: [cast], method: 'relabel', cast: 'explicit' };
}

export function resolveCollation(analysis: Pick<Analysis, 'catalog'>, names: readonly Syntax.Node[] | undefined): Oid {
  const name = qualifiedName(names);
  const collation = analysis.catalog.findCollation(name);
  if (collation) return collation.oid;
  throw new SqlError('undefined_object', `collation "${formatName(name)}" for encoding "UTF8" does not exist`);
}

export function analyzeCollate(node: Syntax.CollateClause, scope: Scope): Expression {
  const value = analyzeExpression(node.arg!, scope);
  const type = scope.analysis.typeOf(value);
  if (type.collation === 0 && type.oid !== TypeOid.unknown) {
    throw new SqlError('datatype_mismatch', `collations are not supported by type ${type.displayName()}`);
  }
  return {
    kind: 'conversion',
    ...typeOf(value),
    collation: resolveCollation(scope.analysis, node.collname),
    explicitCollation: true,
    args: [value],
    method: 'collate',
    cast: 'explicit',
  };
}
