/** Every statement that is not planned, by the name of its parse node. */
import { handlerFor, type NodeTable, type Syntax, commandNameOf } from '@quintet/analyzer';
import { LockMode } from '@quintet/concurrency';
import type { RowSink } from '@quintet/executor';
import { INVALID_OID, SqlError, type Task, unsupported } from '@quintet/runtime';
import { type DataType, NO_TYPMOD, textType } from '@quintet/types';
import { setConstraints } from '../constraints/set-constraints.ts';
import { COPY_COMMANDS } from '../copy/index.ts';
import { DDL_COMMANDS, selectInto } from '../ddl/index.ts';
import { dropTemporaryObjects } from '../ddl/temporary.ts';
import type { ResultColumn } from '../engine-api.ts';
import { explain, explainResultType } from '../explain/explain.ts';
import { MAINTENANCE_COMMANDS } from '../maintenance/index.ts';
import { alterSystem } from '../settings/alter-system.ts';
import { SETTING_COMMANDS, showSetting } from '../settings/set-and-show.ts';
import { callColumns, callProcedure, runBlock } from '../routines/call-and-do.ts';
import type { Invocation, SessionContext } from './session-context.ts';

function columnOf(name: string, type: DataType = textType): ResultColumn {
  return { name, type, typmod: NO_TYPMOD, table: INVALID_OID, attnum: 0 };
}

function* sendRows(rows: Iterable<string[]>, sink: RowSink, tag: string): Task<string> {
  for (const row of rows) {
    const wait = sink(row);
    if (wait) yield* wait;
  }
  return tag;
}

function* discard({ target }: Syntax.DiscardStmt, session: SessionContext): Task<string> {
  const { environment } = session;
  const what = target!.replace('DISCARD_', '');
  if (what === 'ALL') {
    if (session.inTransactionBlock)
      throw new SqlError('active_sql_transaction', 'DISCARD ALL cannot run inside a transaction block');
    session.cursors.close();
    session.prepared.deallocate(undefined);
    environment.settings.set('session_authorization', undefined, false);
    environment.settings.resetAll();
    environment.sessionLocks.unlockAll();
    environment.notifications.unlisten(session.transaction, undefined);
  }
  if (what === 'ALL' || what === 'SEQUENCES') environment.sequences.discard();
  if (what === 'ALL' || what === 'TEMP') yield* dropTemporaryObjects(environment, session.transaction);
  // Plans belong to no session, and are made anew whenever that could make a difference.
  return `DISCARD ${what}`;
}

const COMMANDS: NodeTable<[SessionContext, Invocation, RowSink], Task<string> | string> = {
  ...DDL_COMMANDS,
  ...COPY_COMMANDS,
  ...MAINTENANCE_COMMANDS,
  ...SETTING_COMMANDS,
  AlterSystemStmt: alterSystem,
  SelectStmt: selectInto,
  CallStmt: callProcedure,
  DoStmt: runBlock,
  DiscardStmt: discard,
  ConstraintsSetStmt: setConstraints,
  TransactionStmt: (statement, { block }) => block.execute(statement),
  ListenStmt({ conditionname }, { environment, transaction }) {
    environment.notifications.listen(transaction, conditionname!);
    return 'LISTEN';
  },
  UnlistenStmt({ conditionname }, { environment, transaction }) {
    environment.notifications.unlisten(transaction, conditionname);
    return 'UNLISTEN';
  },
  NotifyStmt({ conditionname, payload }, { environment, transaction }) {
    environment.notifications.notify(transaction, conditionname!, payload ?? '');
    return 'NOTIFY';
  },
  PrepareStmt: (statement, { prepared }, { sql }) => prepared.prepare(statement, sql),
  DeallocateStmt: ({ name }, { prepared }) => prepared.deallocate(name),
  DeclareCursorStmt: (statement, { cursors }, invocation) => cursors.declare(statement, invocation),
  FetchStmt: (statement, { cursors }, _, sink) => cursors.fetch(statement, sink),
  ClosePortalStmt: ({ portalname }, { cursors }) => cursors.close(portalname),
  VariableShowStmt: ({ name }, { environment }, _, sink) =>
    sendRows(showSetting(environment, name!).rows, sink, 'SHOW'),
  *ExplainStmt(statement, session, invocation, sink) {
    const lines = yield* explain(statement, session, invocation);
    return yield* sendRows(
      lines.map((line) => [line]),
      sink,
      'EXPLAIN',
    );
  },
  *ExecuteStmt(statement, session, invocation, sink) {
    const { executable, parameters } = yield* session.planNested({ ExecuteStmt: statement }, invocation);
    return executable.tag(yield* executable.run(session.environment, { parameters, sink }));
  },
};

const RESULTS: NodeTable<[SessionContext, Invocation], readonly ResultColumn[] | undefined> = {
  VariableShowStmt: ({ name }, { environment }) =>
    showSetting(environment, name!).columns.map((column) => columnOf(column)),
  ExplainStmt: (statement, { catalog }) => [columnOf('QUERY PLAN', catalog.type(explainResultType(statement)))],
  CallStmt: callColumns,
  ExecuteStmt: ({ name }, { prepared }) => prepared.get(name!).columns,
  FetchStmt({ portalname, ismove }, { cursors }) {
    const cursor = ismove ? undefined : cursors.byName.get(portalname!);
    return cursor?.columns?.map((column) => ({ ...column, binary: cursor.options.binary }));
  },
};

export function resultColumnsOf(
  node: Syntax.Node,
  session: SessionContext,
  invocation: Invocation,
): readonly ResultColumn[] | undefined {
  return handlerFor(RESULTS, node)?.(session, invocation);
}

/** These leave a transaction free to choose its snapshot later. VACUUM must hold none. */
const WITHOUT_SNAPSHOT = new Set([
  'TransactionStmt',
  'LockStmt',
  'VariableSetStmt',
  'VariableShowStmt',
  'ConstraintsSetStmt',
  'FetchStmt',
  'ListenStmt',
  'NotifyStmt',
  'UnlistenStmt',
  'CheckPointStmt',
  'VacuumStmt',
]);

/** These are allowed in a read-only transaction, but not where nothing can be logged. */
function checkInRecovery(node: Syntax.Node): void {
  const isRefused =
    ['VacuumStmt', 'ClusterStmt', 'ReindexStmt', 'ListenStmt', 'NotifyStmt'].some((kind) => kind in node) ||
    ('LockStmt' in node && node.LockStmt.mode! > LockMode.rowExclusive) ||
    ('TransactionStmt' in node && node.TransactionStmt.gid !== undefined);
  const name = 'TransactionStmt' in node ? 'two-phase commit' : commandNameOf(node);
  if (isRefused) throw new SqlError('read_only_sql_transaction', `cannot execute ${name} during recovery`);
}

/** Gives the command tag. */
export function* runUtility(
  node: Syntax.Node,
  session: SessionContext,
  invocation: Invocation,
  sink: RowSink,
): Task<string> {
  const command = handlerFor(COMMANDS, node);
  if (!command) throw unsupported(commandNameOf(node));
  if (session.environment.server.isInRecovery) checkInRecovery(node);
  if (!WITHOUT_SNAPSHOT.has(Object.keys(node)[0]!) && session.transaction.needsFirstSnapshot) {
    yield* session.transaction.takeFirstSnapshot();
  }
  const outer = session.invocation;
  session.invocation = invocation;
  try {
    const outcome = command(session, invocation, sink);
    return typeof outcome === 'string' ? outcome : yield* outcome;
  } finally {
    session.invocation = outer;
  }
}
