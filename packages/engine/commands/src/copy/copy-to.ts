/** COPY TO runs a query, and writes each row as it comes. A table stands for the query that selects its columns. */
import { analyzeStatement, bodyOf, type Syntax } from '@quintet/analyzer';
import { type ServerFile, SqlError, type Task, waitFor } from '@quintet/runtime';
import type { CommandContext, ReadyQuery } from '../command-context.ts';
import { binaryRowWriter } from './binary-format.ts';
import { checkForcedColumns, copiedTable } from './columns.ts';
import { readCopyOptions } from './options.ts';
import { textRowWriter } from './text-format.ts';

export function* copyTo(
  statement: Syntax.CopyStmt,
  context: CommandContext,
  file: ServerFile | undefined,
): Task<number> {
  const { catalog, client, environment } = context;
  const query = yield* prepareSource(statement, context);
  query.checkPrivileges();
  const options = readCopyOptions(statement, environment.setting('client_encoding'));
  const { columns } = query;
  if (!columns) throw new SqlError('feature_not_supported', 'COPY query must have a RETURNING clause');
  checkForcedColumns(options, columns, statement.relation && copiedTable(statement, catalog).table);
  const writer = options.binary ? binaryRowWriter(columns, environment) : textRowWriter(columns, options, environment);

  const send = (bytes: Buffer): Task<void> | undefined => {
    if (file) return file.write(bytes);
    const backlog = client.copyData(bytes);
    return backlog && waitFor(backlog, 'Client:ClientWrite');
  };
  if (!file) client.beginCopyOut(options.binary, columns.length);
  if (writer.header) yield* send(writer.header) ?? [];
  const count = yield* query.run({ sink: (row) => send(writer.row(row)) });
  const { trailer } = writer;
  if (trailer) yield* send(trailer) ?? [];
  if (file) yield* file.flush();
  else client.endCopyOut();
  return count;
}

function prepareSource(statement: Syntax.CopyStmt, context: CommandContext): Task<ReadyQuery> {
  if (bodyOf(statement.query, 'SelectStmt')?.intoClause) {
    throw new SqlError('feature_not_supported', 'COPY (SELECT INTO) is not supported');
  }
  if (statement.query) return context.prepareQuery(statement.query);
  return context.prepareQuery(() => {
    const targetList = copiedTable(statement, context.catalog).columns.map(({ name }) => ({
      ResTarget: { val: { ColumnRef: { fields: [{ String: { sval: name } }] } } },
    }));
    const fromClause = [{ RangeVar: { ...statement.relation, inh: false } }];
    return analyzeStatement(context, { SelectStmt: { targetList, fromClause, op: 'SETOP_NONE' } });
  });
}
