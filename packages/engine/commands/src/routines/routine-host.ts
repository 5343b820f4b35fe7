/** One call of a routine, as its session sees it. It runs the routine's SQL, under the rules for its kind of routine. */
import { commandNameOf, type Syntax } from '@quintet/analyzer';
import type { Snapshot } from '@quintet/concurrency';
import { HeapGuard } from '@quintet/executor';
import type { EmbeddedSql, Host, OpenCursor, ReadyStatement } from '@quintet/plpgsql';
import { SqlError, type Task, unsupported } from '@quintet/runtime';
import type { Value } from '@quintet/types';
import { planFor } from '../queries/plan-choice.ts';
import type { SessionState } from '../settings/session-state.ts';
import { ReadyQuery, ReadyUtility, sourceOf } from './embedded-statements.ts';

export interface CallRules {
  /** It is not volatile: it changes nothing, and sees what the query that calls it sees. */
  readonly readOnly: boolean;
  readonly snapshot?: Snapshot | undefined;
  /** It was reached from outside a transaction block, through nothing but CALL and DO. */
  readonly mayCommit?: boolean;
  readonly isTrigger?: boolean;
}

function checkUtility(node: Syntax.Node): void {
  if ('TransactionStmt' in node)
    throw new SqlError('feature_not_supported', 'unsupported transaction command in a routine');
  if ('CopyStmt' in node && !node.CopyStmt.filename) throw unsupported('COPY to or from the client in a routine');
}

function notVolatile(command: string): SqlError {
  return new SqlError('feature_not_supported', `${command} is not allowed in a non-volatile function`);
}

export class RoutineHost implements Host {
  describe: () => string = () => 'routine';
  /** The SQL that it is running, if any. */
  statement: EmbeddedSql | undefined = undefined;
  #beforeCommit: Set<() => Task<void>> | undefined = undefined;
  #ownSnapshot: Snapshot | undefined = undefined;
  #heap: HeapGuard | undefined = undefined;

  constructor(
    readonly env: SessionState,
    readonly rules: CallRules,
  ) {}

  get snapshot(): Snapshot | undefined {
    if (!this.rules.readOnly) return undefined;
    return this.rules.snapshot ?? (this.#ownSnapshot ??= this.env.transaction.takeSnapshot());
  }

  get beforeCommit(): Set<() => Task<void>> {
    return (this.#beforeCommit ??= new Set());
  }

  get place(): string {
    const { statement } = this;
    if (!statement?.text) return this.describe();
    return `SQL ${statement.analyze ? 'expression' : 'statement'} "${statement.text}"\n${this.describe()}`;
  }

  get context(): string {
    return this.env.calls.context;
  }

  annotate(error: unknown): void {
    this.env.calls.annotate(error);
    this.statement = undefined;
  }

  pause(): Task<void> {
    (this.#heap ??= new HeapGuard()).check();
    return this.env.slice.pause();
  }

  *ready(sql: EmbeddedSql, values: readonly Value[], mayCommit = false): Task<ReadyStatement> {
    const { env, rules } = this;
    this.statement = sql;
    const source = sourceOf(sql);
    if (!source) {
      checkUtility(sql.node);
      if (rules.readOnly) throw notVolatile(commandNameOf(sql.node));
      return new ReadyUtility(this, sql, values, mayCommit && this.#mayCommitNow);
    }
    const general = source.tryReady(env) ?? (yield* source.ready(env));
    const { query } = general.analyzed;
    if (rules.readOnly && (general.changesRows || (query.kind === 'select' && query.locking))) {
      throw notVolatile(query.kind === 'select' ? 'SELECT FOR UPDATE' : query.kind.toUpperCase());
    }
    return new ReadyQuery(this, sql, general.usesParameters ? planFor(env, general, values) : general, values);
  }

  *openCursor(given: string | undefined, sql: EmbeddedSql, values: readonly Value[], scrolls?: boolean): Task<string> {
    const { calls, cursors } = this.env;
    let name = given;
    while (name === undefined || (given === undefined && cursors.has(name))) name = calls.newCursorName();
    if (!('SelectStmt' in sql.node)) {
      const { fields } = yield* this.ready(sql, values);
      if (fields) throw unsupported('a cursor over a statement other than SELECT');
      throw new SqlError('invalid_cursor_definition', `cannot open ${commandNameOf(sql.node)} query as cursor`);
    }
    this.statement = sql;
    const invocation = { sql: sql.text, types: [], values, variables: sql.variables };
    yield* calls.session().cursors.open(name, sql.node, { scrolls, holds: false, binary: false }, invocation);
    this.statement = undefined;
    return name;
  }

  findCursor(name: string): OpenCursor | undefined {
    const cursor = this.env.cursors.get(name);
    return cursor && { fields: cursor.fields, fetch: (...args) => cursor.fetch(...args) };
  }

  closeCursor(name: string): void {
    this.env.calls.session().cursors.close(name);
  }

  *endTransaction(outcome: 'commit' | 'rollback', chain: boolean): Task<void> {
    const { calls } = this.env;
    if (!this.#mayCommitNow) {
      const verb = outcome === 'commit' ? 'commit' : 'roll back';
      const message = this.rules.mayCommit
        ? `cannot ${verb} while a subtransaction is active`
        : 'invalid transaction termination';
      throw new SqlError('invalid_transaction_termination', message);
    }
    for (const frame of calls.frames) for (const work of frame.beforeCommit) yield* work();
    yield* calls.session().block.startAnew(outcome, chain);
  }

  close(): void {
    if (this.#ownSnapshot) this.#ownSnapshot.transaction.releaseSnapshot(this.#ownSnapshot);
  }

  get #mayCommitNow(): boolean {
    return this.rules.mayCommit === true && !this.env.transaction.inSubtransaction;
  }
}
