/**
 * What is left of committed transactions when too many must be remembered for the sake of one that stays open. They are
 * merged into one that read whole relations and had the worst of their conflicts. That can fail a transaction which
 * overlaps them without need, but never passes one wrongly.
 */
import { xidPrecedes } from '@quintet/format';
import type { Xid } from '@quintet/runtime';
import { NEVER } from './dangerous-structures.ts';
import type { RelationKey } from './predicate-locks.ts';
import type { SerializableTransaction } from './serializable-transaction.ts';

export class Summary {
  /** When the last of them committed. */
  committedAt = 0;
  earliestConflictOut = NEVER;
  /** For each relation, when the last that read it committed. */
  readonly readUntil = new Map<RelationKey, number>();
  #newestXid: Xid | undefined;

  /** In the order of their commits. */
  absorb(transaction: SerializableTransaction, relationsRead: Iterable<RelationKey>): void {
    this.committedAt = transaction.committedAt;
    this.earliestConflictOut = Math.min(this.earliestConflictOut, transaction.earliestConflictOut);
    for (const relation of relationsRead) this.readUntil.set(relation, transaction.committedAt);
    for (const xid of transaction.committedXids) if (!this.mayInclude(xid)) this.#newestXid = xid;
    for (const writer of transaction.conflictsOut) writer.hasSummarizedConflictIn = true;
    for (const reader of transaction.conflictsIn) reader.hasSummarizedConflictOut = true;
  }

  mayInclude(xid: Xid): boolean {
    return this.#newestXid !== undefined && !xidPrecedes(this.#newestXid, xid);
  }
}
