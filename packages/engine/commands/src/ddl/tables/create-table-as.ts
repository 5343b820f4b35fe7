/** CREATE TABLE AS, SELECT INTO and CREATE MATERIALIZED VIEW. The query is analyzed first, since the new table may hide one that it reads. */
import type { Heap } from '@quintet/access';
import { stringsOf, type Syntax } from '@quintet/analyzer';
import { type Task, unsupported } from '@quintet/runtime';
import type { Row } from '@quintet/types';
import type { CommandContext, ReadyQuery } from '../../command-context.ts';
import type { SchemaChange } from '../schema-change.ts';
import { materializedPart } from '../views/materialized-views.ts';
import { columnsOfQuery } from './columns.ts';
import { addTable } from './create-table.ts';

const BATCH_ROWS = 256;

export function* createTableAs(
  statement: Syntax.CreateTableAsStmt,
  change: SchemaChange,
  context: CommandContext,
): Task<string> {
  const { rel, colNames, options, onCommit, tableSpaceName, accessMethod, skipData } = statement.into!;
  const isStoredOnly = skipData && statement.objtype === 'OBJECT_MATVIEW';
  const query = isStoredOnly ? undefined : yield* context.prepareQuery(statement.query!);
  const analyzed = query?.analyzed ?? (yield* change.analyzeLocked(statement.query!));
  const materialized =
    statement.objtype === 'OBJECT_MATVIEW' ? materializedPart(change, analyzed, statement.into!) : undefined;
  const tag = materialized ? 'CREATE MATERIALIZED VIEW' : 'CREATE TABLE AS';
  const place = yield* change.placeFor(rel!);
  if (!change.isNameFree('relation', place.namespace, place.name, statement.if_not_exists)) return tag;

  const columns = columnsOfQuery(analyzed.query, stringsOf(colNames), 'too many column names were specified');
  const oid = yield* addTable(change, place, columns, {
    options,
    oncommit: onCommit,
    tablespacename: tableSpaceName,
    accessMethod,
  });
  if (materialized) yield* change.put({ ...change.table(oid), materialized });
  if (!skipData && change.table(oid).external) throw unsupported('CREATE TABLE AS with a table method other than heap');
  return skipData || !query ? tag : `SELECT ${yield* fillFromQuery(change, change.catalog.heap(oid), query)}`;
}

/** Gives the number of rows. */
export function* fillFromQuery(change: SchemaChange, heap: Heap, query: ReadyQuery): Task<number> {
  const batch: Row[] = [];
  function* flush(): Task<void> {
    yield* heap.insertMany(change.transaction, batch.splice(0));
  }
  const count = yield* query.run({ sink: (row) => (batch.push(row.slice()) < BATCH_ROWS ? undefined : flush()) });
  yield* flush();
  return count;
}

/** The same statement without its INTO, which in a set operation belongs to the first SELECT. */
function withoutInto(select: Syntax.SelectStmt): Syntax.SelectStmt {
  return { ...select, intoClause: undefined, larg: select.larg && withoutInto(select.larg) };
}

export function asCreateTableAs(select: Syntax.SelectStmt, into: Syntax.IntoClause): Syntax.CreateTableAsStmt {
  return { into, query: { SelectStmt: withoutInto(select) } };
}
