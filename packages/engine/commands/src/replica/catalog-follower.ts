/**
 * Keeps the catalogs' mirrors in step with the log.
 *
 * After a commit that has touched one of the catalog's heaps, the heaps are read again. That may wait for pages, and a
 * reader's pages may wait for replay, so replay goes on meanwhile. Two things hide the gap: no statement starts until
 * the mirrors are fresh, and a relation whose files have been dropped stays locked for as long as a mirror names them.
 */
import { type CatalogStore, type ClusterCatalog, storedFilesOf } from '@quintet/catalog';
import { type Backend, type Lock, LockMode, serverBackend, type Transaction } from '@quintet/concurrency';
import { type RelFileNode, type SnapshotConflict, xidPrecedes } from '@quintet/format';
import { INVALID_OID, type Task, TaskRunner } from '@quintet/runtime';
import type { Surroundings } from '../session/session-context.ts';

const RETRY_PAUSE_MS = 1000;

export class CatalogFollower {
  /** Those that are being followed: the open databases', and those that are being opened. */
  readonly stores = new Set<CatalogStore>();
  /** Defined while the mirrors may be out of date. Resolves once they show all that had committed when it was read. */
  settling: Promise<void> | undefined;
  readonly #runner: TaskRunner;
  readonly #backend: Backend;
  /** Those who wait for a reading that has yet to begin. */
  #next: (() => void)[] = [];
  #isRunning = false;
  #isStopped = false;
  #reading: { readonly transaction: Transaction; isSpoiled: boolean } | undefined;
  /** The files that have been dropped since the last reading began, or earlier if that is still under way. */
  #dropped: RelFileNode[] = [];
  #locks = new Set<Lock>();

  constructor(
    private readonly around: Surroundings,
    private readonly catalog: ClusterCatalog,
  ) {
    this.#runner = new TaskRunner(around.clock);
    this.#backend = serverBackend(this.#runner, INVALID_OID);
  }

  refresh(): Promise<void> {
    if (this.#next.length > 0) return this.settling!;
    const settling = (this.settling = new Promise((resolve) => this.#next.push(resolve)));
    if (!this.#isRunning) void this.#run();
    return settling;
  }

  stop(): void {
    this.#isStopped = true;
  }

  /** Locks the relations that have these files. If others are using any, it locks none, and names those others. */
  claim(files: readonly RelFileNode[]): Backend[] {
    const locks = this.#locksOn(files);
    const users = locks.flatMap((lock) => lock.blockingHolders(this.#backend, LockMode.accessExclusive));
    if (users.length > 0) return users;
    this.#dropped.push(...files);
    this.#lock(locks);
    return [];
  }

  /** A reading that this would leave with wrong answers is thrown away. */
  noteRemoval({ xid }: SnapshotConflict): void {
    const oldest = this.#reading?.transaction.oldestInstant;
    if (oldest && !xidPrecedes(xid, oldest.xmin)) this.#reading!.isSpoiled = true;
  }

  /** For a change that no snapshot is safe from. */
  spoil(): void {
    if (this.#reading) this.#reading.isSpoiled = true;
  }

  async #run(): Promise<void> {
    const { clock, logger } = this.around;
    this.#isRunning = true;
    for (let waiters: (() => void)[] = []; waiters.length + this.#next.length > 0 && !this.#isStopped;) {
      // So that one reading serves a whole batch of commits.
      await clock.nextTurn();
      waiters.push(...this.#next.splice(0));
      try {
        if (!(await this.#runner.run(this.#read()))) continue;
      } catch (error) {
        logger.error({ err: error }, 'could not read the catalog');
        await new Promise<void>((resolve) => clock.after(RETRY_PAUSE_MS, resolve));
        continue;
      }
      if (this.#next.length === 0) this.settling = undefined;
      for (const resolve of waiters) resolve();
      waiters = [];
    }
    this.#isRunning = false;
  }

  /** Returns whether it got through. */
  *#read(): Task<boolean> {
    const transaction = this.around.storage.transactions.begin(this.#backend, 'repeatable read');
    const reading = (this.#reading = { transaction, isSpoiled: false });
    const seenDrops = this.#dropped.length;
    try {
      const snapshot = transaction.takeSnapshot();
      const updates = [yield* this.catalog.readNews(snapshot)];
      for (const store of [...this.stores]) updates.push(yield* store.readNews(snapshot));
      if (reading.isSpoiled) return false;
      for (const update of updates) update();
    } catch (error) {
      if (reading.isSpoiled) return false;
      throw error;
    } finally {
      this.#reading = undefined;
      transaction.abort();
    }
    this.#dropped.splice(0, seenDrops);
    const needed = this.#locksOn(this.#dropped);
    this.#lock(needed);
    for (const lock of this.#locks) {
      if (needed.includes(lock)) continue;
      this.#locks.delete(lock);
      this.around.storage.transactions.locks.release(lock, this.#backend, LockMode.accessExclusive);
    }
    return true;
  }

  #lock(locks: readonly Lock[]): void {
    const manager = this.around.storage.transactions.locks;
    for (const { kind, id, database } of locks) {
      const lock = manager.lockOn(kind, id, database);
      if (!this.#locks.has(lock) && manager.tryAcquire(lock, this.#backend, LockMode.accessExclusive, 0))
        this.#locks.add(lock);
    }
  }

  /** A query's lock on a table covers its indexes. */
  #locksOn(files: readonly RelFileNode[]): Lock[] {
    const { locks } = this.around.storage.transactions;
    return [...this.stores].flatMap((store) => {
      const { database } = store.home;
      const numbers = new Set(files.filter((node) => node.database === database).map(({ relation }) => relation));
      return (numbers.size > 0 ? store.storedRelations() : [])
        .filter((relation) => storedFilesOf(relation).some(({ file }) => numbers.has(file)))
        .map((relation) =>
          locks.lockOn('relation', relation.kind === 'index' ? relation.table : relation.oid, database),
        );
    });
  }
}
