/** Takes SEARCH and CYCLE back out of a recursive query, to which the analyzer has added their columns. */
import { quoteIdentifier, TypeOid } from '@quintet/types';
import type { Constant } from '../trees/expression.ts';
import type { CommonTable, SelectQuery, SetOperationSource, SubquerySource } from '../trees/query.ts';
import type { ExpressionText } from './expression-text.ts';

/** Gives the common table without them, and their text. */
export function withoutTraversal(table: CommonTable, text: ExpressionText): [CommonTable, string] {
  const { search, cycleKeys, columnNames } = table;
  if (!search && !cycleKeys) return [table, ''];
  const width = columnNames.length - (search ? 1 : 0) - (cycleKeys ? 2 : 0);
  const query = table.query as SelectQuery;
  const union = query.from[0] as SetOperationSource;
  const unwrapped = ({ from }: SelectQuery): SelectQuery => ({ ...(from[0] as SubquerySource).query, width });
  const plain = { ...query, width, from: [{ ...union, left: unwrapped(union.left), right: unwrapped(union.right) }] };

  const added = columnNames.slice(width).map(quoteIdentifier);
  const list = (keys: readonly string[]): string => keys.map(quoteIdentifier).join(', ');
  let clauses = '';
  if (search)
    clauses += ` SEARCH ${search.isBreadthFirst ? 'BREADTH' : 'DEPTH'} FIRST BY ${list(search.keys)} SET ${added.shift()}`;
  if (cycleKeys) {
    const [, mark, other] = union.right.targets.at(-2)!.expression.args as [unknown, Constant, Constant];
    const isUsual = mark.type === TypeOid.bool && mark.value === true && other.value === false;
    // The grammar takes no cast here, but it does take a type's name before a string.
    const literal = (value: Constant): string => text.of(value).replace(/^('.*')::(.*)$/s, '$2 $1');
    const marks = isUsual ? '' : ` TO ${literal(mark)} DEFAULT ${literal(other)}`;
    clauses += ` CYCLE ${list(cycleKeys)} SET ${added[0]}${marks} USING ${added[1]}`;
  }
  return [{ ...table, query: plain, columnNames: columnNames.slice(0, width) }, clauses];
}
