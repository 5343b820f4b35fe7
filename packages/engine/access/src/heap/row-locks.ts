/**
 * Who may change or lock a row, and the waiting for those who stand in the way.
 *
 * A waiter sleeps on the holder's transaction id. All who did so would wake together and race, so only the first does:
 * it holds a heavyweight *tuple lock* until it has the row, and the others queue for that, in order.
 */
import {
  type Held,
  type LockId,
  LockMode,
  Stall,
  type Transaction,
  tupleLockId,
  type Writer,
} from '@quintet/concurrency';
import {
  MemberStatus,
  MOVED_TO_OTHER_PARTITION,
  type Tid,
  isUpdater,
  itemPosition,
  tidOffset,
  tupleCtid,
} from '@quintet/format';
import { SqlError, type Task, type Xid } from '@quintet/runtime';
import type { Frame } from '../cache/frame.ts';
import { holdersOf, strengthOf } from './row-holders.ts';
import { deletingCommand, didDeleterCommit, insertingCommand, wasInsertedBy } from './visibility.ts';

export type RowLockMode = 'key share' | 'share' | 'no key update' | 'update';

export interface LockRequest {
  readonly mode: RowLockMode;
  /** Whether to go on to the newest version of a row that a committed transaction has updated. */
  readonly follow: boolean;
  readonly wait: boolean;
}

export type Refusal =
  | { readonly status: 'self-modified'; readonly commandId: number }
  | { readonly status: 'updated' }
  | { readonly status: 'deleted' }
  /** The very command that asks has inserted it. */
  | { readonly status: 'invisible' }
  | { readonly status: 'would block' };

export type Outcome = { readonly status: 'ok'; readonly tid: Tid; readonly needsIndexEntries: boolean } | Refusal;

export const STRENGTH = {
  'key share': MemberStatus.forKeyShare,
  share: MemberStatus.forShare,
  'no key update': MemberStatus.forNoKeyUpdate,
  update: MemberStatus.forUpdate,
} as const;

/** Table lock modes that conflict with each other just as the row lock modes do. */
const QUEUE_MODES = {
  'key share': LockMode.accessShare,
  share: LockMode.rowShare,
  'no key update': LockMode.exclusive,
  update: LockMode.accessExclusive,
} as const;

/** `in line` takes the tuple lock first. One who follows a row to a later version has had its turn, and waits `directly`. */
export type Waiting = 'in line' | 'directly' | 'never';

/** Undefined if `writer` may take the version in `mode`. Stalls until those who stand in the way have ended. */
export function checkRowLock(
  writer: Writer,
  frame: Frame,
  tid: Tid,
  mode: RowLockMode,
  waiting: Waiting,
): Refusal | undefined {
  const { transaction } = writer;
  const { manager } = transaction;
  const tuple = itemPosition(frame, tidOffset(tid));
  if (wasInsertedBy(transaction, frame, tuple) && insertingCommand(transaction, frame, tuple) >= writer.commandId) {
    return { status: 'invisible' };
  }
  let blocker: Xid | undefined;
  let isHolder = false;
  for (const holder of holdersOf(manager, frame, tuple)) {
    const owner = manager.ownerOf(holder.xid);
    if (owner === transaction) {
      if (isUpdater(holder)) return { status: 'self-modified', commandId: deletingCommand(transaction, frame, tuple) };
      isHolder = true;
    } else if (owner) {
      // PostgreSQL's table of conflicts is a triangle.
      if (strengthOf(holder) + STRENGTH[mode] >= STRENGTH.update) blocker ??= holder.xid;
    } else if (isUpdater(holder) && didDeleterCommit(manager, frame, tuple)) {
      const successor = tupleCtid(frame, tuple);
      if (successor === MOVED_TO_OTHER_PARTITION) throw movedAway(transaction);
      return { status: successor === tid ? 'deleted' : 'updated' };
    }
  }
  if (blocker === undefined) return undefined;
  if (waiting === 'never') return { status: 'would block' };
  // Those in line may be waiting for a lock that this transaction has. Behind them it would be deadlocked.
  const line = waiting === 'in line' && !isHolder ? tupleLockId(frame.node.relation, tid) : undefined;
  throw new Stall((held) => waitForRow(transaction, blocker, line, QUEUE_MODES[mode], held));
}

function movedAway({ isolation }: Transaction): SqlError {
  const message =
    isolation === 'read committed'
      ? 'tuple to be locked was already moved to another partition due to concurrent update'
      : 'could not serialize access due to concurrent update';
  return new SqlError('serialization_failure', message);
}

class PlaceInLine implements Held {
  constructor(
    readonly line: LockId,
    readonly release: () => void,
  ) {}
}

/** An operation stands in one line at most, and keeps its place while it waits for one holder after another. */
function* waitForRow(
  transaction: Transaction,
  blocker: Xid,
  line: LockId | undefined,
  mode: LockMode,
  held: Held[],
): Task<void> {
  const {
    backend,
    manager: { locks },
  } = transaction;
  const place = held.find((each) => each instanceof PlaceInLine);
  if (place?.line !== line) {
    if (place) held.splice(held.indexOf(place), 1)[0]!.release();
    if (line !== undefined) {
      const lock = locks.lockOn('tuple', line, backend.database);
      yield* locks.acquire(lock, backend, mode);
      held.push(new PlaceInLine(line, () => locks.release(lock, backend, mode)));
    }
  }
  yield* transaction.waitForXid(blocker);
}
