/**
 * Makes multixacts, and remembers the recent ones. Making one is logging it, with no call to the txn service,
 * which is asked only for those that have been forgotten here.
 */
import { isUpdater, type Member, type MultiXactCounters, multiXactRecord } from '@quintet/format';
import { INVALID_XID, type Lsn, SqlError, waitFor, type Xid } from '@quintet/runtime';
import { Stall } from '../stall.ts';
import type { TransactionManager } from './transaction-manager.ts';
import type { Transaction } from './transaction.ts';

const CAPACITY = 16_384;
const LIMIT = 2 ** 32 - 1;

/** Keeps the newest entries. Dropping half at a time spares a search for the oldest at each insertion. */
class RecentMap<Key, Value> {
  #young = new Map<Key, Value>();
  #old = new Map<Key, Value>();

  get(key: Key): Value | undefined {
    return this.#young.get(key) ?? this.#old.get(key);
  }

  set(key: Key, value: Value): void {
    if (this.#young.size >= CAPACITY / 2) [this.#old, this.#young] = [this.#young, new Map()];
    this.#young.set(key, value);
  }
}

export class MultiXacts {
  readonly #members = new RecentMap<number, readonly Member[]>();
  /** So that all the rows which the same transactions hold share one id. */
  readonly #ids = new RecentMap<string, number>();
  readonly #runningUpdaters = new Map<number, Transaction>();
  #nextId: number;
  #nextOffset: number;
  #lastLsn: Lsn;

  constructor(
    private readonly manager: TransactionManager,
    counters: MultiXactCounters,
  ) {
    this.#nextId = counters.nextMultiXact;
    this.#nextOffset = counters.nextMultiXactOffset;
    this.#lastLsn = manager.cluster.wal.termStartLsn;
  }

  /** May stall. */
  membersOf(id: number): readonly Member[] {
    const members = this.#members.get(id);
    if (members) return members;
    throw new Stall(() => waitFor(this.#read(id), 'IO:SLRURead'));
  }

  /** INVALID_XID if all its members are lockers. May stall. */
  updaterOf(id: number): Xid {
    return this.membersOf(id).find(isUpdater)?.xid ?? INVALID_XID;
  }

  /** For callers that cannot wait. */
  runningUpdaterOf(id: number): Transaction | undefined {
    return this.#runningUpdaters.get(id);
  }

  idOf(creator: Xid, unordered: readonly Member[]): number {
    const members = unordered.toSorted((a, b) => a.xid - b.xid);
    const key = members.map(({ xid, status }) => `${xid}:${status}`).join();
    const known = this.#ids.get(key);
    if (known !== undefined) return known;
    if (this.#nextOffset + members.length >= LIMIT) {
      throw new SqlError('program_limit_exceeded', 'multixact "members" limit exceeded');
    }
    const id = this.#nextId++;
    this.#lastLsn = this.manager.cluster.wal.insert(
      multiXactRecord(creator, { id, offset: this.#nextOffset, members }),
    );
    this.#nextOffset += members.length;
    this.#ids.set(key, id);
    this.#members.set(id, members);
    const updater = this.manager.ownerOf(this.updaterOf(id));
    if (updater) this.#runningUpdaters.set(id, updater);
    updater?.onEnd(() => this.#runningUpdaters.delete(id));
    return id;
  }

  async #read(id: number): Promise<void> {
    this.#members.set(id, await this.manager.cluster.transactions.readMultiXact(id, this.#lastLsn));
  }
}
