/** `a`, `t.a`, `t`, `t.*` and `(row).*`. */
import { SqlError } from '@quintet/runtime';
import { fieldAccess, fieldsOf } from '../coercion/coerce.ts';
import { columnOrVariable } from '../routines/variables.ts';
import { columnOfRange, findColumn, findRange, requireRange } from '../scope/name-lookup.ts';
import { wholeRow } from '../scope/ranges.ts';
import type { Range, Scope } from '../scope/scope.ts';
import { nameFromParts, stringsOf } from '../syntax/names.ts';
import { at, bodyOf, type Syntax } from '../syntax/parse.ts';
import type { Expression } from '../trees/expression.ts';
import type { Target } from '../trees/query.ts';
import { analyzeExpression, locationOf } from './analyze-expression.ts';
import { tryFunctionalNotation } from './function-calls.ts';

function endsInStar(parts: readonly Syntax.Node[] | undefined): boolean {
  return bodyOf(parts?.at(-1), 'A_Star') !== undefined;
}

export function analyzeColumnReference(node: Syntax.ColumnRef, scope: Scope): Target {
  if (!scope.analysis.options.variables) return columnOrRow(node, scope);
  const parts = stringsOf(node.fields).slice(0, endsInStar(node.fields) ? -1 : undefined);
  const asVariable = (expression: Expression): Target => ({ name: parts.at(-1)!, expression });
  return columnOrVariable(scope, parts, () => columnOrRow(node, scope), asVariable);
}

function columnOrRow({ fields }: Syntax.ColumnRef, scope: Scope): Target {
  const parts = stringsOf(fields);
  const name = parts.pop()!;
  if (scope.clause === 'DEFAULT expressions') {
    throw new SqlError('feature_not_supported', 'cannot use column reference in DEFAULT expression');
  }
  if (scope.clause === 'partition bound')
    throw new SqlError('feature_not_supported', 'cannot use column reference in partition bound expression');
  if (parts.length === 0) {
    const column = findColumn(scope, name);
    if (column) return column;
    const found = findRange(scope, { name });
    if (found) return { name, expression: wholeRow(found.scope, found.range) };
    throw new SqlError('undefined_column', `column "${name}" does not exist`);
  }
  const found = requireRange(scope, nameFromParts(parts));
  if (endsInStar(fields)) return { name: parts.at(-1)!, expression: wholeRow(found.scope, found.range) };
  const column = columnOfRange(found.scope, found.range, name);
  if (column) return column;
  const expression = tryFunctionalNotation(scope, name, wholeRow(found.scope, found.range));
  if (expression) return { name, expression };
  throw new SqlError('undefined_column', `column ${parts.at(-1)}.${name} does not exist`);
}

function expandRow(row: Expression, scope: Scope): Target[] {
  const fields = fieldsOf(scope.analysis, row);
  if (fields) return fields.map(({ name }, index) => ({ name, expression: fieldAccess(row, fields, index) }));
  const type = scope.analysis.typeOf(row);
  throw new SqlError(
    'wrong_object_type',
    type.kind === 'pseudo' ? 'record type has not been registered' : `type ${type.displayName()} is not composite`,
  );
}

function expandRanges(qualifiers: readonly string[], scope: Scope): readonly Target[] {
  const listed = ({ columns, unlisted = 0 }: Range): Target[] => columns.slice(0, columns.length - unlisted);
  if (qualifiers.length > 0) return listed(requireRange(scope, nameFromParts(qualifiers)).range);
  const visible = scope.ranges.filter(({ columnsHidden }) => !columnsHidden);
  if (visible.length === 0) throw new SqlError('syntax_error', 'SELECT * with no tables specified is not valid');
  return visible.flatMap(listed);
}

/** The columns that `node` stands for in a list, if it ends in a star. */
export function expandStar(node: Syntax.Node, scope: Scope): readonly Target[] | undefined {
  return at(locationOf(node), () => {
    const fields = bodyOf(node, 'ColumnRef')?.fields;
    if (endsInStar(fields)) {
      const parts = stringsOf(fields).slice(0, -1);
      return columnOrVariable(
        scope,
        parts,
        () => expandRanges(parts, scope),
        (row) => expandRow(row, scope),
      );
    }
    const { arg, indirection } = bodyOf(node, 'A_Indirection') ?? {};
    if (!endsInStar(indirection)) return undefined;
    const row = indirection!.length > 1 ? { A_Indirection: { arg, indirection: indirection!.slice(0, -1) } } : arg!;
    return expandRow(analyzeExpression(row, scope), scope);
  });
}

/** A list of values, such as that of ROW or VALUES, with its stars expanded. */
export function analyzeValueList(nodes: readonly Syntax.Node[], scope: Scope): Expression[] {
  return nodes.flatMap(
    (node) => expandStar(node, scope)?.map(({ expression }) => expression) ?? [analyzeExpression(node, scope)],
  );
}
