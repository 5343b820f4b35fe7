/** The names that SQL inside a routine has besides its own: parameters, variables and transition tables. */
import { SqlError } from '@quintet/runtime';
import { fieldsOf } from '../coercion/coerce.ts';
import { callBuiltin } from '../expressions/function-calls.ts';
import { newColumns, rangeOver } from '../scope/ranges.ts';
import type { Range, Scope } from '../scope/scope.ts';
import type { Syntax } from '../syntax/parse.ts';
import { typeOf } from '../trees/build.ts';
import type { Expression, Typed } from '../trees/expression.ts';

export interface Variables {
  /** What a name means if a column has it too. */
  readonly conflict: 'error' | 'use_variable' | 'use_column';
  /** `$1` is a name like any other. As the last resort, it may throw an error that says more than the caller's would. */
  find(parts: readonly string[], isLastResort: boolean): Expression | undefined;
  /** An array of rows that can be read as a table. */
  table?(name: string): Expression | undefined;
}

const NOT_FOUND = ['undefined_column', 'undefined_table', 'invalid_schema_name', 'feature_not_supported'];

export function parameterOf(typed: Typed, index: number): Expression {
  return { kind: 'parameter', ...typeOf(typed), args: [], index };
}

/** Decides between SQL's own meaning of a name, which `asColumn` gives or fails to, and a variable's. */
export function columnOrVariable<T>(
  { analysis }: Scope,
  parts: readonly string[],
  asColumn: () => T,
  asVariable: (value: Expression) => T,
): T {
  const { variables } = analysis.options;
  if (!variables || parts.length === 0) return asColumn();
  const variable = variables.find(parts, false);
  if (variable && variables.conflict === 'use_variable') return asVariable(variable);
  let column: T;
  try {
    column = asColumn();
  } catch (error) {
    const last = error instanceof SqlError && NOT_FOUND.includes(error.condition) && variables.find(parts, true);
    if (last) return asVariable(last);
    throw error;
  }
  if (!variable || variables.conflict !== 'error') return column;
  throw new SqlError('ambiguous_column', `column reference "${parts.join('.')}" is ambiguous`, {
    detail: 'It could refer to either a PL/pgSQL variable or a table column.',
  });
}

export function findTransitionTable({ schemaname, relname, alias }: Syntax.RangeVar, scope: Scope): Range | undefined {
  const rows = schemaname === undefined && scope.analysis.options.variables?.table?.(relname!);
  if (!rows) return undefined;
  const expression = scope.within('functions in FROM', () => callBuiltin(scope, 'unnest', [rows]));
  const fields = fieldsOf(scope.analysis, expression)!;
  return rangeOver({
    kind: 'functions',
    alias: alias?.aliasname ?? relname!,
    columns: newColumns(scope, fields, alias),
    calls: [{ expression, width: fields.length, expanded: true }],
    ordinality: false,
  });
}
