/** The body of a function in SQL: how it names its parameters, and how its last statement's row becomes its result. */
import { SqlError } from '@quintet/runtime';
import { baseType, type DataType, NO_TYPMOD, TypeOid } from '@quintet/types';
import { coerce, fieldAccess, fieldsOfType, tryCoerce } from '../coercion/coerce.ts';
import { Analysis, type AnalysisContext } from '../scope/analysis.ts';
import { rowOf, typedAs } from '../trees/build.ts';
import type { Expression, NamedType } from '../trees/expression.ts';
import type { Target } from '../trees/query.ts';
import { parameterOf, type Variables } from './variables.ts';

/** A parameter goes by its number, by its name, or by its name after the function's. */
export function functionParameters(
  { catalog }: AnalysisContext,
  routine: string,
  parameters: readonly NamedType[],
): Variables {
  const find = ([name, field, more]: readonly string[]): Expression | undefined => {
    const index = parameters.findIndex((each, at) => name === each.name || name === `$${at + 1}`);
    if (index < 0 || more !== undefined) return undefined;
    const value = parameterOf(parameters[index]!, index);
    if (field === undefined) return value;
    const fields = fieldsOfType(catalog.type(value.type)) ?? value.fields ?? [];
    const position = fields.findIndex((each) => each.name === field);
    return position < 0 ? undefined : fieldAccess(value, fields, position);
  };
  return {
    conflict: 'use_column',
    find: (parts) => (parts.length > 1 && parts[0] === routine ? find(parts.slice(1)) : undefined) ?? find(parts),
  };
}

/** `columns` are undefined if the last statement returns no rows. */
export function functionResult(
  context: AnalysisContext,
  columns: readonly Target[] | undefined,
  { resultType: type, isProcedure }: { readonly resultType: DataType; readonly isProcedure: boolean },
): Expression {
  const analysis = new Analysis(context);
  const refuse = (detail: string): SqlError =>
    new SqlError(
      'invalid_function_definition',
      `return type mismatch in function declared to return ${type.displayName()}`,
      {
        detail,
      },
    );
  if (!columns) throw refuse("Function's final statement must be SELECT or INSERT/UPDATE/DELETE RETURNING.");
  const base = baseType(type);
  const only = columns.length === 1 ? columns[0]!.expression : undefined;
  if (base.kind !== 'composite' && base.oid !== TypeOid.record) {
    if (!only) throw refuse('Final statement must return exactly one column.');
    const value = tryCoerce(analysis, only, type.oid, NO_TYPMOD, 'assignment');
    if (!value) throw refuse(`Actual return type is ${analysis.typeName(only.type)}.`);
    return value;
  }
  // One column that is a row is the whole result, unless the result is a row whose one field is such a row.
  const isWhole = only && (only.type === TypeOid.record || baseType(analysis.typeOf(only)).kind === 'composite');
  const { fields } = base;
  if (isWhole && !isProcedure && !(fields?.length === 1 && fields[0]!.type.oid === only.type)) {
    const whole =
      only.type === TypeOid.record && !only.fields
        ? only
        : tryCoerce(analysis, only, type.oid, NO_TYPMOD, 'assignment');
    if (whole) return whole;
  }
  if (!fields) return rowOf(columns);
  if (columns.length !== fields.length) {
    throw refuse(`Final statement returns too ${columns.length > fields.length ? 'many' : 'few'} columns.`);
  }
  const values = fields.map((field, index) => {
    const given = columns[index]!.expression;
    const expression = tryCoerce(analysis, given, field.type.oid, field.typmod, 'assignment');
    if (expression) return { name: field.name, expression };
    throw refuse(
      `Final statement returns ${analysis.typeName(given.type)} instead of ${field.type.displayName()} at column ${index + 1}.`,
    );
  });
  if (base.oid === TypeOid.record) return rowOf(values);
  return coerce(
    analysis,
    { kind: 'row', ...typedAs(base), args: values.map(({ expression }) => expression) },
    type.oid,
  );
}
