/**
 * One transaction's changes to the catalog. Each change is made three times:
 *
 *     now, in the heap          so that it is durable if and only if the transaction commits
 *     now, in a private layer   so that the transaction sees it; a rollback takes it back
 *     at commit, in the mirror  so that everyone sees it, just as the transaction's rows appear
 *
 * Two rules keep concurrent DDL from making a catalog that contradicts itself. Whoever changes an object or takes a
 * name first *claims* it, and others wait for that transaction, as they would at a unique index. And whoever makes one
 * object depend on another locks that other, which keeps DROP out.
 */
import { LockMode, type Transaction } from '@quintet/concurrency';
import { type Condition, type Oid, SqlError, type Task, waitFor } from '@quintet/runtime';
import { type Definition, identityOf, isShared, type NameClass, nameClassesOf } from '../objects/definitions.ts';
import { dependenciesOfDefinition } from '../objects/dependencies.ts';
import { nameKeysOf, ObjectSet } from '../objects/object-set.ts';
import type { RelationStatistics } from '../objects/statistics.ts';
import { rolesNamedIn } from '../security/roles.ts';
import type { CatalogStore } from './catalog-store.ts';

const DUPLICATES: Readonly<Record<NameClass, Condition>> = {
  'text search configuration': 'unique_violation',
  'text search dictionary': 'unique_violation',
  relation: 'duplicate_table',
  type: 'duplicate_object',
  collation: 'duplicate_object',
  extension: 'duplicate_object',
  schema: 'duplicate_schema',
  database: 'duplicate_database',
  tablespace: 'duplicate_object',
  routine: 'duplicate_function',
  operator: 'duplicate_function',
  cast: 'duplicate_object',
  'foreign-data wrapper': 'duplicate_object',
  server: 'duplicate_object',
  trigger: 'duplicate_object',
  rule: 'duplicate_object',
  role: 'duplicate_object',
  policy: 'duplicate_object',
  'user mapping': 'duplicate_object',
  'statistics object': 'duplicate_object',
  publication: 'duplicate_object',
  'publication member': 'duplicate_object',
  'large object comment': 'unique_violation',
  grants: 'unique_violation',
  'default privileges': 'unique_violation',
  'session defaults': 'unique_violation',
};

/** Where an object is kept: with its database, or with the cluster. */
type Keeper = Pick<CatalogStore, 'claims' | 'definitions' | 'publish'>;

export function alreadyExists(nameClass: NameClass, name: string): SqlError {
  return new SqlError(DUPLICATES[nameClass], `${nameClass} "${name}" already exists`);
}

export class CatalogChanges {
  readonly objects: ObjectSet;
  /** The labels that this transaction added to enums that had some already. */
  readonly uncommittedLabels = new Set<Oid>();
  /** Whether new statistics make every session plan again as they commit. */
  announcesStatistics = true;
  #generation = 0;

  constructor(
    private readonly store: CatalogStore,
    readonly transaction: Transaction,
  ) {
    this.objects = new ObjectSet(store.committed);
  }

  /** Moves at each change, and when one is taken back. */
  get generation(): number {
    return this.#generation;
  }

  newOid(): Task<Oid> {
    return waitFor(this.transaction.manager.cluster.transactions.allocateOid(), 'IPC:OidAllocation');
  }

  /** Adds or replaces a definition. Throws if one of its names is another object's. */
  *put(definition: Definition): Task<void> {
    const { oid, name } = definition;
    const keeper = this.#keeperOf(definition);
    yield* this.#claimObject(keeper, oid, nameKeysOf(definition));
    for (const nameClass of nameClassesOf(definition)) {
      const holder = this.objects.named(nameClass, ...identityOf(definition));
      if (holder && holder.oid !== oid) throw alreadyExists(nameClass, name);
    }
    yield* this.#lockDependencies(definition);
    if ('tablespace' in definition && definition.tablespace) yield* this.useShared(definition.tablespace, 'tablespace');
    for (const role of new Set(rolesNamedIn(definition))) yield* this.useShared(role, 'role');
    yield* keeper.definitions.write(this.transaction, oid, definition);
    this.#apply(keeper, (objects) => objects.set(oid, definition));
  }

  *remove(oid: Oid): Task<void> {
    const keeper = this.#keeperOf(this.objects.find(oid));
    yield* this.#claimObject(keeper, oid, []);
    if (this.objects.statisticsOf(oid)) yield* this.putStatistics(oid, undefined);
    yield* keeper.definitions.write(this.transaction, oid, undefined);
    this.#apply(keeper, (objects) => objects.set(oid, undefined));
  }

  /** Whether `putStatistics` would have to wait for another transaction. */
  areStatisticsClaimed(oid: Oid): boolean {
    return (this.store.claims.get(`statistics ${oid}`) ?? this.transaction) !== this.transaction;
  }

  *putStatistics(oid: Oid, measured: RelationStatistics | undefined): Task<void> {
    const { store, transaction } = this;
    yield* this.#claim(store, `statistics ${oid}`);
    const statistics = measured && { ...measured, revision: transaction.fullXid! };
    yield* store.statistics.write(transaction, oid, statistics);
    const publisher = this.announcesStatistics ? store : { publish: store.publishStatistics.bind(store) };
    this.#apply(publisher, (objects) => objects.setStatistics(oid, statistics));
  }

  /** For a transaction that an earlier term prepared: makes its claims and its private layer again, from the heaps. */
  *recover(): Task<void> {
    const { store, transaction } = this;
    for (const keeper of [store.cluster, store]) {
      const definitions = yield* keeper.definitions.changesOf(transaction);
      // All the old names go first, since one may have passed from one object to another.
      for (const [oid, definition] of definitions) {
        yield* this.#claimObject(keeper, oid, definition ? nameKeysOf(definition) : []);
        if (definition && 'file' in definition && definition.tablespace)
          yield* this.useShared(definition.tablespace, 'tablespace');
        for (const role of definition ? rolesNamedIn(definition) : [])
          if (this.objects.find(role)) yield* this.useShared(role, 'role');
        this.#apply(keeper, (objects) => objects.set(oid, undefined));
      }
      for (const [oid, definition] of definitions) this.#apply(keeper, (objects) => objects.set(oid, definition));
    }
    for (const [oid, statistics] of yield* store.statistics.changesOf(transaction)) {
      yield* this.#claim(store, `statistics ${oid}`);
      this.#apply(store, (objects) => objects.setStatistics(oid, statistics));
    }
  }

  /** The objects that it has made, changed or dropped. */
  claimedObjects(): Oid[] {
    const own = [...this.store.claims].filter(
      ([key, holder]) => holder === this.transaction && key.startsWith('object '),
    );
    return own.map(([key]) => Number(key.split(' ')[1]) as Oid);
  }

  /** Keeps DROP TABLESPACE or DROP ROLE out. Locks cannot, since each belongs to one database. */
  *useShared(oid: Oid, noun: 'tablespace' | 'role'): Task<void> {
    const { transaction } = this;
    const { claims, sharedUsers, builtIn } = this.store.cluster;
    if (builtIn.has(oid) || sharedUsers.get(oid)?.has(transaction)) return;
    yield* transaction.assignXid();
    for (let holder; (holder = claims.get(`object ${oid}`)) && holder !== transaction;) {
      yield* transaction.waitForXid(holder.xid);
    }
    if (!this.objects.find(oid)) throw new SqlError('undefined_object', `${noun} ${oid} was concurrently dropped`);
    const users = sharedUsers.get(oid) ?? new Set();
    sharedUsers.set(oid, users.add(transaction));
    const leave = (): void => void users.delete(transaction);
    transaction.onAbort(leave);
    transaction.onCommit(leave);
  }

  /** Waits for whoever is changing an object. After that it can be read and changed with no fear of a conflict. */
  claim(definition: Definition): Task<void> {
    return this.#claim(this.#keeperOf(definition), `object ${definition.oid}`);
  }

  #keeperOf(definition: Definition | undefined): Keeper {
    return definition && isShared(definition) ? this.store.cluster : this.store;
  }

  #apply(keeper: Pick<Keeper, 'publish'>, change: (objects: ObjectSet) => () => void): void {
    const undo = change(this.objects);
    this.#generation++;
    this.transaction.onAbort(() => {
      undo();
      this.#generation++;
    });
    this.transaction.onCommit(() => keeper.publish(change));
  }

  *#claimObject(keeper: Keeper, oid: Oid, newNames: readonly string[]): Task<void> {
    const previous = this.objects.find(oid);
    if (this.store.builtIn.objects.find(oid)) {
      throw new SqlError('insufficient_privilege', `permission denied: "${previous!.name}" is a system object`);
    }
    for (const key of [`object ${oid}`, ...(previous ? nameKeysOf(previous) : []), ...newNames])
      yield* this.#claim(keeper, key);
    if (this.objects.find(oid) !== previous) throw new SqlError('internal_error', 'tuple concurrently updated');
  }

  *#claim({ claims }: Keeper, key: string): Task<void> {
    // Others wait for a claim by waiting for its holder's id.
    yield* this.transaction.assignXid();
    for (let holder = claims.get(key); holder; holder = claims.get(key)) {
      if (holder === this.transaction) return;
      yield* this.transaction.waitForXid(holder.xid);
    }
    claims.set(key, this.transaction);
    const release = (): void => void claims.delete(key);
    this.transaction.onAbort(release);
    this.transaction.onCommit(release);
  }

  *#lockDependencies(definition: Definition): Task<void> {
    const { builtIn } = this.store;
    const referencedBy = (each: Definition | undefined): Set<Oid> =>
      new Set(each && dependenciesOfDefinition(each).map(({ referenced }) => referenced.oid));
    const held = referencedBy(this.objects.find(definition.oid)).add(definition.oid);
    for (const oid of referencedBy(definition)) {
      if (held.has(oid) || (builtIn.has(oid) && !builtIn.extensionTypes.has(oid))) continue;
      const owner = this.objects.ownerOf(oid);
      if (owner) yield* this.transaction.lock(owner.oid, LockMode.accessShare);
      if (!this.objects.ownerOf(oid)) {
        throw new SqlError('undefined_object', `an object that "${definition.name}" needs was concurrently dropped`);
      }
    }
  }
}
