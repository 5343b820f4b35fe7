/** INSERT, UPDATE and DELETE back to SQL, for rules and the bodies of functions. */
import type { Catalog } from '@quintet/catalog';
import { unsupported } from '@quintet/runtime';
import { quoteIdentifier } from '@quintet/types';
import type { Expression } from '../trees/expression.ts';
import type { Assignment, ConflictClause, FromItem, ModifyQuery, SelectQuery } from '../trees/query.ts';
import { indexKeyExpression, loadOverSource } from '../trees/table-expressions.ts';
import type { ExpressionText } from './expression-text.ts';
import { newLine, shifted } from './layout.ts';

/** How the parts are written, with the statement's sources in sight. */
interface Parts {
  readonly catalog: Catalog;
  readonly text: ExpressionText;
  item(item: FromItem): string;
  select(query: SelectQuery): string;
}

function withoutImplicitCasts(node: Expression): Expression {
  return 'cast' in node && node.cast === 'implicit' ? withoutImplicitCasts(node.args[0]!) : node;
}

function nameOf({ target }: ModifyQuery, { attnum }: Pick<Assignment, 'attnum'>, { catalog }: Parts): string {
  return quoteIdentifier(catalog.relation(target.relation).columns[attnum - 1]!.name);
}

function setList(query: ModifyQuery, assignments: readonly Assignment[], parts: Parts): string {
  return assignments
    .map((each) => `${nameOf(query, each, parts)} = ${shifted(parts.text.of(each.expression), 8)}`)
    .join(', ');
}

function whereClause(condition: Expression | undefined, { text }: Parts): string {
  return condition ? `${newLine(2)}WHERE ${shifted(text.of(condition), 8)}` : '';
}

function rowsText({ from: [source] }: ModifyQuery, values: readonly Expression[], parts: Parts): string {
  const row = (cells: readonly Expression[]): string => `(${cells.map((cell) => parts.text.of(cell)).join(', ')})`;
  if (source?.kind === 'values')
    return ` VALUES ${source.rows.map((cells) => `(${cells.map((cell) => parts.text.of(cell)).join(',')})`).join(', ')}`;
  if (source?.kind !== 'subquery')
    return values.length > 0 ? `${newLine(2)}VALUES ${shifted(row(values), 8)}` : ' DEFAULT VALUES';
  const isAsSelected = values.every((value) => ['column', 'constant'].includes(withoutImplicitCasts(value).kind));
  return ` ${shifted(isAsSelected ? parts.select(source.query) : ` SELECT ${parts.text.list(values)} FROM ${parts.item(source)}`, 8)}`;
}

function conflictText(query: ModifyQuery, { arbiters, anyIndex, action }: ConflictClause, parts: Parts): string {
  const { catalog, text } = parts;
  const index = anyIndex
    ? undefined
    : catalog.relation(query.target.relation).indexes.find(({ oid }) => oid === arbiters[0]);
  const keys = index?.columns.slice(0, index.keyCount).map((key) => {
    const value = text.of(indexKeyExpression(catalog, key, query.target));
    return key.attnum > 0 ? nameOf(query, key, parts) : `(${value})`;
  });
  const predicate = index?.predicate === undefined ? undefined : loadOverSource(catalog, index.predicate, query.target);
  const head = ` ON CONFLICT${keys ? `(${keys.join(', ')})` : ''}${whereClause(predicate, parts)}`;
  if (action.command === 'nothing') return `${head} DO NOTHING`;
  return `${head} DO UPDATE SET ${setList(query, action.assignments, parts)}${whereClause(action.condition, parts)}`;
}

/** Without WITH and RETURNING. */
export function changeText(query: ModifyQuery, parts: Parts): string {
  const { kind, target, from, where, actions, onConflict } = query;
  if (kind === 'merge') throw unsupported('showing a stored MERGE');
  const assignments = actions[0]!.assignments.filter(({ implicit }) => !implicit);
  const table = parts.item(target);
  if (kind === 'insert') {
    const columns =
      assignments.length > 0 ? ` (${assignments.map((each) => nameOf(query, each, parts)).join(', ')})` : '';
    const rows = rowsText(
      query,
      assignments.map(({ expression }) => expression),
      parts,
    );
    const aliased = table.replace(/ ([^ "]+|"[^"]*")$/, ' AS $1');
    return `INSERT INTO ${aliased}${columns}${rows}${onConflict ? conflictText(query, onConflict, parts) : ''}`;
  }
  const others = from
    .slice(1)
    .map((item) => parts.item(item))
    .join(`,${newLine(4)}`);
  const head = kind === 'update' ? `UPDATE ${table} SET ${setList(query, assignments, parts)}` : `DELETE FROM ${table}`;
  return (
    head + (others && `${newLine(3)}${kind === 'update' ? 'FROM' : 'USING'} ${others}`) + whereClause(where, parts)
  );
}
