import { type Oid, type Task, TaskRunner } from '@quintet/runtime';
import type { Backend } from '../backend.ts';
import type { TransactionManager } from '../transactions/transaction-manager.ts';
import type { IsolationLevel, Transaction } from '../transactions/transaction.ts';

let lastPid = 0;

/** A connection without a client. */
export class TestBackend implements Backend {
  readonly pid = ++lastPid;
  readonly database = 5 as Oid;
  readonly slice: TaskRunner;
  deadlockTimeoutMs = 1000;
  lockTimeoutMs = 0;
  synchronousCommit = true;

  constructor(private readonly manager: TransactionManager) {
    this.slice = new TaskRunner(manager.clock);
  }

  begin(isolation?: IsolationLevel): Transaction {
    return this.manager.begin(this, isolation);
  }

  async run<T>(task: Task<T>): Promise<T> {
    return this.slice.run(task);
  }

  /** Runs `body` in a transaction of its own, which commits unless it throws. */
  async transact<T>(body: (transaction: Transaction) => Task<T>, isolation?: IsolationLevel): Promise<T> {
    const transaction = this.begin(isolation);
    try {
      const result = await this.run(body(transaction));
      await this.run(transaction.commit());
      return result;
    } finally {
      transaction.abort();
    }
  }
}
