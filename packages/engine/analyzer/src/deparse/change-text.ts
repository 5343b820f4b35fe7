/** INSERT, UPDATE, DELETE and MERGE back to SQL, for rules and the bodies of functions. */
import type { Catalog, Column } from '@quintet/catalog';
import { quoteIdentifier } from '@quintet/types';
import type { Expression } from '../trees/expression.ts';
import type { Action, Assignment, ConflictClause, FromItem, Join, ModifyQuery, SelectQuery } from '../trees/query.ts';
import { type ExpressionText, withoutImplicitCasts } from './expression-text.ts';
import { newLine, shifted } from './layout.ts';

/** How the parts are written, with the statement's sources in sight. */
interface Parts {
  readonly catalog: Catalog;
  readonly text: ExpressionText;
  item(item: FromItem, aliasWord?: string): string;
  select(query: SelectQuery): string;
}

/** A value, and the column or the part of one that it goes to: `a`, `a[1]`, `a.b`. Without a value, DEFAULT. */
interface Placement {
  readonly place: string;
  readonly value?: Expression;
}

function columnOf({ target }: ModifyQuery, { attnum }: Pick<Assignment, 'attnum'>, { catalog }: Parts): Column {
  return catalog.relation(target.relation).columns[attnum - 1]!;
}

/** Assignments to the parts of a column have become one expression for the whole, the first of them innermost. */
function partsAssigned(place: string, whole: Expression, parts: Parts): Placement[] | undefined {
  const node = withoutImplicitCasts(whole);
  const assigns = node.kind === 'subscript' ? node.assigns : node.kind === 'field' && node.args.length > 1;
  if (!assigns || (node.kind !== 'subscript' && node.kind !== 'field')) return undefined;
  const [inner, value] = [place + parts.text.step(node), node.args.at(-1)!];
  const earlier = partsAssigned(place, node.args[0]!, parts) ?? [];
  return [...earlier, ...(partsAssigned(inner, value, parts) ?? [{ place: inner, value }])];
}

/** In the order in which they were written. */
function placementsOf(query: ModifyQuery, assignments: readonly Assignment[], parts: Parts): Placement[] {
  return assignments
    .filter(({ implicit }) => !implicit)
    .sort((a, b) => (a.position ?? 0) - (b.position ?? 0))
    .flatMap((assignment) => {
      const place = quoteIdentifier(columnOf(query, assignment, parts).name);
      if (assignment.isDefault) return { place };
      return partsAssigned(place, assignment.expression, parts) ?? { place, value: assignment.expression };
    });
}

function valueText({ value }: Placement, { text }: Parts): string {
  return value ? text.of(value) : 'DEFAULT';
}

/** `(a, b) = (SELECT ...)` has become a subquery that makes a row of that one's columns, and a field of it for each. */
function multipleSource({ value }: Placement): SelectQuery | undefined {
  const node = value && withoutImplicitCasts(value);
  const row = node?.kind === 'field' ? node.args[0]! : undefined;
  const [source] = row?.kind === 'subquery' ? row.query.from : [];
  return source?.kind === 'subquery' && source.alias === '*SELECT*' ? source.query : undefined;
}

function setList(query: ModifyQuery, assignments: readonly Assignment[], parts: Parts): string {
  const placements = placementsOf(query, assignments, parts);
  const items: string[] = [];
  while (placements.length > 0) {
    const source = multipleSource(placements[0]!);
    const group = placements.splice(0, source?.width ?? 1);
    const places = group.map(({ place }) => place).join(', ');
    items.push(source ? `(${places}) = (${parts.select(source)})` : `${places} = ${valueText(group[0]!, parts)}`);
  }
  return shifted(items.join(', '), 8);
}

function whereClause(condition: Expression | undefined, { text }: Parts): string {
  return condition ? `${newLine(2)}WHERE ${shifted(text.of(condition), 8)}` : '';
}

/** What follows the table's name in an INSERT. `source` has the rows, unless there is just one. */
function insertion(query: ModifyQuery, { assignments }: Action, source: FromItem | undefined, parts: Parts): string {
  const given = assignments.filter(({ implicit }) => !implicit).sort((a, b) => a.position! - b.position!);
  if (given.length === 0 && !source) return ' DEFAULT VALUES';
  const listed = source?.kind === 'values' ? source : undefined;
  const lists = listed?.rows.map((cells, row) =>
    given.map((each, column) => ({ ...each, expression: cells[column]!, isDefault: listed.defaults?.[row]![column] })),
  ) ?? [given];
  const rows = lists.map((each) => placementsOf(query, each, parts));
  const [first] = rows as [Placement[]];
  const overrides = lists.flat().some((each) => !each.isDefault && columnOf(query, each, parts).identity === 'always');
  const columns = first.length > 0 ? ` (${first.map(({ place }) => place).join(', ')})` : '';
  const head = `${columns}${overrides ? ' OVERRIDING SYSTEM VALUE' : ''}`;
  const list = (row: readonly Placement[], separator: string): string =>
    `(${row.map((each) => valueText(each, parts)).join(separator)})`;
  if (listed) return `${head} VALUES ${rows.map((row) => list(row, ',')).join(', ')}`;
  if (source?.kind !== 'subquery') return `${head}${newLine(2)}VALUES ${shifted(list(first, ', '), 8)}`;
  const ignored = first.some(({ value }) => !value) ? ' OVERRIDING USER VALUE' : '';
  return `${head}${ignored} ${shifted(parts.select(source.query), 8)}`;
}

function conflictTarget({ subject }: ConflictClause, parts: Parts): string {
  const { catalog } = parts;
  if (typeof subject !== 'object')
    return subject ? ` ON CONSTRAINT ${quoteIdentifier(catalog.relation(subject).name)}` : '';
  const { source, keys, where } = subject;
  const { columns } = catalog.relation(source.relation);
  const text = parts.text.withColumns((id) =>
    quoteIdentifier(columns[source.columns.find((each) => each.id === id)!.attnum - 1]!.name),
  );
  const texts = keys.map(({ expression, collation }) => {
    const isBare =
      expression.kind === 'column' || (expression.kind === 'call' && !expression.operator && !expression.cast);
    const value = isBare ? text.of(expression) : `(${text.of(expression)})`;
    return collation ? `${value} COLLATE ${catalog.collationName(collation)}` : value;
  });
  return `(${texts.join(', ')})${whereClause(where, { ...parts, text })}`;
}

function conflictText(query: ModifyQuery, clause: ConflictClause, parts: Parts): string {
  const { command, assignments, condition } = clause.action;
  const head = ` ON CONFLICT${conflictTarget(clause, parts)}`;
  if (command === 'nothing') return `${head} DO NOTHING`;
  return `${head} DO UPDATE SET ${setList(query, assignments, parts)}${whereClause(condition, parts)}`;
}

function mergeText(query: ModifyQuery, parts: Parts): string {
  const { left, on } = query.from[0] as Join;
  const clauses = query.actions.map((action) => {
    const { matched, condition, command, assignments } = action;
    const deed = {
      nothing: () => 'DO NOTHING',
      delete: () => 'DELETE',
      update: () => `UPDATE SET ${setList(query, assignments, parts)}`,
      insert: () => `INSERT${shifted(insertion(query, action, undefined, parts), 3)}`,
    }[command]();
    const test = condition ? `${newLine(4)}AND ${shifted(parts.text.of(condition), 8)}` : '';
    return `${newLine(3)}WHEN ${matched ? '' : 'NOT '}MATCHED${test}${newLine(4)}THEN ${deed}`;
  });
  const source = `${newLine(3)}USING ${parts.item(left)}${newLine(3)}ON ${shifted(parts.text.of(on!), 8)}`;
  return `MERGE INTO ${parts.item(query.target)}${source}${clauses.join('')}`;
}

/** Without WITH and RETURNING. */
export function changeText(query: ModifyQuery, parts: Parts): string {
  const { kind, target, from, where, actions, onConflict } = query;
  if (kind === 'merge') return mergeText(query, parts);
  if (kind === 'insert') {
    const conflict = onConflict ? conflictText(query, onConflict, parts) : '';
    return `INSERT INTO ${parts.item(target, 'AS ')}${insertion(query, actions[0]!, from[0], parts)}${conflict}`;
  }
  const table = parts.item(target);
  const others = from
    .slice(1)
    .map((item) => parts.item(item))
    .join(`,${newLine(4)}`);
  const head =
    kind === 'update'
      ? `UPDATE ${table} SET ${setList(query, actions[0]!.assignments, parts)}`
      : `DELETE FROM ${table}`;
  return (
    head + (others && `${newLine(3)}${kind === 'update' ? 'FROM' : 'USING'} ${others}`) + whereClause(where, parts)
  );
}
