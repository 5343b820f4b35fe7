/** Values for a table's columns: converted to their types, with defaults, and perhaps for just a part of a column. */
import type { Catalog, Column, Relation } from '@quintet/catalog';
import { SqlError } from '@quintet/runtime';
import { type DataType, TypeOid } from '@quintet/types';
import { asBaseType, coerce, fieldAccess, fieldsOf, tryCoerce } from '../coercion/coerce.ts';
import { analyzeExpression } from '../expressions/analyze-expression.ts';
import { analyzeValueList } from '../expressions/column-references.ts';
import { type IndirectionStep, indirectionSteps, subscript } from '../expressions/indirection.ts';
import { queryOfSubLink } from '../expressions/subqueries.ts';
import type { Analysis } from '../scope/analysis.ts';
import type { RelationRange } from '../scope/ranges.ts';
import type { Scope } from '../scope/scope.ts';
import { at, bodiesOf, bodyOf, type Syntax } from '../syntax/parse.ts';
import { columnReference, constant, rowOf, simpleSelect, typedAs, typeOf } from '../trees/build.ts';
import type { Expression, Typed } from '../trees/expression.ts';
import type { Assignment } from '../trees/query.ts';
import { loadTree } from '../trees/stored-tree.ts';
import { replace } from '../trees/traversal.ts';
import { asSubquery } from '../queries/set-operations.ts';

/** Undefined is the word DEFAULT. */
export type NewValue = Expression | undefined;

export interface Destination {
  readonly column: Column;
  readonly steps: readonly IndirectionStep[];
  readonly location?: number;
}

export function destinationOf(relation: Relation, { name, indirection, location }: Syntax.ResTarget): Destination {
  return at(location, () => {
    const column = relation.columns.find((each) => each.name === name && !each.dropped);
    if (column) return { column, steps: indirectionSteps(indirection), location };
    throw new SqlError('undefined_column', `column "${name}" of relation "${relation.name}" does not exist`);
  });
}

function domainDefault(catalog: Catalog, { domain }: DataType): Expression | undefined {
  return (
    domain && (domain.default === undefined ? domainDefault(catalog, domain.base) : loadTree(catalog, domain.default))
  );
}

export function defaultOf(analysis: Analysis, column: Column): Expression {
  const { catalog } = analysis;
  const stored = column.default === undefined ? domainDefault(catalog, column.type) : loadTree(catalog, column.default);
  const marked = (node: Expression): Expression | undefined =>
    node.kind === 'call' && !node.cast ? { ...node, forIdentity: true } : undefined;
  const value =
    (stored && column.identity ? replace(stored, marked) : stored) ??
    constant(typedAs(catalog.type(TypeOid.unknown)), null);
  return coerce(analysis, value, column.type.oid, column.typmod, 'assignment');
}

export function coerceForColumn(
  analysis: Analysis,
  value: Expression,
  wanted: Typed,
  subject: string,
  source = 'expression',
): Expression {
  const converted = tryCoerce(analysis, value, wanted.type, wanted.typmod, 'assignment');
  if (converted) return converted;
  throw new SqlError(
    'datatype_mismatch',
    `${subject} is of type ${analysis.typeName(wanted.type)} but ${source} is of type ${analysis.typeName(value.type)}`,
    { hint: 'You will need to rewrite or cast the expression.' },
  );
}

/** What `current` becomes when `value` is put at the end of `steps`. */
export function assignInto(
  current: Expression,
  [step, ...rest]: readonly IndirectionStep[],
  value: Expression,
  name: string,
  scope: Scope,
  convert?: (value: Expression, wanted: Typed) => Expression,
): Expression {
  const { analysis } = scope;
  if (step === undefined)
    return convert?.(value, current) ?? coerceForColumn(analysis, value, current, `column "${name}"`);
  // A domain's constraints hold for the whole, so they are not checked between two assignments to its parts.
  const unchecked = current.kind === 'conversion' && current.method === 'domain' ? current.args[0]! : current;
  const container = asBaseType(analysis, unchecked);
  let changed: Expression;
  if (typeof step === 'string') {
    const fields = fieldsOf(analysis, container);
    const index = fields?.findIndex((field) => field.name === step) ?? -1;
    const type = analysis.typeName(current.type);
    const refusal = `cannot assign to field "${step}" of column "${name}" because`;
    if (!fields) throw new SqlError('datatype_mismatch', `${refusal} its type ${type} is not a composite type`);
    if (index < 0) throw new SqlError('undefined_column', `${refusal} there is no such column in data type ${type}`);
    const field = assignInto(fieldAccess(container, fields, index), rest, value, step, scope, convert);
    changed = { kind: 'field', ...typeOf(container), args: [container, field], index };
  } else {
    const part = subscript(container, step, scope);
    changed = {
      ...part,
      ...typeOf(container),
      args: [...part.args, assignInto(part, rest, value, name, scope, convert)],
      assigns: true,
    };
  }
  return coerce(analysis, changed, current.type, current.typmod, 'assignment');
}

export function requireWholeForDefault({ steps }: Destination): void {
  if (steps.length === 0) return;
  const part = typeof steps[0] === 'string' ? 'a subfield' : 'an array element';
  throw new SqlError('feature_not_supported', `cannot set ${part} to DEFAULT`);
}

export function analyzeNewValues(nodes: readonly Syntax.Node[], scope: Scope): NewValue[] {
  return nodes.flatMap((node): NewValue[] =>
    bodyOf(node, 'SetToDefault') ? [undefined] : analyzeValueList([node], scope),
  );
}

/** The right side of `SET (a, b) = ...`. */
function analyzeTuple({ source, ncolumns }: Syntax.MultiAssignRef, scope: Scope): NewValue[] {
  const row = bodyOf(source, 'RowExpr');
  const link = bodyOf(source, 'SubLink');
  let values: NewValue[];
  if (row) values = analyzeNewValues(row.args ?? [], scope);
  else if (link?.subLinkType === 'EXPR_SUBLINK') {
    const wrapper = scope.child();
    const inner = asSubquery(queryOfSubLink(link, scope), wrapper);
    const whole = rowOf(inner.values.map((expression, index) => ({ name: `f${index + 1}`, expression })));
    const query = simpleSelect(wrapper.id, [inner.source], [{ name: 'row', expression: whole }]);
    const subquery: Expression = { kind: 'subquery', ...typeOf(whole), args: [], form: 'scalar', query };
    values = whole.fields!.map((_, index) => fieldAccess(subquery, whole.fields!, index));
  } else {
    throw new SqlError(
      'feature_not_supported',
      'source for a multiple-column UPDATE item must be a sub-SELECT or ROW() expression',
    );
  }
  if (values.length !== ncolumns)
    throw new SqlError('syntax_error', 'number of columns does not match number of values');
  return values;
}

export function analyzeSetClause(
  items: readonly Syntax.Node[] | undefined,
  target: RelationRange,
  scope: Scope,
): Assignment[] {
  const assigned = new Map<Column, { expression: Expression; whole: boolean; isDefault: boolean }>();
  let tuple: NewValue[] = [];
  const valueOf = (node: Syntax.Node): NewValue => {
    const member = bodyOf(node, 'MultiAssignRef');
    if (member?.colno === 1) tuple = analyzeTuple(member, scope);
    if (member) return tuple[member.colno! - 1];
    return bodyOf(node, 'SetToDefault') ? undefined : analyzeExpression(node, scope);
  };
  scope.within('UPDATE', () => {
    for (const item of bodiesOf(items, 'ResTarget')) {
      const value = valueOf(item.val!);
      const destination = destinationOf(target.relation, item);
      const { column, steps } = destination;
      const earlier = assigned.get(column);
      if (earlier && (earlier.whole || steps.length === 0)) {
        throw new SqlError('syntax_error', `multiple assignments to same column "${column.name}"`);
      }
      if (!value) requireWholeForDefault(destination);
      else if (column.generated || column.identity === 'always') {
        throw new SqlError('generated_always', `column "${column.name}" can only be updated to DEFAULT`);
      }
      if (column.generated) continue;
      const current =
        earlier?.expression ?? columnReference(target.source.columns.find(({ attnum }) => attnum === column.attnum)!);
      const expression = value
        ? at(item.location, () => assignInto(current, steps, value, column.name, scope))
        : defaultOf(scope.analysis, column);
      assigned.set(column, { expression, whole: steps.length === 0, isDefault: !value });
    }
  });
  return [...assigned].map(([{ attnum }, { expression, isDefault }]) => ({ attnum, expression, isDefault }));
}
