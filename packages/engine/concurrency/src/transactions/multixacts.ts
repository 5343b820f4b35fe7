/**
 * Makes multixacts, and remembers the recent ones. Making one is logging it, with no call to the txn service,
 * which is asked only for those that have been forgotten here.
 */
import {
  isUpdater,
  type Member,
  multiXactAfter,
  multiXactPrecedes,
  multiXactRecord,
  multiXactTruncateRecord,
  type OldestMultiXact,
} from '@quintet/format';
import { INVALID_XID, type Lsn, type Oid, SqlError, type Task, waitFor, type Xid } from '@quintet/runtime';
import type { Inheritance } from '../cluster.ts';
import { Stall } from '../stall.ts';
import type { TransactionManager } from './transaction-manager.ts';
import type { Transaction } from './transaction.ts';
import { REFUSAL_AGE, WARNING_AGE } from './wraparound.ts';

const CAPACITY = 16_384;
/** The members' circle, less enough to keep the newest out of the segment of the oldest. */
const MAX_MEMBERS = 2 ** 32 - 2 ** 20;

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
  #ids = new RecentMap<string, number>();
  readonly #runningUpdaters = new Map<number, Transaction>();
  /** For each running transaction that is in any, the first that it was in. So the ids ascend. */
  readonly #firstOf = new Map<Xid, number>();
  #oldest: OldestMultiXact;
  #nextId: number;
  #nextOffset: number;
  #lastLsn: Lsn;

  constructor(
    private readonly manager: TransactionManager,
    inheritance: Inheritance,
  ) {
    const { oldestMultiXact: id, oldestMultiXactOffset: offset, oldestMultiXactDatabase: database } = inheritance;
    this.#oldest = { id, offset, database };
    this.#nextId = inheritance.nextMultiXact;
    this.#nextOffset = inheritance.nextMultiXactOffset;
    this.#lastLsn = manager.cluster.wal.termStartLsn;
    for (const { xid } of inheritance.prepared) this.#firstOf.set(xid, id);
  }

  get nextId(): number {
    return this.#nextId;
  }

  /** All the members of any earlier one have ended. */
  get oldestActive(): number {
    return this.#firstOf.values().next().value ?? this.#nextId;
  }

  /** How much of their circle the members take up, from 0 to 1. */
  get memberUsage(): number {
    return ((this.#nextOffset - this.#oldest.offset) >>> 0) / MAX_MEMBERS;
  }

  ageOf(id: number): number {
    return (this.#nextId - id) | 0;
  }

  /** May stall. */
  membersOf(id: number): readonly Member[] {
    const members = this.#members.get(id);
    if (members) return members;
    if (multiXactPrecedes(id, this.#oldest.id)) {
      throw new SqlError('data_corrupted', `MultiXactId ${id} does no longer exist -- apparent wraparound`);
    }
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
    const age = this.ageOf(this.#oldest.id);
    if (age >= WARNING_AGE) {
      this.manager.wraparound.admit('multiXact', age, this.#oldest.database, this.manager.ownerOf(creator)?.backend);
    }
    if (this.memberUsage + members.length / MAX_MEMBERS >= 1) {
      throw new SqlError('program_limit_exceeded', 'multixact "members" limit exceeded');
    }
    const id = this.#log(creator, members);
    this.#ids.set(key, id);
    for (const { xid } of members) if (!this.#firstOf.has(xid) && this.manager.ownerOf(xid)) this.#firstOf.set(xid, id);
    this.#members.set(id, members);
    const updater = this.manager.ownerOf(this.updaterOf(id));
    if (updater) this.#runningUpdaters.set(id, updater);
    updater?.onEnd(() => this.#runningUpdaters.delete(id));
    return id;
  }

  noteEnd(xid: Xid): void {
    if (this.#firstOf.size > 0) this.#firstOf.delete(xid);
  }

  /** Once transaction ids are free to come round again, the same members no longer mean the same multixact. */
  forgetCombinations(): void {
    this.#ids = new RecentMap();
  }

  /** Spends ids, but stops at the refusal. The last one is logged, without members, so that txn hears of the gap. */
  skip(count: number): void {
    const allowed = Math.min(count, REFUSAL_AGE - this.ageOf(this.#oldest.id));
    if (allowed <= 0) return;
    // The first is logged too, as it may be some table's oldest, whose offset must be on record.
    this.#log(INVALID_XID, []);
    if (allowed === 1) return;
    this.#nextId = multiXactAfter(this.#nextId, allowed - 2);
    this.#log(INVALID_XID, []);
  }

  /** To be told when no tuple in any database names a multixact before `id`. */
  *forgetBefore(id: number, database: Oid): Task<void> {
    this.#oldest = { ...this.#oldest, database };
    if (!multiXactPrecedes(this.#oldest.id, id)) return;
    const { transactions, wal } = this.manager.cluster;
    const offset =
      id === this.#nextId
        ? this.#nextOffset
        : (yield* waitFor(transactions.readMultiXact(id, this.#lastLsn), 'IO:SLRURead')).offset;
    if (!multiXactPrecedes(this.#oldest.id, id)) return;
    const oldest = { id, offset, database };
    wal.insert(multiXactTruncateRecord(this.#oldest, oldest));
    this.#oldest = oldest;
  }

  #log(creator: Xid, members: readonly Member[]): number {
    const [id, offset] = [this.#nextId, this.#nextOffset];
    this.#lastLsn = this.manager.cluster.wal.insert(multiXactRecord(creator, { id, offset, members }));
    this.#nextId = multiXactAfter(id);
    this.#nextOffset = (offset + members.length) >>> 0;
    return id;
  }

  async #read(id: number): Promise<void> {
    const { members } = await this.manager.cluster.transactions.readMultiXact(id, this.#lastLsn);
    this.#members.set(id, members);
  }
}
