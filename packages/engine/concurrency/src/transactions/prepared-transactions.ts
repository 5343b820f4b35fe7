/**
 * Two-phase commit. A prepared transaction has left its session but goes on running: its ids stay in every snapshot,
 * and its locks pass to a *keeper*, a backend without a process. Its record lists them, so the next term can take
 * them again before it admits a client. Row locks need no listing, as they are in the tuples.
 */
import { type PreparedState, prepareRecord } from '@quintet/format';
import { type Oid, SqlError, type Task, TaskRunner, waitUninterruptibly } from '@quintet/runtime';
import { type Backend, serverBackend } from '../backend.ts';
import type { LockMode } from '../locks/lock-modes.ts';
import type { TransactionManager } from './transaction-manager.ts';
import { Transaction } from './transaction.ts';

const MAX_GID_BYTES = 199;

type Label = Pick<PreparedState, 'gid' | 'owner'>;

export interface PreparedTransaction {
  readonly transaction: Transaction;
  readonly state: PreparedState;
  /** A record that prepares or ends it is on its way to the disk. */
  phase: 'preparing' | 'prepared' | 'ending';
}

export class PreparedTransactions {
  readonly #byGid = new Map<string, PreparedTransaction>();

  constructor(private readonly manager: TransactionManager) {}

  list(): PreparedTransaction[] {
    return [...this.#byGid.values()].filter(({ phase }) => phase !== 'preparing');
  }

  /** If this throws, the transaction is still the caller's to abort. */
  *prepare(transaction: Transaction, label: Label, limit: number): Task<void> {
    const { gid } = label;
    const { backend } = transaction;
    const { database } = backend;
    yield* transaction.assignXid();
    if (Buffer.byteLength(gid) > MAX_GID_BYTES) {
      throw new SqlError('invalid_parameter_value', `transaction identifier "${gid}" is too long`);
    }
    if (limit === 0) {
      throw new SqlError('object_not_in_prerequisite_state', 'prepared transactions are disabled', {
        hint: 'Set max_prepared_transactions to a nonzero value.',
      });
    }
    if (this.#byGid.has(gid))
      throw new SqlError('duplicate_object', `transaction identifier "${gid}" is already in use`);
    if (this.#byGid.size >= limit) {
      throw new SqlError('out_of_memory', 'maximum number of prepared transactions reached', {
        hint: `Increase max_prepared_transactions (currently ${limit}).`,
      });
    }
    const state = {
      ...label,
      database,
      ...transaction.leaveSession(this.#newKeeper(database)),
      wallMs: this.manager.clock.wallMs(),
    };
    const prepared: PreparedTransaction = { transaction, state, phase: 'preparing' };
    this.#byGid.set(gid, prepared);
    const { wal, failpoints } = this.manager.cluster;
    const lsn = wal.insert(prepareRecord(state));
    failpoints.reach('prepare.logged');
    yield* waitUninterruptibly(wal.flush(lsn), 'IO:WALSync');
    failpoints.reach('prepare.acknowledged');
    const doom = yield* this.manager.awaitStandbys(lsn, backend);
    prepared.phase = 'prepared';
    if (doom) throw doom;
  }

  *finish(gid: string, outcome: 'commit' | 'abort', finisher: Backend): Task<void> {
    const prepared = this.#byGid.get(gid);
    if (!prepared || prepared.phase === 'preparing') {
      throw new SqlError('undefined_object', `prepared transaction with identifier "${gid}" does not exist`);
    }
    if (prepared.phase === 'ending') {
      throw new SqlError('object_not_in_prerequisite_state', `prepared transaction with identifier "${gid}" is busy`);
    }
    if (prepared.state.database !== finisher.database) {
      throw new SqlError('feature_not_supported', 'prepared transaction belongs to another database', {
        hint: 'Connect to the database where the transaction was prepared to finish it.',
      });
    }
    prepared.phase = 'ending';
    const { transaction } = prepared;
    const { wal, failpoints } = this.manager.cluster;
    transaction.resume();
    try {
      if (outcome === 'commit') yield* transaction.commit(finisher);
      else {
        transaction.abort();
        // Unlike any other rollback, this one would be undone by a crash that lost its record.
        const lsn = wal.insertLsn;
        yield* waitUninterruptibly(wal.flush(lsn), 'IO:WALSync');
        const doom = yield* this.manager.awaitStandbys(lsn, finisher);
        if (doom) throw doom;
      }
      failpoints.reach('prepare.finished');
    } finally {
      if (transaction.hasEnded) this.#byGid.delete(gid);
    }
  }

  /** Those who hold locks that would keep these from being recovered. */
  rivalsOf(states: readonly PreparedState[]): Backend[] {
    return states.flatMap(({ locks, database }) =>
      locks.flatMap(({ kind, fields, mode }) => {
        const lock = this.manager.locks.find(kind, kind === 'relation' ? fields[0]! : fields.join(), database);
        return lock?.blockingHolders(this.#newKeeper(database), mode as LockMode) ?? [];
      }),
    );
  }

  /** Takes over one from an earlier term. The caller enters its ids as running. */
  recover(state: PreparedState): Transaction {
    const transaction = Transaction.recover(this.manager, this.#newKeeper(state.database), state);
    if (state.serializable) this.manager.serializable.recover(transaction);
    this.#byGid.set(state.gid, { transaction, state, phase: 'prepared' });
    return transaction;
  }

  #newKeeper(database: Oid): Backend {
    return serverBackend(new TaskRunner(this.manager.clock), database);
  }
}
