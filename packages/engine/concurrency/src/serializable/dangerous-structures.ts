/**
 * When to give up on a serializable transaction.
 *
 * A *conflict* runs from a reader to a concurrent writer whose change it did not see, and says that the reader comes
 * first in any serial order. Every history without such an order has two conflicts in a row:
 *
 *     first --> pivot --> last        (`first` and `last` may be the same)
 *
 * where `last` committed before the other two, and, if `first` only reads, before `first` took its snapshot. Nobody
 * looks for the rest of the cycle. The victim is the pivot if possible, and only once `last` is sure to commit, so that
 * a retry does not meet the same conflicts again.
 */
import { SqlError } from '@quintet/runtime';
import type { SerializableTransaction } from './serializable-transaction.ts';

/** The moment of something that has not happened. Moments are counted by `SerializableManager`. */
export const NEVER = Infinity;

export function dependencyFailure(reason: string): SqlError {
  return new SqlError(
    'serialization_failure',
    'could not serialize access due to read/write dependencies among transactions',
    {
      detail: `Reason code: Canceled on ${reason}.`,
      hint: 'The transaction might succeed if retried.',
    },
  );
}

type Reader = Pick<SerializableTransaction, 'readOnly' | 'snapshotAt' | 'committedAt'>;

function couldBeFirst(first: Reader, last: SerializableTransaction): boolean {
  return last.isPrepared && last.preparedAt <= (first.readOnly ? first.snapshotAt : first.committedAt);
}

/** Whether a new conflict from `reader` would make `writer` the pivot of a dangerous structure. */
export function makesWriterPivot(reader: Reader, writer: SerializableTransaction): boolean {
  if (writer.hasSummarizedConflictOut || writer.earliestConflictOut !== NEVER) return true;
  for (const last of writer.conflictsOut) {
    if (couldBeFirst(reader, last) && last.preparedAt <= writer.committedAt) return true;
  }
  return false;
}

/** Whether a new conflict to `writer` would make `reader` the pivot of one. */
export function makesReaderPivot(reader: SerializableTransaction, writer: SerializableTransaction): boolean {
  if (!writer.isPrepared || reader.readOnly) return false;
  if (reader.hasSummarizedConflictIn) return true;
  for (const first of reader.conflictsIn) if (!first.doomed && couldBeFirst(first, writer)) return true;
  return false;
}

/** Whether the commit of `last` would complete one around `pivot`, which has a conflict to it. */
export function isPivotBefore(pivot: SerializableTransaction, last: SerializableTransaction): boolean {
  if (pivot.isCommitted || pivot.doomed) return false;
  for (const first of pivot.conflictsIn) {
    if (first === last || !(first.isCommitted || first.readOnly || first.doomed)) return true;
  }
  return false;
}
