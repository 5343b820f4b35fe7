/** CREATE TABLE AS and SELECT INTO. The query is analyzed first, since the new table may hide one that it reads. */
import { stringsOf, type Syntax } from '@quintet/analyzer';
import { type Task, unsupported } from '@quintet/runtime';
import type { Row } from '@quintet/types';
import type { CommandContext } from '../../command-context.ts';
import type { SchemaChange } from '../schema-change.ts';
import { columnsOfQuery } from './columns.ts';
import { addTable } from './create-table.ts';

const BATCH_ROWS = 256;

export function* createTableAs(
  statement: Syntax.CreateTableAsStmt,
  change: SchemaChange,
  context: CommandContext,
): Task<string> {
  if (statement.objtype === 'OBJECT_MATVIEW') throw unsupported('CREATE MATERIALIZED VIEW');
  const { rel, colNames, options, onCommit, tableSpaceName, accessMethod, skipData } = statement.into!;
  const query = yield* context.prepareQuery(statement.query!);
  const place = yield* change.placeFor(rel!);
  if (!change.isNameFree('relation', place.namespace, place.name, statement.if_not_exists)) return 'CREATE TABLE AS';

  const columns = columnsOfQuery(query.analyzed.query, stringsOf(colNames), 'too many column names were specified');
  const oid = yield* addTable(change, place, columns, {
    options,
    oncommit: onCommit,
    tablespacename: tableSpaceName,
    accessMethod,
  });
  if (skipData) return 'CREATE TABLE AS';

  const heap = change.catalog.heap(oid);
  const batch: Row[] = [];
  function* flush(): Task<void> {
    yield* heap.insertMany(change.transaction, batch.splice(0));
  }
  const count = yield* query.run({ sink: (row) => (batch.push(row.slice()) < BATCH_ROWS ? undefined : flush()) });
  yield* flush();
  return `SELECT ${count}`;
}

/** The same statement without its INTO, which in a set operation belongs to the first SELECT. */
function withoutInto(select: Syntax.SelectStmt): Syntax.SelectStmt {
  return { ...select, intoClause: undefined, larg: select.larg && withoutInto(select.larg) };
}

export function asCreateTableAs(select: Syntax.SelectStmt, into: Syntax.IntoClause): Syntax.CreateTableAsStmt {
  return { into, query: { SelectStmt: withoutInto(select) } };
}
