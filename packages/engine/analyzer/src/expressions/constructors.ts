/** ARRAY[...] and ROW(...). */
import { SqlError } from '@quintet/runtime';
import { coerce } from '../coercion/coerce.ts';
import { resultOf } from '../coercion/collations.ts';
import { unify } from '../coercion/common-type.ts';
import { arrayTypeOf, type ResolvedType } from '../coercion/type-names.ts';
import type { Scope } from '../scope/scope.ts';
import { bodyOf, type Syntax } from '../syntax/parse.ts';
import { rowOf } from '../trees/build.ts';
import type { Expression } from '../trees/expression.ts';
import { analyzeExpression } from './analyze-expression.ts';
import { analyzeValueList } from './column-references.ts';

const MAX_ROW_FIELDS = 1664;

export function analyzeArray(node: Syntax.A_ArrayExpr, scope: Scope, wanted?: ResolvedType): Expression {
  const { analysis } = scope;
  const elements = (node.elements ?? []).map((element) => {
    const nested = bodyOf(element, 'A_ArrayExpr');
    return nested ? analyzeArray(nested, scope, wanted) : analyzeExpression(element, scope);
  });
  const ofArrays = elements.some((element) => analysis.typeOf(element).kind === 'array');
  if (wanted) {
    const member = ofArrays ? wanted.type : wanted.type.element!;
    const args = elements.map((element) => coerce(analysis, element, member.oid, wanted.typmod, 'explicit'));
    return { kind: 'array', ...resultOf(analysis, wanted.type.oid, args, wanted.typmod), args, ofArrays };
  }
  if (elements.length === 0) {
    throw new SqlError('indeterminate_datatype', 'cannot determine type of empty array', {
      hint: 'Explicitly cast to the desired type, for example ARRAY[]::integer[].',
    });
  }
  const { typed, values } = unify(analysis, elements, 'ARRAY');
  const type = ofArrays ? typed.type : arrayTypeOf(analysis.catalog, analysis.typeOf(typed)).oid;
  return { kind: 'array', ...typed, type, args: values, ofArrays };
}

export function analyzeRow(node: Syntax.RowExpr, scope: Scope): Expression {
  const values = analyzeValueList(node.args ?? [], scope);
  if (values.length > MAX_ROW_FIELDS) {
    throw new SqlError('too_many_columns', `ROW expressions can have at most ${MAX_ROW_FIELDS} entries`);
  }
  return rowOf(values.map((expression, index) => ({ name: `f${index + 1}`, expression })));
}
