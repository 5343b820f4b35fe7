/**
 * What all of a frontend's transactions share: the set of running ids, from which snapshots are cut.
 *
 * Ids are handed out in order and snapshots are taken in order, so the oldest of either is simply
 * the first in its collection.
 */
import {
  FIRST_NORMAL_XID,
  KnownTransactions,
  type RunningTransactions,
  runningTransactionsRecord,
  xidPrecedes,
} from '@quintet/format';
import {
  assert,
  type Clock,
  INVALID_OID,
  type Lsn,
  type Oid,
  SqlError,
  type Task,
  TaskRunner,
  type Xid,
} from '@quintet/runtime';
import { type Backend, serverBackend } from '../backend.ts';
import type { Cluster, Inheritance, RunningSet, XidRange } from '../cluster.ts';
import { LockManager } from '../locks/lock-manager.ts';
import { awaitStandbys } from '../replication/standby-wait.ts';
import { SerializableManager } from '../serializable/serializable-manager.ts';
import { CommitLogCache } from './commit-log-cache.ts';
import { ExportedSnapshots } from './exported-snapshots.ts';
import { MultiXacts } from './multixacts.ts';
import { PreparedTransactions } from './prepared-transactions.ts';
import type { Instant } from './snapshot.ts';
import { type IsolationLevel, Transaction } from './transaction.ts';
import { type FrozenIds, REFUSAL_AGE, WARNING_AGE, Wraparound } from './wraparound.ts';
import { XidSupply } from './xid-supply.ts';

export class TransactionManager {
  readonly locks: LockManager;
  readonly serializable = new SerializableManager();
  readonly exportedSnapshots = new ExportedSnapshots();
  multiXacts!: MultiXacts;
  wraparound!: Wraparound;
  readonly prepared = new PreparedTransactions(this);
  /** The end of the last list of running transactions that it has logged. */
  runningListLsn = 0;
  readonly #commitLog: CommitLogCache;
  /** Where ids come from: the txn service, or another's log. */
  #supply!: XidSupply | KnownTransactions;
  readonly #running = new Map<Xid, Transaction>();
  readonly #instantsInUse = new Set<Instant>();
  #present: Instant | undefined;
  /** One past the newest transaction that has ended. */
  #xmax = FIRST_NORMAL_XID;

  /** For the writer. */
  static async open(cluster: Cluster, clock: Clock): Promise<TransactionManager> {
    const [range, inheritance] = await Promise.all([
      cluster.transactions.allocateXids(),
      cluster.transactions.recover(),
    ]);
    const manager = new TransactionManager(cluster, clock);
    manager.takeOver(range, inheritance);
    return manager;
  }

  /** For a frontend that replays the log from the place that `start` describes. */
  static async follow(cluster: Cluster, clock: Clock, start: RunningSet): Promise<TransactionManager> {
    const manager = new TransactionManager(cluster, clock);
    manager.#inherit({ ...(await cluster.transactions.recover()), prepared: [] });
    const running = manager.#running;
    const elsewhere = manager.begin(serverBackend(new TaskRunner(clock), INVALID_OID));
    const add = (xid: Xid): unknown => running.set(xid, elsewhere);
    manager.#supply = new KnownTransactions(start.nextXid, {
      add,
      delete: (xid) => running.delete(xid),
      clear: () => running.clear(),
    });
    manager.replayList({ nextXid: (start.nextXid >>> 0) as Xid, xids: start.running });
    return manager;
  }

  private constructor(
    readonly cluster: Cluster,
    readonly clock: Clock,
  ) {
    this.locks = new LockManager(clock);
    this.#commitLog = new CommitLogCache(cluster);
  }

  /** Begins a term. Whatever ran in earlier ones has ended, unless it was prepared. */
  takeOver(firstRange: XidRange, inheritance: Inheritance): void {
    this.#inherit(inheritance);
    this.#supply = new XidSupply(this.cluster.transactions, this.wraparound, firstRange, () => this.logRunning());
    this.#xmax = normalXid(firstRange.first);
    this.#present = undefined;
    this.#running.clear();
    const inherited = inheritance.prepared.flatMap((state) => {
      const owner = this.prepared.recover(state);
      return [state.xid, ...state.subtransactions].map((xid) => ({ xid, owner }));
    });
    for (const { xid, owner } of inherited.sort((a, b) => (a.xid - b.xid) | 0)) this.#running.set(xid, owner);
    this.logRunning();
  }

  /** Tells those who replay the log which transactions have yet to log their end. Every checkpoint begins with this. */
  logRunning(): void {
    const xids = [...this.#running].flatMap(([xid, owner]) => (owner.isCommitting ? [] : xid));
    this.runningListLsn = this.cluster.wal.insert(
      runningTransactionsRecord({ nextXid: (this.nextXid >>> 0) as Xid, xids }),
    );
  }

  replayBeginning(xid: Xid): void {
    this.#known.noteBegun(xid);
  }

  replayEnd(xid: Xid, commitLsn: Lsn | undefined): void {
    this.#known.noteEnded(xid);
    this.#noteEnd(xid, commitLsn);
  }

  replayList(list: RunningTransactions): void {
    this.#known.noteList(list);
    this.#xmax = normalXid(list.nextXid);
    this.#present = undefined;
  }

  replayTruncation(oldest: Xid): void {
    this.wraparound.oldestXid = Math.max(this.wraparound.oldestXid, this.#known.widen(oldest));
    this.#commitLog.clear();
  }

  get hasSynchronousStandbys(): boolean {
    return this.cluster.replication?.standbys.areAwaited ?? false;
  }

  /** Gives the error, if any, that is to end the session once the caller has finished. */
  *awaitStandbys(lsn: Lsn, backend: Backend): Task<SqlError | undefined> {
    const standbys = this.cluster.replication?.standbys;
    return standbys && (yield* awaitStandbys(standbys, lsn, backend));
  }

  begin(backend: Backend, isolation: IsolationLevel = 'read committed'): Transaction {
    return new Transaction(this, backend, isolation);
  }

  /** The first id, with its epoch, that has not been used. */
  get nextXid(): number {
    return this.#supply.nextXid;
  }

  /** Whatever a transaction before this one deleted, no snapshot can see, now or ever. */
  get horizon(): Xid {
    const own = this.ownHorizon;
    const foreign = this.cluster.replication?.foreignHorizon ?? Infinity;
    if (foreign === Infinity || foreign >= this.widen(own)) return own;
    return normalXid(Math.max(foreign, this.wraparound.oldestXid));
  }

  /** The same, for this frontend's snapshots alone. */
  get ownHorizon(): Xid {
    return this.#instantsInUse.values().next().value?.xmin ?? this.#oldestRunning();
  }

  /** No tuple that is written or locked from now on will name older ids than these. */
  get oldestActiveIds(): FrozenIds {
    return { xid: this.widen(this.horizon), multiXact: this.multiXacts.oldestActive };
  }

  /** How many ids clients may still have before they are refused. */
  get xidsLeft(): number {
    return this.wraparound.oldestXid + REFUSAL_AGE - this.nextXid;
  }

  /** The transaction that `xid` or a subtransaction of that id belongs to, while it runs. */
  ownerOf(xid: Xid): Transaction | undefined {
    return this.#running.get(xid);
  }

  /** Every running id, those of subtransactions too, in ascending order. */
  get running(): ReadonlyMap<Xid, Transaction> {
    return this.#running;
  }

  /** Adds the epoch to an id that is not in the future. */
  widen(xid: Xid): number {
    return this.nextXid - ((this.nextXid - xid) >>> 0);
  }

  /** For an id that is not running. May stall. */
  didCommit(xid: Xid): boolean {
    return xid < FIRST_NORMAL_XID ? xid !== 0 : this.#commitLog.didCommit(xid);
  }

  /** Gives `owner` a new id, with its epoch. May stall. */
  startXid(owner: Transaction): number {
    const { wraparound } = this;
    const supply = this.#ownSupply;
    const age = supply.nextXid - wraparound.oldestXid;
    if (age >= WARNING_AGE) wraparound.admit('xid', age, wraparound.oldestXidDatabase, owner.backend);
    const fullXid = supply.take();
    this.#running.set((fullXid >>> 0) as Xid, owner);
    return fullXid;
  }

  /** Ends `xid`, as committed if it has a commit record, and wakes those who wait for it. */
  endXid(xid: Xid, commitLsn: Lsn | undefined): void {
    const { backend } = this.#running.get(xid)!;
    this.#running.delete(xid);
    this.multiXacts.noteEnd(xid);
    this.#noteEnd(xid, commitLsn);
    this.locks.releaseWaiters('transactionid', xid, backend);
  }

  /** Spends ids as if that many transactions had aborted, but stops at the refusal. */
  *skipXids(count: number): Task<void> {
    yield* this.#ownSupply.skipTo(this.nextXid + Math.min(count, this.xidsLeft));
    this.logRunning();
    this.#xmax = normalXid(this.nextXid);
    this.#present = undefined;
  }

  /** To be told when no tuple in any database names a transaction before `oldestXid`, which has its epoch. */
  forgetBefore(oldestXid: number, database: Oid): void {
    if (!this.wraparound.advance(oldestXid, database)) return;
    this.#commitLog.clear();
    this.multiXacts.forgetCombinations();
  }

  /** Holds back the horizon until it is released. */
  retain(instant = this.#presentInstant()): Instant {
    if (instant.users++ === 0) this.#instantsInUse.add(instant);
    return instant;
  }

  /** The same for the instant that the end of the log stands for. It can be used once those now committing have ended. */
  retainAsLogged(): Instant {
    const running = [...this.#running].flatMap(([xid, owner]) => (owner.isCommitting ? [] : xid));
    return this.retain({ xmin: this.#oldestRunning(), xmax: normalXid(this.nextXid), running, users: 0 });
  }

  release(instant: Instant): void {
    if (--instant.users === 0) this.#instantsInUse.delete(instant);
  }

  get #ownSupply(): XidSupply {
    if (this.#supply instanceof XidSupply) return this.#supply;
    throw new SqlError('read_only_sql_transaction', 'cannot assign transaction IDs during recovery');
  }

  get #known(): KnownTransactions {
    assert(this.#supply instanceof KnownTransactions, 'the writer replays nothing');
    return this.#supply;
  }

  #inherit(inheritance: Inheritance): void {
    this.wraparound = new Wraparound(this.cluster.wal, inheritance);
    this.multiXacts = new MultiXacts(this, inheritance);
  }

  #noteEnd(xid: Xid, commitLsn: Lsn | undefined): void {
    if (commitLsn !== undefined) this.#commitLog.noteCommit(xid, commitLsn);
    if (!xidPrecedes(xid, this.#xmax)) this.#xmax = normalXid(xid + 1);
    this.#present = undefined;
  }

  /** An id that starts later lies beyond `xmax`, so only the end of one makes an instant out of date. */
  #presentInstant(): Instant {
    if (this.#present) return this.#present;
    const running: Xid[] = [];
    for (const xid of this.#running.keys()) if (xidPrecedes(xid, this.#xmax)) running.push(xid);
    return (this.#present = { xmin: running[0] ?? this.#xmax, xmax: this.#xmax, running, users: 0 });
  }

  #oldestRunning(): Xid {
    const oldest = this.#running.keys().next().value;
    return oldest !== undefined && xidPrecedes(oldest, this.#xmax) ? oldest : this.#xmax;
  }
}

function normalXid(fullXid: number): Xid {
  return Math.max(fullXid >>> 0, FIRST_NORMAL_XID) as Xid;
}
