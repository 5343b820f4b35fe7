/**
 * What serializable snapshot isolation adds to a transaction: it reads as at REPEATABLE READ, and reports its reads and
 * writes here. A conflict is found by whoever comes second. A writer finds the reader's SIRead lock, and a reader finds
 * the writer's id on a version that its snapshot makes it overlook.
 *
 * All methods are safe to call again, as an attempt requires. Those that check throw 40001.
 */
import type { Xid } from '@quintet/runtime';
import type { Snapshot } from '../transactions/snapshot.ts';
import type { Transaction } from '../transactions/transaction.ts';
import { NEVER, dependencyFailure, isPivotBefore, makesReaderPivot, makesWriterPivot } from './dangerous-structures.ts';
import { type RelationKey, type Target, WHOLE_RELATION } from './predicate-locks.ts';
import type { SerializableManager } from './serializable-manager.ts';

export class SerializableTransaction {
  /** When it passed its last check. From then on it cannot be the victim. */
  preparedAt = NEVER;
  committedAt = NEVER;
  committedXids: readonly Xid[] = [];
  /** Another has chosen it as the victim. It fails at its next read, write or commit. */
  doomed = false;
  hasWritten = false;
  /** The readers that overlooked its changes. */
  readonly conflictsIn = new Set<SerializableTransaction>();
  /** The writers whose changes it overlooked. */
  readonly conflictsOut = new Set<SerializableTransaction>();
  hasSummarizedConflictIn = false;
  hasSummarizedConflictOut = false;
  /** Set at its commit: when the first of `conflictsOut` that committed before it was prepared. */
  earliestConflictOut = NEVER;

  constructor(
    private readonly manager: SerializableManager,
    readonly transaction: Transaction,
    readonly snapshot: Snapshot | undefined,
    readonly snapshotAt: number,
    /** Declared so, or committed without a write. */
    public readOnly: boolean,
  ) {}

  get isPrepared(): boolean {
    return this.preparedAt !== NEVER;
  }

  get isCommitted(): boolean {
    return this.committedAt !== NEVER;
  }

  lock(relation: RelationKey, target: Target): void {
    this.manager.locks.acquire(this, relation, target);
  }

  checkBeforeRead(): void {
    this.#failIfDoomed('conflict out checking');
  }

  /** It has read past a change by `xid`, which is running or has committed. */
  checkOverlooked(xid: Xid): void {
    if (this.snapshot!.hadEnded(xid)) return;
    const running = this.transaction.manager.ownerOf(xid);
    const writer = running ? running.serializable : this.manager.committedAs(xid);
    if (!writer) return running ? undefined : this.#checkSummarizedWriter(xid);
    if (writer === this || writer.doomed) return;
    if (writer.hasSummarizedConflictOut) {
      if (writer.isPrepared) throw dependencyFailure('conflict out to old pivot');
      writer.doomed = true;
    } else if (!this.readOnly || !writer.isCommitted || writer.earliestConflictOut <= this.snapshotAt) {
      this.#addConflict(this, writer);
    }
  }

  /** It is about to change what lies at `target`. */
  checkWrite(relation: RelationKey, target: Target): void {
    this.#checkReaders(relation, this.manager.locks.holdersOf(relation, target));
  }

  /** It is about to update or delete a tuple. Rivals will wait for its row lock, so it needs no SIRead lock there. */
  checkRemoval(relation: RelationKey, tuple: Target): void {
    this.checkWrite(relation, tuple);
    if (!this.transaction.inSubtransaction) this.manager.locks.release(this, relation, tuple);
  }

  checkInsertion(table: RelationKey): void {
    this.checkWrite(table, WHOLE_RELATION);
  }

  /** It is about to remove all of a table's rows. */
  checkTruncation(table: RelationKey): void {
    this.#checkReaders(table, this.manager.locks.holdersWithin(table));
  }

  /** The last check, before a commit or PREPARE TRANSACTION. */
  prepare(): void {
    if (this.isPrepared) return;
    this.#failIfDoomed('commit attempt');
    for (const pivot of this.conflictsIn) {
      if (!isPivotBefore(pivot, this)) continue;
      if (pivot.isPrepared) throw dependencyFailure('commit attempt with conflict in from prepared pivot');
      pivot.doomed = true;
    }
    this.preparedAt = this.manager.nextMoment();
  }

  #failIfDoomed(activity: string): void {
    if (this.doomed) throw dependencyFailure(`identification as a pivot, during ${activity}`);
  }

  #checkReaders(relation: RelationKey, readers: Iterable<SerializableTransaction>): void {
    this.#failIfDoomed('conflict in checking');
    this.hasWritten = true;
    for (const reader of readers) {
      if (reader !== this && !reader.doomed && reader.committedAt > this.snapshotAt) this.#addConflict(reader, this);
    }
    for (const reader of this.manager.recovered) this.#addConflict(reader, this);

    const committedAt = this.manager.summary?.readUntil.get(relation) ?? 0;
    if (committedAt <= this.snapshotAt) return;
    if (makesWriterPivot({ readOnly: false, snapshotAt: 0, committedAt }, this)) this.#failAsWriter();
    this.hasSummarizedConflictIn = true;
  }

  #checkSummarizedWriter(xid: Xid): void {
    const { summary } = this.manager;
    if (!summary || summary.committedAt <= this.snapshotAt || !summary.mayInclude(xid)) return;
    if (summary.earliestConflictOut <= (this.readOnly ? this.snapshotAt : summary.committedAt)) {
      throw dependencyFailure(`conflict out to old pivot ${xid}`);
    }
    if (this.hasSummarizedConflictIn || this.conflictsIn.size > 0) {
      throw dependencyFailure(`identification as a pivot, with conflict out to old committed transaction ${xid}`);
    }
    this.hasSummarizedConflictOut = true;
  }

  /** This transaction is one of the two. */
  #addConflict(reader: SerializableTransaction, writer: SerializableTransaction): void {
    if (reader.conflictsOut.has(writer)) return;
    if (makesWriterPivot(reader, writer) || makesReaderPivot(reader, writer)) {
      if (writer === this) this.#failAsWriter();
      if (writer.isPrepared) throw dependencyFailure(`conflict out to pivot ${writer.transaction.xid}, during read`);
      writer.doomed = true;
    }
    reader.conflictsOut.add(writer);
    writer.conflictsIn.add(reader);
  }

  #failAsWriter(): never {
    throw dependencyFailure('identification as a pivot, during write');
  }
}
