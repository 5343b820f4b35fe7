/** A recursive query runs its second half on just the last round's rows, which is right only for some shapes. */
import { SqlError } from '@quintet/runtime';
import { isHashable } from '../coercion/comparability.ts';
import type { CteEntry, Scope } from '../scope/scope.ts';
import { simpleSelect } from '../trees/build.ts';
import type { FromItem, Query, SelectQuery, SetOperationSource } from '../trees/query.ts';
import { mapQuery, sourcesOf, walk, walkQuery } from '../trees/traversal.ts';

export function invalidRecursion(name: string, where: string): SqlError {
  return new SqlError('invalid_recursion', `recursive reference to query "${name}" must not appear ${where}`);
}

export function checkRecursiveQuery({ id, syntax, columns }: CteEntry, query: SelectQuery, { analysis }: Scope): void {
  const name = syntax.ctename!;
  const unsupportedClause = query.orderBy.length > 0 ? 'ORDER BY' : query.offset ? 'OFFSET' : query.limit && 'LIMIT';
  if (unsupportedClause) {
    throw new SqlError('feature_not_supported', `${unsupportedClause} in a recursive query is not implemented`);
  }
  const refersDirectly = ({ from }: Query): boolean =>
    sourcesOf(from).some((each) => each.kind === 'cte' && each.cte === id);
  const forbidding = (where: string) => (inner: Query) => {
    if (refersDirectly(inner)) throw invalidRecursion(name, where);
  };
  const forbid = (inner: Query, where: string): void => walkQuery(inner, { query: forbidding(where) });
  const checkItem = (item: FromItem): void => {
    if (item.kind === 'set-operation') {
      if (item.operation !== 'union' && item.all) forbid(item.left, `within ${item.operation.toUpperCase()}`);
      if (item.operation === 'except' || (item.operation === 'intersect' && item.all)) {
        forbid(item.right, `within ${item.operation.toUpperCase()}`);
      }
    }
    if (item.kind !== 'join') return;
    if (item.type === 'left' || item.type === 'full') forbid(simpleSelect(0, [item.right], []), 'within an outer join');
    if (item.type === 'right' || item.type === 'full') forbid(simpleSelect(0, [item.left], []), 'within an outer join');
    [item.left, item.right].forEach(checkItem);
  };
  const checkLevel = <Q extends Query>(level: Q): Q => {
    if (level.kind === 'select' && level.grouping && refersDirectly(level)) {
      const { keys, sets } = level.grouping;
      if (keys.length === 0 && sets.length === 1) {
        throw new SqlError(
          'invalid_recursion',
          "aggregate functions are not allowed in a recursive query's recursive term",
        );
      }
    }
    level.from.forEach(checkItem);
    return mapQuery(level, (each) => (walk(each, { query: forbidding('within a subquery') }), each), checkLevel);
  };
  const union = query.from[0] as SetOperationSource;
  checkLevel(union.right);
  if (!union.all && !union.columns.every((column) => isHashable(analysis.typeOf(column)))) {
    throw new SqlError('feature_not_supported', 'could not implement recursive UNION', {
      detail: 'All column datatypes must be hashable.',
    });
  }

  for (const [index, first] of columns!.entries()) {
    const overall = union.columns[index]!;
    if (first.type === overall.type && first.typmod === overall.typmod) continue;
    const [a, b] = [first, overall].map((column) => analysis.typeOf(column).displayName(column.typmod));
    throw new SqlError(
      'datatype_mismatch',
      `recursive query "${name}" column ${index + 1} has type ${a} in non-recursive term but type ${b} overall`,
      { hint: 'Cast the output of the non-recursive term to the correct type.' },
    );
  }
}
