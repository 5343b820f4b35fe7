/** Constructors for the common nodes. */
import { INVALID_OID, type Oid } from '@quintet/runtime';
import { type DataType, NO_TYPMOD, TypeOid, type Value } from '@quintet/types';
import type { ColumnId, ColumnReference, Constant, Expression, Typed } from './expression.ts';
import type { FromItem, Query, SelectQuery, Target } from './query.ts';

export function plainType(type: Oid): Typed {
  return { type, typmod: NO_TYPMOD, collation: INVALID_OID };
}

export const BOOLEAN = plainType(TypeOid.bool);

export function typedAs(type: DataType, typmod = NO_TYPMOD): Typed {
  return { type: type.oid, typmod, collation: type.collation };
}

/** Just the type of something that has one. */
export function typeOf({ type, typmod, collation, fields }: Typed): Typed {
  return fields ? { type, typmod, collation, fields } : { type, typmod, collation };
}

export function constant(typed: Typed, value: Value): Constant {
  return { kind: 'constant', ...typeOf(typed), args: [], value };
}

const TRUE = constant(BOOLEAN, true);
export const FALSE = constant(BOOLEAN, false);

export function columnReference(column: Typed & { readonly id: ColumnId }): ColumnReference {
  return { kind: 'column', ...typeOf(column), args: [], id: column.id };
}

export function placeholder(typed: Typed, index = 0): Expression {
  return { kind: 'placeholder', ...typeOf(typed), args: [], index };
}

export function allOf(args: readonly Expression[]): Expression {
  return args.length > 1 ? { kind: 'and', ...BOOLEAN, args } : (args[0] ?? TRUE);
}

export function anyOf(args: readonly Expression[]): Expression {
  return args.length > 1 ? { kind: 'or', ...BOOLEAN, args } : (args[0] ?? FALSE);
}

export function not(argument: Expression): Expression {
  return { kind: 'not', ...BOOLEAN, args: [argument] };
}

export function nullTest(argument: Expression, negated: boolean, fieldwise = false): Expression {
  return { kind: 'null-test', ...BOOLEAN, args: [argument], negated, fieldwise };
}

export function rowOf(values: readonly { readonly name: string; readonly expression: Expression }[]): Expression {
  const fields = values.map(({ name, expression }) => ({ name, ...typeOf(expression) }));
  return { kind: 'row', ...plainType(TypeOid.record), fields, args: values.map(({ expression }) => expression) };
}

export function conjunctsOf(condition: Expression | undefined): Expression[] {
  if (!condition || (condition.kind === 'constant' && condition.value === true)) return [];
  return condition.kind === 'and' ? condition.args.flatMap(conjunctsOf) : [condition];
}

/** `SELECT targets FROM from`, and no more. */
export function simpleSelect(id: number, from: readonly FromItem[], targets: readonly Target[]): SelectQuery {
  const width = targets.length;
  return { kind: 'select', id, ctes: [], from, where: undefined, targets, width, windows: [], orderBy: [], locks: [] };
}

export function visibleTargets(query: Query): readonly Target[] {
  return query.kind === 'select' ? query.targets.slice(0, query.width) : query.targets;
}
