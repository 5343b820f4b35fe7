/**
 * A session's transaction, and what BEGIN, COMMIT, ROLLBACK and savepoints do to it.
 *
 * Without BEGIN a transaction is implicit: it lasts to the end of the query string, or to the next Sync. After an error
 * an explicit one has failed, and takes nothing but a rollback. Its work is undone at once, so it holds no lock meanwhile.
 */
import type { Syntax } from '@quintet/analyzer';
import type { Savepoint, Transaction, TransactionManager } from '@quintet/concurrency';
import { type Condition, INVALID_XID, SqlError, type Task } from '@quintet/runtime';
import type { SessionState } from '../settings/session-state.ts';
import { applyTransactionModes } from '../settings/set-and-show.ts';
import { TRANSACTION_MODES } from '../settings/transaction-modes.ts';

export interface BlockOwner {
  readonly environment: SessionState;
  /** For a transaction that has written, and that its client wants to commit or prepare. It may wait, or refuse. */
  admitCommit(): Task<void> | undefined;
  /** That transaction has committed. */
  afterCommit(): void;
  /** Last work inside the transaction, or undefined if there is none. It may still fail. */
  beforeCommit(): Task<void> | undefined;
  /** Closes what still runs in the transaction, before its snapshots and locks go. */
  beforeEnd(): void;
  prepare(gid: string): Task<void>;
  finishPrepared(gid: string, outcome: 'commit' | 'abort'): Task<string>;
}

const ENDINGS = ['TRANS_STMT_COMMIT', 'TRANS_STMT_ROLLBACK', 'TRANS_STMT_ROLLBACK_TO', 'TRANS_STMT_PREPARE'];

export class TransactionBlock {
  status: 'idle' | 'in transaction' | 'failed' = 'idle';
  #transaction: Transaction | undefined = undefined;
  readonly #savepoints: { readonly name: string; readonly savepoint: Savepoint }[] = [];

  constructor(
    private readonly manager: TransactionManager,
    private readonly owner: BlockOwner,
  ) {}

  /** It begins when it is first asked for. */
  get transaction(): Transaction {
    if (this.#transaction) return this.#transaction;
    const { environment } = this.owner;
    const transaction = (this.#transaction = this.manager.begin(environment));
    environment.startTransaction(transaction);
    return transaction;
  }

  get current(): Transaction | undefined {
    return this.#transaction;
  }

  get isImplicit(): boolean {
    return this.status === 'idle' && this.#transaction !== undefined;
  }

  /** Throws if the transaction has failed, unless `node` is a way out of that. */
  admit(node?: Syntax.Node): void {
    if (this.status !== 'failed' || (node && 'TransactionStmt' in node && ENDINGS.includes(node.TransactionStmt.kind!)))
      return;
    throw new SqlError(
      'in_failed_sql_transaction',
      'current transaction is aborted, commands ignored until end of transaction block',
    );
  }

  /** If it fails, the transaction has been rolled back. A statement may also commit in passing, as VACUUM does. */
  *commit(purpose: 'for the client' | 'in passing' = 'for the client'): Task<void> {
    const transaction = this.#transaction;
    if (!transaction) return;
    const isAwaited = purpose === 'for the client' && transaction.xid !== INVALID_XID;
    try {
      const admission = isAwaited && this.owner.admitCommit();
      if (admission) yield* admission;
      const work = this.owner.beforeCommit();
      if (work) yield* work;
      this.owner.beforeEnd();
      yield* transaction.commit();
      if (isAwaited) this.owner.afterCommit();
      this.owner.environment.counters.commits++;
      this.#transaction = undefined;
    } finally {
      this.rollBack();
    }
  }

  /** A transaction that has been prepared is only forgotten. */
  rollBack(): void {
    this.owner.beforeEnd();
    this.#transaction?.abort();
    if (this.#transaction?.hasEnded) this.owner.environment.counters.rollbacks++;
    this.#transaction = undefined;
    this.#savepoints.length = 0;
    this.status = 'idle';
  }

  fail(): void {
    const wasExplicit = this.status !== 'idle';
    const innermost = this.#savepoints.at(-1);
    if (innermost) this.transaction.rollbackTo(innermost.savepoint);
    else this.rollBack();
    if (wasExplicit) this.status = 'failed';
  }

  *execute({ kind, options, savepoint_name: name, chain, gid = '' }: Syntax.TransactionStmt): Task<string> {
    switch (kind) {
      case 'TRANS_STMT_BEGIN':
      case 'TRANS_STMT_START':
        if (this.status !== 'idle') this.#warn('active_sql_transaction', 'there is already a transaction in progress');
        void this.transaction;
        this.status = 'in transaction';
        applyTransactionModes(this.owner.environment, options);
        return kind === 'TRANS_STMT_BEGIN' ? 'BEGIN' : 'START TRANSACTION';
      case 'TRANS_STMT_COMMIT':
      case 'TRANS_STMT_ROLLBACK':
        return yield* this.#end(kind === 'TRANS_STMT_COMMIT' ? 'COMMIT' : 'ROLLBACK', chain ?? false);
      case 'TRANS_STMT_SAVEPOINT':
        this.requireBlock('SAVEPOINT');
        this.#savepoints.push({ name: name!, savepoint: this.transaction.savepoint() });
        return 'SAVEPOINT';
      case 'TRANS_STMT_RELEASE':
        this.transaction.releaseSavepoint(
          this.#savepoints.splice(this.#depthOf(name!, 'RELEASE SAVEPOINT'))[0]!.savepoint,
        );
        return 'RELEASE';
      case 'TRANS_STMT_ROLLBACK_TO':
        this.#savepoints.length = this.#depthOf(name!, 'ROLLBACK TO SAVEPOINT') + 1;
        this.transaction.rollbackTo(this.#savepoints.at(-1)!.savepoint);
        this.status = 'in transaction';
        return 'ROLLBACK';
      case 'TRANS_STMT_PREPARE':
        return yield* this.#prepare(gid);
      default:
        return yield* this.owner.finishPrepared(gid, kind === 'TRANS_STMT_COMMIT_PREPARED' ? 'commit' : 'abort');
    }
  }

  /** COMMIT or ROLLBACK inside a procedure, which goes on in the next transaction. */
  *startAnew(outcome: 'commit' | 'rollback', chain: boolean): Task<void> {
    const { settings } = this.owner.environment;
    const modes = chain ? TRANSACTION_MODES.map((mode) => [mode, settings.show(mode)] as const) : [];
    if (outcome === 'commit') yield* this.commit();
    this.rollBack();
    for (const [mode, value] of modes) settings.set(mode, value, true);
  }

  requireBlock(command: string): void {
    if (this.status === 'idle')
      throw new SqlError('no_active_sql_transaction', `${command} can only be used in transaction blocks`);
  }

  *#end(command: 'COMMIT' | 'ROLLBACK', chain: boolean): Task<string> {
    const { settings } = this.owner.environment;
    if (chain) this.requireBlock(`${command} AND CHAIN`);
    else if (this.status === 'idle') this.#warn('no_active_sql_transaction', 'there is no transaction in progress');
    const modes = chain ? TRANSACTION_MODES.map((mode) => [mode, settings.show(mode)] as const) : [];
    const outcome = this.status === 'failed' ? 'ROLLBACK' : command;
    if (outcome === 'COMMIT') yield* this.commit();
    this.rollBack();
    if (chain) this.status = 'in transaction';
    for (const [mode, value] of modes) settings.set(mode, value, true);
    return outcome;
  }

  /** Whether or not it succeeds, the session's transaction is over. */
  *#prepare(gid: string): Task<string> {
    if (this.status === 'failed') return yield* this.#end('ROLLBACK', false);
    if (this.status === 'idle') this.#warn('no_active_sql_transaction', 'there is no transaction in progress');
    // Earlier statements of the same query string do make a transaction to prepare.
    if (this.status === 'idle' && !this.#transaction) return 'ROLLBACK';
    try {
      yield* this.owner.admitCommit() ?? [];
      yield* this.owner.prepare(gid);
    } finally {
      this.rollBack();
    }
    return 'PREPARE TRANSACTION';
  }

  #depthOf(name: string, command: string): number {
    this.requireBlock(command);
    const depth = this.#savepoints.findLastIndex((each) => each.name === name);
    if (depth < 0) throw new SqlError('invalid_savepoint_specification', `savepoint "${name}" does not exist`);
    return depth;
  }

  #warn(condition: Condition, message: string): void {
    this.owner.environment.notice({ severity: 'WARNING', condition, message });
  }
}
