/** What a serializable transaction reports as it looks at tuples. Each function may stall, and may throw 40001. */
import type { RelationKey, SerializableTransaction, Snapshot } from '@quintet/concurrency';
import { itemPosition, makeTid, tupleXmin } from '@quintet/format';
import { INVALID_XID } from '@quintet/runtime';
import type { Frame } from '../cache/frame.ts';
import { NO_LINE, chainNext, chainStart } from './hot-chain.ts';
import { Fate, deleterOf, fateOf, isVisibleTo, wasInsertedBy } from './visibility.ts';

/** Reads one table, under one snapshot. */
export class SerializableReads {
  /** Undefined unless both the transaction and the table take part. */
  static of(snapshot: Snapshot, table: RelationKey | undefined): SerializableReads | undefined {
    const { serializable } = snapshot.transaction;
    return serializable && table !== undefined ? new SerializableReads(serializable, snapshot, table) : undefined;
  }

  private constructor(
    readonly reader: SerializableTransaction,
    private readonly snapshot: Snapshot,
    readonly table: RelationKey,
  ) {}

  /** Whether the tuple is visible. Checks for a conflict with whoever made or removed it unseen, but locks nothing. */
  examine(frame: Frame, line: number): boolean {
    const { reader, snapshot } = this;
    const tuple = itemPosition(frame, line);
    const visible = isVisibleTo(snapshot, frame, tuple);
    reader.checkBeforeRead();
    const { manager } = snapshot.transaction;
    const fate = fateOf(manager, frame, tuple, INVALID_XID);
    if (fate === Fate.dead) return visible;
    if (!visible) reader.checkOverlooked(tupleXmin(frame, tuple));
    else if (fate === Fate.deleting || fate === Fate.recentlyDead)
      reader.checkOverlooked(deleterOf(manager, frame, tuple));
    return visible;
  }

  /** As `examine`, and locks the tuple if it is visible. Nobody else can change one that the reader made itself. */
  fetch(frame: Frame, line: number): boolean {
    if (!this.examine(frame, line)) return false;
    if (!wasInsertedBy(this.snapshot.transaction, frame, itemPosition(frame, line))) {
      this.reader.lock(this.table, makeTid(frame.block, line));
    }
    return true;
  }

  /** As `visibleInChain`. */
  fetchInChain(frame: Frame, root: number): number {
    let line = chainStart(frame, root);
    while (line !== NO_LINE && !this.fetch(frame, line))
      line = chainNext(this.snapshot.transaction.manager, frame, line);
    return line;
  }
}
