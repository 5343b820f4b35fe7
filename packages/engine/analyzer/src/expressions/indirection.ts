/** Fields and subscripts: `(row).field`, `array[1]`, `array[1:2]` and `document['key']`. */
import { SqlError } from '@quintet/runtime';
import { checkDimensionCount, NO_TYPMOD, TypeOid } from '@quintet/types';
import { asBaseType, canCoerce, coerce, fieldAccess, fieldsOf, tryCoerce } from '../coercion/coerce.ts';
import type { Scope } from '../scope/scope.ts';
import { bodyOf, type Syntax } from '../syntax/parse.ts';
import { typeOf } from '../trees/build.ts';
import type { Expression, Subscript } from '../trees/expression.ts';
import { analyzeExpression } from './analyze-expression.ts';
import { tryFunctionalNotation } from './function-calls.ts';

/** A field's name, or a run of subscripts, which act together. */
export type IndirectionStep = string | readonly Syntax.A_Indices[];

export function indirectionSteps(nodes: readonly Syntax.Node[] | undefined): IndirectionStep[] {
  const steps: (string | Syntax.A_Indices[])[] = [];
  for (const node of nodes ?? []) {
    if (bodyOf(node, 'A_Star')) {
      throw new SqlError('feature_not_supported', 'row expansion via "*" is not supported here');
    }
    const indices = bodyOf(node, 'A_Indices');
    const last = steps.at(-1);
    if (indices && Array.isArray(last)) last.push(indices);
    else steps.push(indices ? [indices] : bodyOf(node, 'String')!.sval!);
  }
  return steps;
}

function arraySubscript(node: Syntax.Node, scope: Scope): Expression {
  const index = tryCoerce(scope.analysis, analyzeExpression(node, scope), TypeOid.int4, NO_TYPMOD, 'assignment');
  if (index) return index;
  throw new SqlError('datatype_mismatch', 'array subscript must have type integer');
}

function pathSubscript(node: Syntax.Node, scope: Scope): Expression {
  const { analysis } = scope;
  const step = analyzeExpression(node, scope);
  const type = [TypeOid.text, TypeOid.int4].find((each) => canCoerce(analysis, step.type, each, 'implicit'));
  if (type) return coerce(analysis, step, type);
  throw new SqlError('datatype_mismatch', `subscript type ${analysis.typeName(step.type)} is not supported`);
}

export function subscript(value: Expression, indices: readonly Syntax.A_Indices[], scope: Scope): Subscript {
  const container = asBaseType(scope.analysis, value);
  const type = scope.analysis.typeOf(container);
  const slice = indices.some((each) => each.is_slice);
  if (!type.element && !type.paths) {
    throw new SqlError(
      'datatype_mismatch',
      `cannot subscript type ${type.displayName()} because it does not support subscripting`,
    );
  }
  const element = type.element ?? type.paths?.element;
  if (type.element) checkDimensionCount(indices.length);
  else if (slice && element)
    throw new SqlError('feature_not_supported', 'slices of fixed-length arrays not implemented');
  else if (slice) throw new SqlError('datatype_mismatch', `${type.name} subscript does not support slices`);

  // Among slices, a lone subscript is an upper bound, and the lower one is 1.
  const one: Syntax.Node = { A_Const: { ival: { ival: 1 }, location: -1 } };
  const bounds = indices.map(({ is_slice, lidx, uidx }) => [slice && !is_slice ? one : lidx, uidx]);
  const analyzeBound = element ? arraySubscript : pathSubscript;
  return {
    kind: 'subscript',
    ...typeOf(container),
    type: element && !slice ? element.oid : type.oid,
    args: [container, ...bounds.flat().flatMap((bound) => (bound ? [analyzeBound(bound, scope)] : []))],
    dimensions: bounds.map(([lower, upper]) => ({ lower: lower !== undefined, upper: upper !== undefined })),
    slice,
    assigns: false,
  };
}

export function trySelectField(row: Expression, name: string, scope: Scope): Expression | undefined {
  const fields = fieldsOf(scope.analysis, row);
  const index = fields?.findIndex((field) => field.name === name) ?? -1;
  return index < 0 ? undefined : fieldAccess(row, fields!, index);
}

function selectField(row: Expression, name: string, scope: Scope): Expression {
  const field = trySelectField(row, name, scope) ?? tryFunctionalNotation(scope, name, row);
  if (field) return field;
  const type = scope.analysis.typeName(row.type);
  if (row.type === TypeOid.record) {
    throw new SqlError('undefined_column', `could not identify column "${name}" in record data type`);
  }
  if (fieldsOf(scope.analysis, row)) {
    throw new SqlError('undefined_column', `column "${name}" not found in data type ${type}`);
  }
  throw new SqlError(
    'wrong_object_type',
    `column notation .${name} applied to type ${type}, which is not a composite type`,
  );
}

export function analyzeIndirection({ arg, indirection }: Syntax.A_Indirection, scope: Scope): Expression {
  return indirectionSteps(indirection).reduce(
    (value: Expression, step) =>
      typeof step === 'string' ? selectField(value, step, scope) : subscript(value, step, scope),
    analyzeExpression(arg!, scope),
  );
}
