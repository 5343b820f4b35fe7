/** The sources whose columns take a common type from several inputs: VALUES, UNION, INTERSECT and EXCEPT. */
import { SqlError } from '@quintet/runtime';
import { unify } from '../coercion/common-type.ts';
import { requireEquality } from '../coercion/comparability.ts';
import { analyzeValueList } from '../expressions/column-references.ts';
import { newColumns } from '../scope/ranges.ts';
import type { Scope } from '../scope/scope.ts';
import { itemsOf, type Syntax } from '../syntax/parse.ts';
import { columnReference, simpleSelect, typeOf, visibleTargets } from '../trees/build.ts';
import type { Expression, NamedType } from '../trees/expression.ts';
import type { Query, SelectQuery, SetOperationSource, SubquerySource, ValuesSource } from '../trees/query.ts';
import { analyzeSelect, type SelectOptions } from './select.ts';

export function requireEqualLengths(rows: readonly (readonly unknown[])[]): void {
  if (rows.every((row) => row.length === rows[0]!.length)) return;
  throw new SqlError('syntax_error', 'VALUES lists must all be the same length');
}

export function analyzeValues(lists: readonly Syntax.Node[], scope: Scope): ValuesSource {
  const rows = scope.within('VALUES', () => lists.map((list) => analyzeValueList(itemsOf(list), scope)));
  requireEqualLengths(rows);
  const columns = rows[0]!.map((_, index) =>
    unify(
      scope.analysis,
      rows.map((row) => row[index]!),
      'VALUES',
    ),
  );
  return {
    kind: 'values',
    alias: '*VALUES*',
    columns: newColumns(
      scope,
      columns.map(({ typed }, index) => ({ name: `column${index + 1}`, ...typed })),
    ),
    rows: rows.map((_, index) => columns.map(({ values }) => values[index]!)),
  };
}

export function resultTypesOf(query: Query): NamedType[] {
  return visibleTargets(query).map(({ name, expression }) => ({ name, ...typeOf(expression) }));
}

/**
 * A query's rows as a source for the query of `scope`, and expressions for its columns.
 * An untyped literal stands for itself, so that it can still take the type that its use asks for.
 */
export function asSubquery(query: SelectQuery, scope: Scope): { source: SubquerySource; values: Expression[] } {
  const columns = newColumns(scope, resultTypesOf(query));
  const values = columns.map((column, index) => {
    const { expression } = query.targets[index]!;
    const isLiteral = expression.kind === 'constant' || expression.kind === 'parameter';
    return isLiteral && scope.analysis.typeOf(expression).name === 'unknown' ? expression : columnReference(column);
  });
  return { source: { kind: 'subquery', alias: '*SELECT*', columns, query, lateral: false }, values };
}

export function analyzeSetOperation(
  select: Syntax.SelectStmt,
  scope: Scope,
  options: SelectOptions,
): SetOperationSource {
  const word = select.op!.replace('SETOP_', '');
  const all = select.all ?? false;
  const analyzeSide = (side: Syntax.SelectStmt): SelectQuery => {
    if (!side.lockingClause) return analyzeSelect(side, scope.child(), { keepUnknowns: true });
    throw new SqlError('feature_not_supported', 'FOR UPDATE is not allowed with UNION/INTERSECT/EXCEPT');
  };
  const first = analyzeSide(select.larg!);
  options.afterLeft?.(first);
  const sides = [first, analyzeSide(select.rarg!)].map((query) => {
    const wrapper = scope.child();
    return { query, wrapper, ...asSubquery(query, wrapper) };
  });
  if (first.width !== sides[1]!.query.width) {
    throw new SqlError('syntax_error', `each ${word} query must have the same number of columns`);
  }
  const unified = sides[0]!.values.map((value, index) =>
    unify(scope.analysis, [value, sides[1]!.values[index]!], word),
  );
  if (word !== 'UNION' || !all) for (const { typed } of unified) requireEquality(scope.analysis, typed);

  // A side whose columns must be converted gets a query around it, since its own DISTINCT or ORDER BY come first.
  const [left, right] = sides.map(({ query, wrapper, source, values }, side) => {
    const targets = unified.map((column, index) => ({
      name: query.targets[index]!.name,
      expression: column.values[side]!,
    }));
    const unchanged = targets.every(({ expression }, index) => expression === values[index]);
    if (unchanged) return query;
    const inPlace = targets.every(
      ({ expression }, index) => expression === values[index] || values[index]!.kind !== 'column',
    );
    if (!inPlace) return simpleSelect(wrapper.id, [source], targets);
    const typed = query.targets.map((target, index) =>
      values[index] && values[index].kind !== 'column' ? targets[index]! : target,
    );
    return { ...query, targets: typed };
  });
  const columns = newColumns(
    scope,
    unified.map(({ typed }, index) => ({ name: first.targets[index]!.name, ...typed })),
  );
  const operation = word.toLowerCase() as SetOperationSource['operation'];
  return { kind: 'set-operation', alias: '*SELECT*', columns, operation, all, left: left!, right: right! };
}
