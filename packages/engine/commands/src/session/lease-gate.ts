/**
 * Keeps a frontend that has been deposed, and does not know it yet, from answering out of its cache.
 *
 * A statement starts only under wal's lease. At that moment no other frontend had committed anything, so whatever the
 * statement goes on to see is at least as new as its request, even if the lease lapses while it runs. Nothing need be
 * held back on the way out, and errors always reach the client.
 *
 * What reads no stored data needs no lease. That lets somebody look at the waiting sessions, and cancel them.
 */
import { qualifiedName, relationName, type Syntax } from '@quintet/analyzer';
import type { Catalog } from '@quintet/catalog';
import { FIRST_USER_OID, type Task, waitFor } from '@quintet/runtime';

const SESSION_VIEWS = new Set(['pg_stat_activity', 'pg_locks']);
const SESSION_FUNCTIONS = new Set([
  ...['pg_backend_pid', 'pg_blocking_pids', 'pg_cancel_backend', 'pg_terminate_backend', 'current_database'],
  ...['now', 'clock_timestamp', 'age', 'extract', 'left', 'count', 'min', 'max', 'array_agg', 'string_agg'],
]);
/** The others wait for the lease by themselves if they have something to log. */
const TRANSACTION_READERS = ['TRANS_STMT_COMMIT_PREPARED', 'TRANS_STMT_ROLLBACK_PREPARED'];

export function awaitLease(lapse: Promise<void>): Task<void> {
  return waitFor(lapse, 'IPC:WalLease');
}

export function needsLease(statement: Syntax.Node, catalog: Catalog): boolean {
  if ('TransactionStmt' in statement) return TRANSACTION_READERS.includes(statement.TransactionStmt.kind!);
  if ('VariableSetStmt' in statement || 'VariableShowStmt' in statement) return false;
  if (!('SelectStmt' in statement) || statement.SelectStmt.intoClause) return true;
  // A health check such as `SELECT 1` is meant to wait, so it takes a view or a function to be let through.
  const verdicts = [...namesAreOfSessions(statement, catalog)];
  return verdicts.length === 0 || verdicts.includes(false);
}

/** For each relation and function that `tree` names, whether it tells only of this frontend's sessions. */
function* namesAreOfSessions(tree: object, catalog: Catalog): Iterable<boolean> {
  const node = tree as Syntax.Node;
  if ('RangeVar' in node) {
    const name = relationName(node.RangeVar);
    yield SESSION_VIEWS.has(name.name) && (catalog.findRelation(name)?.oid ?? Infinity) < FIRST_USER_OID;
  } else if ('FuncCall' in node) yield SESSION_FUNCTIONS.has(qualifiedName(node.FuncCall.funcname!).name);
  // A cast can look a name up in the catalog, and a WITH query can write.
  else if ('CommonTableExpr' in node || ('TypeCast' in node && castsToName(node.TypeCast))) yield false;
  for (const child of Object.values(tree) as unknown[]) {
    if (typeof child === 'object' && child !== null) yield* namesAreOfSessions(child, catalog);
  }
}

function castsToName({ typeName }: Syntax.TypeCast): boolean {
  return qualifiedName(typeName!.names!).name.startsWith('reg');
}
