/**
 * The serializable transactions that still matter: those that run, and those that committed while one of them ran.
 *
 * Time is a counter that moves when one prepares or commits. A read-only transaction can be part of an anomaly only
 * through a writer that was running when it took its snapshot. Once those have all ended harmlessly its snapshot is
 * *safe*, and it is tracked no further. DEFERRABLE waits for that before it reads.
 */
import { type Task, type Xid, waitFor } from '@quintet/runtime';
import type { Snapshot } from '../transactions/snapshot.ts';
import type { Transaction } from '../transactions/transaction.ts';
import { PredicateLocks, type RelationKey } from './predicate-locks.ts';
import { SerializableTransaction } from './serializable-transaction.ts';
import { Summary } from './summary.ts';

/** A read-only transaction whose snapshot is not yet known to be safe or unsafe. */
interface Doubt {
  readonly writers: Set<SerializableTransaction>;
  wake?: () => void;
}

export class SerializableManager {
  readonly locks = new PredicateLocks<SerializableTransaction>();
  /** How many committed transactions are remembered one by one. */
  capacity = 1000;
  summary: Summary | undefined;
  /** Prepared before a restart. What they read is forgotten, so they count as having read everything. */
  readonly recovered = new Set<SerializableTransaction>();
  readonly #running = new Set<SerializableTransaction>();
  /** In the order of their commits. */
  readonly #committed = new Set<SerializableTransaction>();
  readonly #committedByXid = new Map<Xid, SerializableTransaction>();
  readonly #doubts = new Map<SerializableTransaction, Doubt>();
  #now = 0;

  nextMoment(): number {
    return ++this.#now;
  }

  committedAs(xid: Xid): SerializableTransaction | undefined {
    return this.#committedByXid.get(xid);
  }

  /** For a snapshot that was taken just now. Gives undefined if it is safe from the start. */
  begin(snapshot: Snapshot, readOnly: boolean): SerializableTransaction | undefined {
    if (!readOnly) return this.join(snapshot, false, this.#now);
    const writers = new Set([...this.#running].filter((other) => !other.readOnly && !other.doomed));
    if (writers.size === 0) return undefined;
    const reader = this.join(snapshot, true, this.#now);
    this.#doubts.set(reader, { writers });
    return reader;
  }

  /** For a snapshot of the moment `snapshotAt`. If that is past, a running transaction must have the same one. */
  join(snapshot: Snapshot, readOnly: boolean, snapshotAt: number): SerializableTransaction {
    const member = new SerializableTransaction(this, snapshot.transaction, snapshot, snapshotAt, readOnly);
    this.#running.add(member);
    return member;
  }

  /** For a transaction that was prepared before a restart. It is taken to have had conflicts both ways. */
  recover(transaction: Transaction): void {
    const member = (transaction.serializable = new SerializableTransaction(this, transaction, undefined, 0, false));
    member.preparedAt = this.nextMoment();
    member.hasWritten = member.hasSummarizedConflictIn = member.hasSummarizedConflictOut = true;
    this.#running.add(member);
    this.recovered.add(member);
  }

  /** Waits until it is known whether the reader's snapshot is safe. If it is, its transaction has lost `serializable`. */
  *awaitVerdict(reader: SerializableTransaction): Task<void> {
    const doubt = this.#doubts.get(reader);
    if (!doubt) return;
    try {
      yield* waitFor(new Promise<void>((resolve) => (doubt.wake = resolve)), 'IPC:SafeSnapshot');
    } finally {
      doubt.wake = undefined;
    }
  }

  /** The connections that `pid` waits for in `awaitVerdict`. */
  safeSnapshotBlockers(pid: number): number[] {
    for (const [{ transaction }, { writers, wake }] of this.#doubts) {
      if (wake && transaction.backend.pid === pid) return [...writers].map((each) => each.transaction.backend.pid);
    }
    return [];
  }

  /** Must come in the same step as its rows become visible. */
  commit(member: SerializableTransaction, xids: readonly Xid[]): void {
    member.committedAt = this.nextMoment();
    member.committedXids = xids;
    member.readOnly = !member.hasWritten;
    // Conflicts between two that have committed live on in this one number.
    if (member.hasSummarizedConflictOut && member.hasWritten) member.earliestConflictOut = 0;
    for (const writer of member.conflictsOut) {
      if (!writer.isCommitted) continue;
      if (member.hasWritten) member.earliestConflictOut = Math.min(member.earliestConflictOut, writer.preparedAt);
      removeConflict(member, writer);
    }
    for (const reader of member.conflictsIn) if (reader.isCommitted || reader.readOnly) removeConflict(reader, member);
    this.#committed.add(member);
    for (const xid of xids) this.#committedByXid.set(xid, member);
    this.#leave(member);
  }

  /** For one that has aborted, or that needs no more watching. */
  discard(member: SerializableTransaction): void {
    member.transaction.serializable = undefined;
    this.#forget(member);
    this.#leave(member);
  }

  #leave(member: SerializableTransaction): void {
    this.#running.delete(member);
    this.recovered.delete(member);
    this.#doubts.delete(member);
    for (const [reader, { writers, wake }] of this.#doubts) {
      if (!writers.delete(member)) continue;
      const unsafe = member.earliestConflictOut <= reader.snapshotAt;
      if (!unsafe && writers.size > 0) continue;
      this.#doubts.delete(reader);
      if (!unsafe) this.discard(reader);
      wake?.();
    }
    this.#trim();
  }

  #trim(): void {
    let oldestSnapshotAt = this.#now;
    for (const { snapshotAt } of this.#running) oldestSnapshotAt = Math.min(oldestSnapshotAt, snapshotAt);
    if (this.summary && this.summary.committedAt <= oldestSnapshotAt) this.summary = undefined;
    for (const member of this.#committed) {
      if (member.committedAt > oldestSnapshotAt) {
        if (this.#committed.size <= this.capacity) return;
        (this.summary ??= new Summary()).absorb(member, this.locks.relationsOf(member));
      }
      this.#forget(member);
    }
  }

  #forget(member: SerializableTransaction): void {
    this.locks.releaseAll(member);
    for (const writer of member.conflictsOut) removeConflict(member, writer);
    for (const reader of member.conflictsIn) removeConflict(reader, member);
    for (const xid of member.committedXids) this.#committedByXid.delete(xid);
    this.#committed.delete(member);
  }

  /** The pages of `relation`, which is `table` or one of its indexes, are about to be replaced or dropped. */
  widenLocks(relation: RelationKey, table: RelationKey): void {
    this.locks.widen(relation, table);
    const readUntil = this.summary?.readUntil;
    if (readUntil?.has(relation)) readUntil.set(table, Math.max(readUntil.get(relation)!, readUntil.get(table) ?? 0));
  }
}

function removeConflict(reader: SerializableTransaction, writer: SerializableTransaction): void {
  reader.conflictsOut.delete(writer);
  writer.conflictsIn.delete(reader);
}
