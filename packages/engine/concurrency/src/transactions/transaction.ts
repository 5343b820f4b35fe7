/**
 * One transaction, from BEGIN to its commit or abort.
 *
 * It takes an id only at its first change, so readers leave no trace. Nothing on a page is ever undone: aborting is
 * ceasing to run without a commit record. A savepoint works the same way, through a subtransaction id of its own.
 * What must be undone in memory (locks, hooks, files) is kept in one journal, and a savepoint is a place in it.
 */
import {
  type PreparedLock,
  type PreparedState,
  type RelFileNode,
  type SnapshotPortrait,
  type Tid,
  type TransactionEnd,
  abortRecord,
  commitRecord,
  xidPrecedes,
} from '@quintet/format';
import {
  INVALID_LSN,
  INVALID_XID,
  type Lsn,
  type Oid,
  SqlError,
  type Task,
  type Xid,
  assert,
  waitUninterruptibly,
} from '@quintet/runtime';
import type { Backend } from '../backend.ts';
import type { LockMode } from '../locks/lock-modes.ts';
import { type LockId, lockIdParts } from '../locks/lock-tags.ts';
import type { Lock } from '../locks/lock.ts';
import type { SerializableTransaction } from '../serializable/serializable-transaction.ts';
import { retrying } from '../stall.ts';
import { ComboCommandIds } from './combo-command-ids.ts';
import { type Instant, Snapshot } from './snapshot.ts';
import type { TransactionManager } from './transaction-manager.ts';

export type IsolationLevel = 'read committed' | 'repeatable read' | 'serializable';

/** Who makes a change, and under which command id. A statement's snapshot is one, and so is a transaction. */
export interface Writer {
  readonly transaction: Transaction;
  readonly commandId: number;
}

export interface Savepoint {
  readonly journalLength: number;
  xid: Xid;
}

type Outcome = 'commit' | 'abort';

/** Hears how its savepoint or transaction ends. It is cheaper than a pair of hooks. */
export interface Stake {
  readonly kind: 'stake';
  settle(committed: boolean): void;
}

type JournalEntry =
  | Stake
  | { readonly kind: 'lock'; readonly lock: Lock; readonly mode: LockMode }
  | { readonly kind: 'hook'; readonly on: Outcome; readonly run: () => void; readonly ofSession?: true }
  | { readonly kind: 'drop'; readonly on: Outcome; readonly node: RelFileNode };

/** The part of a PREPARE record that only the transaction knows. */
type Belongings = Pick<PreparedState, 'xid' | 'subtransactions' | 'drops' | 'locks' | 'serializable'>;

const LAST_COMMAND_ID = 2 ** 32 - 2;

export class Transaction implements Writer {
  /** What a serializable transaction was declared as. To be deferrable it must also be read-only. */
  access: 'read write' | 'read only' | 'deferrable' = 'read write';
  /** Present from its first snapshot on, while its reads and writes must be watched. */
  serializable: SerializableTransaction | undefined = undefined;
  #state: 'running' | 'prepared' | 'committing' | 'ended' = 'running';
  #wasPrepared = false;
  #fullXid: number | undefined;
  #xid = INVALID_XID;
  /** Ascending, and without those that were rolled back. */
  readonly #subXids: Xid[] = [];
  readonly #savepoints: Savepoint[] = [];
  #journal: JournalEntry[] = [];
  #endHooks: (() => void)[] | undefined;
  #commandId = 0;
  #commandUsed = false;
  #comboCommandIds: ComboCommandIds | undefined;
  readonly #snapshots: Snapshot[] = [];
  #hasSnapshot = false;
  #repeatableInstant: Instant | undefined;
  #dependsOnLsn = INVALID_LSN;
  #speculation: { readonly xid: Xid; readonly tid: Tid } | undefined;

  constructor(
    readonly manager: TransactionManager,
    public backend: Backend,
    public isolation: IsolationLevel,
  ) {}

  /** A transaction that an earlier term prepared. Its snapshots see all that it did. */
  static recover(manager: TransactionManager, keeper: Backend, state: PreparedState): Transaction {
    const transaction = new Transaction(manager, keeper, 'read committed');
    transaction.#state = 'prepared';
    transaction.#xid = state.xid;
    transaction.#fullXid = manager.widen(state.xid);
    transaction.#commandId = LAST_COMMAND_ID;
    for (const xid of state.subtransactions) transaction.#subXids.push(xid);
    for (const on of ['commit', 'abort'] as const)
      for (const node of state.drops[on]) transaction.dropFilesOn(on, node);
    for (const { kind, fields, mode } of state.locks) {
      const lock = manager.locks.lockOn(kind, kind === 'relation' ? fields[0]! : fields.join(), keeper.database);
      assert(transaction.#tryAcquire(lock, mode as LockMode), 'prepared transactions hold conflicting locks');
    }
    return transaction;
  }

  get transaction(): this {
    return this;
  }

  /** The top-level id, or INVALID_XID before the first change. */
  get xid(): Xid {
    return this.#xid;
  }

  get fullXid(): number | undefined {
    return this.#fullXid;
  }

  get commandId(): number {
    return this.#commandId;
  }

  /** Its commit record is in the log, though it still counts as running here. */
  get isCommitting(): boolean {
    return this.#state === 'committing';
  }

  get hasEnded(): boolean {
    return this.#state === 'ended';
  }

  get hasSnapshot(): boolean {
    return this.#hasSnapshot;
  }

  get inSubtransaction(): boolean {
    return this.#savepoints.length > 0;
  }

  /** Whether it keeps one snapshot throughout, and has yet to take it. */
  get needsFirstSnapshot(): boolean {
    return this.isolation !== 'read committed' && this.#repeatableInstant === undefined;
  }

  /** The oldest view of the past that it holds on to. */
  get oldestInstant(): Instant | undefined {
    return this.#repeatableInstant ?? this.#snapshots[0]?.instant;
  }

  /** The horizon for the session's temporary tables, which no other session's snapshots concern. */
  get ownHorizon(): Xid {
    const oldest = this.oldestInstant?.xmin ?? ((this.manager.nextXid >>> 0) as Xid);
    return this.#xid !== INVALID_XID && xidPrecedes(this.#xid, oldest) ? this.#xid : oldest;
  }

  get comboCommandIds(): ComboCommandIds {
    return (this.#comboCommandIds ??= new ComboCommandIds());
  }

  /** Whether `xid` is this transaction's, or that of a subtransaction that was not rolled back. */
  owns(xid: Xid): boolean {
    if (xid === this.#xid) return xid !== INVALID_XID;
    return this.#subXids.length > 0 && this.manager.ownerOf(xid) === this;
  }

  assignXid(): Task<Xid> {
    return retrying(() => this.#topXid());
  }

  /** The id to put on a change: that of the innermost savepoint. May stall. */
  xidForChange(): Xid {
    assert(this.#state === 'running', 'a transaction that has ended makes no changes');
    this.#commandUsed = true;
    const topXid = this.#topXid();
    const innermost = this.#savepoints.at(-1);
    if (!innermost) return topXid;
    if (innermost.xid !== INVALID_XID) return innermost.xid;
    // Outermost first, so that all that a savepoint encloses comes after it.
    for (const savepoint of this.#savepoints) {
      if (savepoint.xid !== INVALID_XID) continue;
      savepoint.xid = (this.manager.startXid(this) >>> 0) as Xid;
      this.#subXids.push(savepoint.xid);
    }
    return innermost.xid;
  }

  /** A statement that will write says so first, so that those which its functions run get later command ids. */
  useCommand(): void {
    this.#commandUsed = true;
  }

  /** Lets later snapshots see the changes made so far. */
  advanceCommand(): void {
    if (!this.#commandUsed) return;
    if (this.#commandId === LAST_COMMAND_ID) {
      throw new SqlError('program_limit_exceeded', 'cannot have more than 2^32-2 commands in a transaction');
    }
    this.#commandId++;
    this.#commandUsed = false;
  }

  /** The snapshot for a new statement. */
  takeSnapshot(): Snapshot {
    this.#hasSnapshot = true;
    if (this.isolation === 'read committed') return this.latestSnapshot();
    return this.#snapshotAt(this.#repeatableInstant ?? this.#fixInstant());
  }

  /** Takes the snapshot that it will keep. A deferrable transaction tries until it has a safe one. */
  *takeFirstSnapshot(): Task<void> {
    for (
      let instant = this.#fixInstant();
      this.access === 'deferrable' && this.serializable;
      instant = this.#fixInstant()
    ) {
      yield* this.manager.serializable.awaitVerdict(this.serializable);
      if (!this.serializable) return;
      this.manager.serializable.discard(this.serializable);
      this.manager.release(instant);
    }
  }

  /** Makes the snapshot that `source` has exported its own. */
  adoptSnapshot(instant: Instant, { serializable: source }: Transaction): void {
    this.#hasSnapshot = true;
    this.#repeatableInstant = this.manager.retain(instant);
    if (this.isolation !== 'serializable' || !source) return;
    const readOnly = this.access !== 'read write';
    this.serializable = this.manager.serializable.join(new Snapshot(this, 0, instant), readOnly, source.snapshotAt);
  }

  /** Gives a name by which others can adopt the running statement's snapshot. */
  exportSnapshot(): string {
    const instant = this.#repeatableInstant ?? (this.#snapshots.at(-1) ?? this.takeSnapshot()).instant;
    return this.manager.exportedSnapshots.export(new Snapshot(this, 0, instant));
  }

  /** Whether its statements are bound to a snapshot from before `xid` ended. */
  mayOverlook(xid: Xid): boolean {
    return this.#repeatableInstant !== undefined && !new Snapshot(this, 0, this.#repeatableInstant).hadEnded(xid);
  }

  /** The same for an id with its epoch, which may be of any age. */
  mayOverlookOld(fullXid: number): boolean {
    return fullXid >= this.manager.wraparound.oldestXid && this.mayOverlook((fullXid >>> 0) as Xid);
  }

  /** Sees all that is committed, at any isolation level. */
  latestSnapshot(): Snapshot {
    return this.#snapshotAt(undefined);
  }

  /** For an onlooker: what its running statement sees, or its next would. Nothing is held, so it must be used at once. */
  peekSnapshot(inStatement: boolean): { snapshot: Snapshot; source: SnapshotPortrait['source'] } {
    const inUse = inStatement ? this.#snapshots.at(-1) : undefined;
    if (inUse) return { snapshot: inUse, source: 'statement' };
    const instant = this.manager.retain(this.#repeatableInstant);
    this.manager.release(instant);
    const snapshot = new Snapshot(this, this.#commandId + Number(this.#commandUsed), instant);
    return { snapshot, source: this.#repeatableInstant ? 'transaction' : 'next' };
  }

  releaseSnapshot(snapshot: Snapshot): void {
    const index = this.#snapshots.lastIndexOf(snapshot);
    if (index < 0) return;
    this.#snapshots.splice(index, 1);
    this.manager.release(snapshot.instant);
  }

  tryLock(relation: Oid, mode: LockMode): boolean {
    const lock = this.manager.locks.lockOn('relation', relation, this.backend.database);
    return (lock.heldBy(this.backend) & (1 << mode)) !== 0 || this.#tryAcquire(lock, mode);
  }

  *lock(relation: Oid, mode: LockMode): Task<void> {
    if (!this.tryLock(relation, mode))
      yield* this.#acquire(this.manager.locks.lockOn('relation', relation, this.backend.database), mode);
  }

  tryLockAdvisory(id: LockId, mode: LockMode): boolean {
    return this.#tryAcquire(this.manager.locks.lockOn('advisory', id, this.backend.database), mode);
  }

  *lockAdvisory(id: LockId, mode: LockMode): Task<void> {
    yield* this.#acquire(this.manager.locks.lockOn('advisory', id, this.backend.database), mode);
  }

  /** Waits until `xid` has ended, or, if it is only trying out the tuple at `tid`, until it has made up its mind. */
  *waitForXid(xid: Xid, tid?: Tid): Task<void> {
    const owner = this.manager.ownerOf(xid);
    if (!owner) return;
    assert(owner.backend !== this.backend, 'a transaction cannot wait for itself');
    const speculative = owner.#speculation?.xid === xid && owner.#speculation.tid === tid;
    yield* this.manager.locks.waitForHolder(
      speculative ? 'spectoken' : 'transactionid',
      xid,
      owner.backend,
      this.backend,
    );
  }

  /** Says that the tuple at `tid` may be taken back before the transaction ends. */
  beginSpeculation(xid: Xid, tid: Tid): void {
    this.#speculation = { xid, tid };
  }

  endSpeculation(): void {
    if (this.#speculation) this.manager.locks.releaseWaiters('spectoken', this.#speculation.xid, this.backend);
    this.#speculation = undefined;
  }

  savepoint(): Savepoint {
    const savepoint = { journalLength: this.#journal.length, xid: INVALID_XID };
    this.#savepoints.push(savepoint);
    return savepoint;
  }

  /** Its work, and that of the savepoints inside it, now shares the fate of what encloses it. */
  releaseSavepoint(savepoint: Savepoint): void {
    this.#savepoints.length = this.#depthOf(savepoint);
  }

  /** The savepoint can be used again. */
  rollbackTo(savepoint: Savepoint): void {
    this.#savepoints.length = this.#depthOf(savepoint) + 1;
    const xids = savepoint.xid === INVALID_XID ? [] : this.#subXids.splice(this.#subXids.lastIndexOf(savepoint.xid));
    savepoint.xid = INVALID_XID;
    this.#rollBack(xids, this.#journal.splice(savepoint.journalLength));
  }

  /** Runs as the rows become visible, before the locks go. Forgotten if the present savepoint is rolled back. */
  onCommit(run: () => void): void {
    this.#journal.push({ kind: 'hook', on: 'commit', run });
  }

  /** Runs, latest first, when the present savepoint or the whole transaction is rolled back. */
  onAbort(run: () => void): void {
    this.#journal.push({ kind: 'hook', on: 'abort', run });
  }

  /** As `onAbort`, for what belongs to the session. To that, PREPARE TRANSACTION is as good as a commit. */
  onSessionAbort(run: () => void): void {
    this.#journal.push({ kind: 'hook', on: 'abort', run, ofSession: true });
  }

  addStake(stake: Stake): void {
    this.#journal.push(stake);
  }

  /** Runs when the transaction ends or is prepared, whatever the outcome and whatever savepoints did. */
  onEnd(run: () => void): void {
    (this.#endHooks ??= []).push(run);
  }

  /** Lists a relation's files in the commit or abort record, whose replay removes them. Needs an id. */
  dropFilesOn(on: Outcome, node: RelFileNode): void {
    this.#journal.push({ kind: 'drop', on, node });
  }

  /** The commit will wait until `lsn` is durable, even if this transaction changed nothing. */
  dependOn(lsn: Lsn): void {
    if (lsn > this.#dependsOnLsn) this.#dependsOnLsn = lsn;
  }

  /** Its locks on relations and its advisory locks. */
  heldLocks(): PreparedLock[] {
    return this.#journal.flatMap((entry) =>
      entry.kind === 'lock'
        ? { kind: entry.lock.kind as PreparedLock['kind'], fields: lockIdParts(entry.lock.id), mode: entry.mode }
        : [],
    );
  }

  /** Parts from its session, and does nothing more until `resume`. Needs an id. If it throws, nothing has changed. */
  leaveSession(keeper: Backend): Belongings {
    this.serializable?.prepare();
    const { locks } = this.manager;
    for (const entry of this.#journal) if (entry.kind === 'lock') entry.lock.handOver(this.backend, keeper);
    for (const xid of this.#xids()) locks.find('transactionid', xid)?.handOver(this.backend, keeper);
    this.backend = keeper;
    this.#journal = this.#journal.filter((entry) => entry.kind !== 'hook' || !entry.ofSession);
    this.#end();
    this.#state = 'prepared';
    const drops = { commit: filesToDrop('commit', this.#journal), abort: filesToDrop('abort', this.#journal) };
    return {
      xid: this.#xid,
      subtransactions: [...this.#subXids],
      drops,
      locks: this.heldLocks(),
      serializable: this.serializable !== undefined,
    };
  }

  /** Lets a prepared transaction commit or abort. */
  resume(): void {
    assert(this.#state === 'prepared', 'only a prepared transaction resumes');
    this.#state = 'running';
    this.#wasPrepared = true;
  }

  /** `committer` is whose client waits for it. */
  *commit(committer = this.backend): Task<void> {
    assert(this.#state === 'running', 'a transaction commits once');
    const { wal, failpoints } = this.manager.cluster;
    this.serializable?.prepare();
    // From here on nothing may report a rollback: should the flush fail, the outcome is unknown and the locks stay.
    this.#state = 'committing';
    const end = this.#xid === INVALID_XID ? undefined : this.#describeEnd('commit', this.#xids(), this.#journal);
    const lsn = end ? wal.insert(commitRecord(end)) : this.#dependsOnLsn;
    if (end) failpoints.reach('commit.logged');
    if (lsn > wal.durableLsn) {
      const flushed = wal.flush(lsn);
      if (this.backend.synchronousCommit || end?.drops.length) yield* waitUninterruptibly(flushed, 'IO:WALSync');
      // Nobody is left to tell. A log that cannot be written fails the next commit that waits.
      else flushed.catch(() => {});
    }
    const doom =
      end && this.manager.hasSynchronousStandbys ? yield* this.manager.awaitStandbys(lsn, committer) : undefined;
    if (end) failpoints.reach('commit.acknowledged');
    if (end) for (const xid of this.#xids()) this.manager.endXid(xid, lsn);
    if (this.serializable) this.manager.serializable.commit(this.serializable, end ? this.#xids() : []);
    this.#unwind('commit', this.#journal);
    this.#end();
    if (doom) throw doom;
  }

  abort(): void {
    if (this.#state !== 'running') return;
    this.#rollBack(this.#xid === INVALID_XID ? [] : this.#xids(), this.#journal);
    if (this.serializable) this.manager.serializable.discard(this.serializable);
    this.#end();
  }

  #tryAcquire(lock: Lock, mode: LockMode): boolean {
    if (!this.manager.locks.tryAcquire(lock, this.backend, mode)) return false;
    this.#journal.push({ kind: 'lock', lock, mode });
    return true;
  }

  *#acquire(lock: Lock, mode: LockMode): Task<void> {
    yield* this.manager.locks.acquire(lock, this.backend, mode);
    this.#journal.push({ kind: 'lock', lock, mode });
  }

  #topXid(): Xid {
    if (this.#xid === INVALID_XID) {
      this.#fullXid = this.manager.startXid(this);
      this.#xid = (this.#fullXid >>> 0) as Xid;
    }
    return this.#xid;
  }

  #xids(): Xid[] {
    return [this.#xid, ...this.#subXids];
  }

  #fixInstant(): Instant {
    if (this.isolation === 'serializable' && this.manager.cluster.isReplaying) throw serializableInRecovery();
    this.#hasSnapshot = true;
    const instant = (this.#repeatableInstant = this.manager.retain());
    if (this.isolation === 'serializable') {
      this.serializable = this.manager.serializable.begin(new Snapshot(this, 0, instant), this.access !== 'read write');
    }
    return instant;
  }

  #snapshotAt(instant: Instant | undefined): Snapshot {
    this.advanceCommand();
    const snapshot = new Snapshot(this, this.#commandId, this.manager.retain(instant));
    this.#snapshots.push(snapshot);
    return snapshot;
  }

  #depthOf(savepoint: Savepoint): number {
    const depth = this.#savepoints.lastIndexOf(savepoint);
    assert(depth >= 0, 'the savepoint is gone');
    return depth;
  }

  #describeEnd(outcome: Outcome, xids: readonly Xid[], entries: readonly JournalEntry[]): TransactionEnd {
    const drops = filesToDrop(outcome, entries);
    return {
      xid: xids[0]!,
      subtransactions: xids.slice(1),
      drops,
      wallMs: this.manager.clock.wallMs(),
      prepared: this.#wasPrepared,
    };
  }

  /** The abort record need not be durable: without it the ids count as aborted all the same. */
  #rollBack(xids: readonly Xid[], entries: JournalEntry[]): void {
    if (xids.length > 0) this.manager.cluster.wal.insert(abortRecord(this.#describeEnd('abort', xids, entries)));
    this.endSpeculation();
    for (const xid of xids) this.manager.endXid(xid, undefined);
    this.#unwind('abort', entries.reverse());
  }

  /** Those who wait for the locks wake only after this has returned, and so after every hook. */
  #unwind(outcome: Outcome, entries: readonly JournalEntry[]): void {
    for (const entry of entries) {
      if (entry.kind === 'lock') this.manager.locks.release(entry.lock, this.backend, entry.mode);
      else if (entry.kind === 'stake') entry.settle(outcome === 'commit');
      else if (entry.kind === 'hook' && entry.on === outcome) entry.run();
    }
  }

  #end(): void {
    this.#state = 'ended';
    for (const snapshot of this.#snapshots) this.manager.release(snapshot.instant);
    this.#snapshots.length = 0;
    if (this.#repeatableInstant) this.manager.release(this.#repeatableInstant);
    this.#repeatableInstant = undefined;
    if (this.#endHooks) for (const run of this.#endHooks.splice(0)) run();
  }
}

function filesToDrop(outcome: Outcome, entries: readonly JournalEntry[]): RelFileNode[] {
  const nodes: RelFileNode[] = [];
  for (const entry of entries) if (entry.kind === 'drop' && entry.on === outcome) nodes.push(entry.node);
  return nodes;
}

/** The log does not say who read what, so only the writer can see a dangerous structure. */
export function serializableInRecovery(): SqlError {
  return new SqlError('feature_not_supported', 'cannot use serializable mode in a hot standby', {
    hint: 'You can use REPEATABLE READ instead.',
  });
}
