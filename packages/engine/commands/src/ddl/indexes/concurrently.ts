/**
 * Building and dropping indexes while others read and write. Each change of the index's state is committed, and is then
 * followed by a wait for the transactions that may not have heard of it:
 *
 *     unbuilt   updates that change its columns are not HOT    then it is built, from one snapshot
 *     invalid   writers keep it up to date                     then it catches up, and older snapshots are waited for
 *     (valid)   queries use it
 *
 * Dropping goes the other way. A failure leaves the index in the state that it had reached, for DROP INDEX or REINDEX.
 */
import { catchUp } from '@quintet/access';
import type { IndexDefinition, QualifiedName, RelationDefinition } from '@quintet/catalog';
import { LockMode, type Transaction, conflictsOf } from '@quintet/concurrency';
import { xidPrecedes } from '@quintet/format';
import { type Oid, SqlError, type Task } from '@quintet/runtime';
import type { CommandContext } from '../../command-context.ts';
import { generatedName } from '../generated-names.ts';
import { SchemaChange } from '../schema-change.ts';
import { buildSourceOf, duplicateKey, recordBuild } from './build-index.ts';

let waits = 0;

function fileOf({ file, tablespace }: IndexDefinition): Pick<IndexDefinition, 'file' | 'tablespace'> {
  return { file, tablespace };
}

export function checkOutsideBlock({ inTransactionBlock }: CommandContext, statement: string): void {
  if (inTransactionBlock)
    throw new SqlError('active_sql_transaction', `${statement} cannot run inside a transaction block`);
}

/** Finds a relation, and locks its table before itself, as all others do. `modeFor` gives the mode for the table. */
export function* lockThroughTable(
  change: SchemaChange,
  name: QualifiedName,
  modeFor: (temporary: boolean) => LockMode,
  missingOk?: boolean,
  noun?: string,
): Task<RelationDefinition | undefined> {
  if (change.isSchemaMissing(name, missingOk)) return undefined;
  for (;;) {
    const found = change.catalog.findRelationDefinition(name);
    if (found?.kind === 'index' || found?.kind === 'table') {
      change.admit(found);
      yield* change.transaction.lock(found.kind === 'index' ? found.table : found.oid, modeFor(found.temporary));
    }
    const relation = yield* change.relation(name, LockMode.accessShare, missingOk, noun);
    if (!relation || relation.oid === found?.oid) return relation;
  }
}

/** The steps, for the indexes of one table. */
export class ConcurrentWork {
  constructor(
    private readonly context: CommandContext,
    private readonly table: Oid,
  ) {}

  get #change(): SchemaChange {
    return new SchemaChange(this.context.environment, this.context.transaction);
  }

  /** Keeps other DDL and VACUUM off the table through all the transactions of `work`. */
  *guarding(work: Task<void>): Task<void> {
    const { manager, backend } = this.context.transaction;
    const lock = manager.locks.lockOn('relation', this.table, backend.database);
    yield* manager.locks.acquire(lock, backend, LockMode.shareUpdateExclusive);
    try {
      yield* work;
      yield* this.context.restartTransaction();
    } finally {
      manager.locks.release(lock, backend, LockMode.shareUpdateExclusive);
    }
  }

  /** Takes an index that the present transaction has left unbuilt to where it could be used. */
  build(oid: Oid): Task<void> {
    return this.context.environment.identity.asOwnerOf(this.table, this.#build(oid));
  }

  *#build(oid: Oid): Task<void> {
    const { catalog } = this.context;
    yield* this.#commitAndAwaitUsers(LockMode.share);
    let change = this.#change;
    const source = { ...buildSourceOf(change, oid), snapshot: change.transaction.latestSnapshot() };
    yield* recordBuild(
      change,
      oid,
      yield* catalog.index(oid).fill(change.transaction, catalog.heap(this.table), source),
    );
    yield* this.setState(oid, 'invalid');

    yield* this.#commitAndAwaitUsers(LockMode.share);
    change = this.#change;
    const snapshot = change.transaction.latestSnapshot();
    const duplicate = yield* catchUp(
      catalog.index(oid),
      catalog.heap(this.table),
      buildSourceOf(change, oid),
      snapshot,
    );
    if (duplicate) throw duplicateKey(change, catalog.objects.get(oid, 'index'), duplicate);

    // It lacks the rows that were deleted before that snapshot.
    yield* this.context.restartTransaction();
    yield* this.#await(
      ({ oldestInstant }) => oldestInstant !== undefined && !xidPrecedes(snapshot.xmin, oldestInstant.xmin),
    );
  }

  *drop(oid: Oid): Task<void> {
    const { catalog } = this.context;
    if (!catalog.objects.get(oid, 'index').state) yield* this.setState(oid, 'invalid');
    yield* this.#commitAndAwaitUsers(LockMode.accessExclusive);
    yield* this.setState(oid, 'dead');
    yield* this.#commitAndAwaitUsers(LockMode.accessExclusive);
    const { transaction, changes } = this.#change;
    yield* transaction.lock(oid, LockMode.accessExclusive);
    yield* catalog.index(oid).drop(transaction);
    yield* changes.remove(oid);
  }

  /** Builds a twin, and exchanges the two files. So the index keeps its OID, and all that depends on it. */
  *rebuild(oid: Oid, moved?: Pick<IndexDefinition, 'tablespace'>): Task<void> {
    const { catalog } = this.context;
    const named = (index: IndexDefinition, label: string): string =>
      generatedName(catalog.objects, index, [], label, 'relation');
    let change = this.#change;
    const old = catalog.objects.get(oid, 'index');
    const twin = yield* change.newOid();
    // The twin of a deferrable constraint must let duplicates by. The original is there to catch them later.
    const plain = {
      unique: old.unique && !old.constraint?.deferral,
      constraint: undefined,
      comment: undefined,
      clustered: undefined,
    };
    yield* change.put({
      ...old,
      ...plain,
      ...moved,
      oid: twin,
      file: twin,
      name: named(old, 'ccnew'),
      state: 'unbuilt',
    });
    yield* catalog.index(twin).create(change.transaction);
    yield* this.build(twin);

    change = this.#change;
    for (const index of [oid, twin]) yield* change.transaction.lock(index, LockMode.shareUpdateExclusive);
    const [original, built] = [catalog.objects.get(oid, 'index'), catalog.objects.get(twin, 'index')];
    const { pages, tuples } = catalog.objects.statisticsOf(twin)!;
    change.transaction.onCommit(catalog.index(oid).widenPredicateLocks);
    yield* change.put({
      ...built,
      ...fileOf(original),
      name: named(original, 'ccold'),
      state: original.state ?? 'invalid',
    });
    yield* change.put({ ...original, ...fileOf(built), state: undefined });
    yield* catalog.updateStatistics(change.transaction, oid, { pages, tuples });
    yield* this.drop(twin);
  }

  /** Until all who have any lock on the table now have ended. */
  *waitForUsers(): Task<void> {
    const { manager, backend } = this.context.transaction;
    const lock = manager.locks.find('relation', this.table, backend.database);
    if (lock) yield* this.#await((other) => lock.heldBy(other.backend) !== 0);
  }

  *setState(oid: Oid, state: IndexDefinition['state']): Task<void> {
    const change = this.#change;
    yield* change.transaction.lock(oid, LockMode.shareUpdateExclusive);
    yield* change.put({ ...change.objects.get(oid, 'index'), state });
  }

  /** Waits for those whose locks on the table conflict with `mode`, without asking for it and so holding up others. */
  *#commitAndAwaitUsers(mode: LockMode): Task<void> {
    yield* this.context.restartTransaction();
    const { manager, backend } = this.context.transaction;
    const lock = manager.locks.find('relation', this.table, backend.database)!;
    yield* this.#await((other) => (lock.heldBy(other.backend) & conflictsOf(mode)) !== 0);
  }

  /** Waits for the end of the transactions that are `relevant` now. The waits are for locks, so deadlocks are found. */
  *#await(relevant: (transaction: Transaction) => boolean): Task<void> {
    const { transaction, environment } = this.context;
    const { locks, prepared } = transaction.manager;
    const matters = (other: Transaction): boolean =>
      other !== transaction && other.backend.database === transaction.backend.database && relevant(other);
    const running = new Map<number, Transaction['backend']>();
    for (const { session } of environment.peers.values()) {
      const other = session.block.current;
      if (!other || !matters(other)) continue;
      const [id, { backend }] = [++waits, other];
      running.set(id, backend);
      other.onEnd(() => running.delete(id) && locks.releaseWaiters('virtualxid', id, backend));
    }
    for (const [id, backend] of running) yield* locks.waitForHolder('virtualxid', id, backend, transaction.backend);
    for (const { transaction: other } of [...prepared.list()])
      if (matters(other)) yield* transaction.waitForXid(other.xid);
  }
}
