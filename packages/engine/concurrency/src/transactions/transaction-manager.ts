/**
 * What all of a frontend's transactions share: the set of running ids, from which snapshots are cut.
 *
 * Ids are handed out in order and snapshots are taken in order, so the oldest of either is simply
 * the first in its collection.
 */
import { FIRST_NORMAL_XID, xidPrecedes } from '@quintet/format';
import type { Clock, Lsn, Oid, Task, Xid } from '@quintet/runtime';
import type { Backend } from '../backend.ts';
import type { Cluster, Inheritance, XidRange } from '../cluster.ts';
import { LockManager } from '../locks/lock-manager.ts';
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
  readonly multiXacts: MultiXacts;
  readonly wraparound: Wraparound;
  readonly prepared = new PreparedTransactions(this);
  readonly #commitLog: CommitLogCache;
  readonly #supply: XidSupply;
  readonly #running = new Map<Xid, Transaction>();
  readonly #instantsInUse = new Set<Instant>();
  #present: Instant | undefined;
  /** One past the newest transaction that has ended. */
  #xmax: Xid;

  static async open(cluster: Cluster, clock: Clock): Promise<TransactionManager> {
    const [range, inheritance] = await Promise.all([
      cluster.transactions.allocateXids(),
      cluster.transactions.recover(),
    ]);
    return new TransactionManager(cluster, clock, range, inheritance);
  }

  private constructor(
    readonly cluster: Cluster,
    readonly clock: Clock,
    firstRange: XidRange,
    inheritance: Inheritance,
  ) {
    this.locks = new LockManager(clock);
    this.#commitLog = new CommitLogCache(cluster);
    this.wraparound = new Wraparound(cluster.wal, inheritance);
    this.#supply = new XidSupply(cluster.transactions, this.wraparound, firstRange);
    this.#xmax = normalXid(firstRange.first);
    this.multiXacts = new MultiXacts(this, inheritance);
    const inherited = inheritance.prepared.flatMap((state) => {
      const owner = this.prepared.recover(state);
      return [state.xid, ...state.subtransactions].map((xid) => ({ xid, owner }));
    });
    for (const { xid, owner } of inherited.sort((a, b) => (a.xid - b.xid) | 0)) this.#running.set(xid, owner);
  }

  begin(backend: Backend, isolation: IsolationLevel = 'read committed'): Transaction {
    return new Transaction(this, backend, isolation);
  }

  /** The first id, with its epoch, that has not been used. */
  get nextXid(): number {
    return this.#supply.next;
  }

  /** Whatever a transaction before this one deleted, no snapshot can see, now or ever. */
  get horizon(): Xid {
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
    const age = this.#supply.next - wraparound.oldestXid;
    if (age >= WARNING_AGE) wraparound.admit('xid', age, wraparound.oldestXidDatabase, owner.backend);
    const fullXid = this.#supply.take();
    this.#running.set((fullXid >>> 0) as Xid, owner);
    return fullXid;
  }

  /** Ends `xid`, as committed if it has a commit record, and wakes those who wait for it. */
  endXid(xid: Xid, commitLsn: Lsn | undefined): void {
    const { backend } = this.#running.get(xid)!;
    if (commitLsn !== undefined) this.#commitLog.noteCommit(xid, commitLsn);
    this.#running.delete(xid);
    this.multiXacts.noteEnd(xid);
    if (!xidPrecedes(xid, this.#xmax)) this.#xmax = normalXid(xid + 1);
    this.#present = undefined;
    this.locks.releaseWaiters('transactionid', xid, backend);
  }

  /** Spends ids as if that many transactions had aborted, but stops at the refusal. */
  *skipXids(count: number): Task<void> {
    yield* this.#supply.skipTo(this.nextXid + Math.min(count, this.xidsLeft));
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

  release(instant: Instant): void {
    if (--instant.users === 0) this.#instantsInUse.delete(instant);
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
