/** The catalog of one database, which all its sessions share: its heaps, and the mirror of what is committed in them. */
import { noteBuilder, type RelationFiles, type Storage } from '@quintet/access';
import type { Snapshot, Transaction } from '@quintet/concurrency';
import { INVALID_OID, type Oid, type Task } from '@quintet/runtime';
import { NamespaceOid } from '@quintet/types';
import type { BuiltInObjects } from '../built-in/built-in-objects.ts';
import type { ComputedRows } from '../built-in/computed-rows.ts';
import { storedCatalogDefinitions } from '../built-in/stored-catalogs.ts';
import { AccessHandles, filesIn, type Place } from '../lookup/access-handles.ts';
import { Descriptors } from '../lookup/descriptors.ts';
import { type PathSettings, SearchPath } from '../lookup/search-path.ts';
import type { DatabaseDefinition, Definition, StoredRelationDefinition } from '../objects/definitions.ts';
import { ObjectSet, replaceAll } from '../objects/object-set.ts';
import { type StoredFile, storedFilesOf } from '../objects/parts.ts';
import { NEVER_MEASURED, type RelationSize, type RelationStatistics } from '../objects/statistics.ts';
import { Privilege, PUBLIC } from '../security/acl.ts';
import { Rights } from '../security/rights.ts';
import { RoleOid, SUPERUSER_OID } from '../security/roles.ts';
import { defaultAcl, Securables } from '../security/securables.ts';
import { CatalogChanges } from './catalog-changes.ts';
import { CatalogHeap, DEFINITIONS_FILE, STATISTICS_FILE } from './catalog-heap.ts';
import type { ClusterCatalog } from './cluster-catalog.ts';
import { heapsOfDatabase } from './kept-heaps.ts';
import { Ledger, type LedgerEntry } from './ledger.ts';

/** One state of the objects for one role under one search path, and all that has been derived from those. */
export interface Scope {
  readonly version: number;
  readonly objects: ObjectSet;
  readonly path: SearchPath;
  readonly rights: Rights;
  readonly descriptors: Descriptors;
  readonly handles: AccessHandles;
  /** The rows of the catalogs that have been read. */
  readonly catalogRows: Map<string, ComputedRows>;
  /** The cluster's `upkeep` when they were. */
  upkeep?: number;
}

/** What the files have been through since the catalog was last in memory. */
export type Origin = 'stopped' | 'crashed' | 'copied';

const MAX_SHARED_SCOPES = 256;

const PUBLIC_SCHEMA: Definition = {
  kind: 'schema',
  oid: NamespaceOid.public,
  name: 'public',
  namespace: INVALID_OID,
  comment: 'standard public schema',
  ownedBy: RoleOid.pg_database_owner,
  acl: [
    ...defaultAcl('schema', RoleOid.pg_database_owner),
    { grantee: PUBLIC, grantor: RoleOid.pg_database_owner, privileges: Privilege.USAGE, options: 0 },
  ],
};

export class CatalogStore {
  readonly storage: Storage;
  readonly builtIn: BuiltInObjects;
  /** The database, and its default tablespace. */
  readonly home: Place;
  readonly committed: ObjectSet;
  readonly definitions: CatalogHeap<Definition>;
  readonly statistics: CatalogHeap<RelationStatistics>;
  readonly ledger: Ledger;
  /** The transaction that is changing each object or name. */
  readonly claims = new Map<string, Transaction>();
  readonly #sharedScopes = new Map<string, Scope>();
  readonly #prepared = new Set<ObjectSet>();
  #generation = 0;
  #hasNewStatistics = false;

  constructor(
    readonly cluster: ClusterCatalog,
    { oid, tablespace }: Pick<DatabaseDefinition, 'oid' | 'tablespace'>,
  ) {
    this.storage = cluster.storage;
    this.builtIn = cluster.builtIn;
    this.home = { tablespace, database: oid };
    this.committed = new ObjectSet(cluster.committed);
    this.ledger = new Ledger(this.storage, this.home);
    this.definitions = new CatalogHeap(this.storage, 'catalog definitions', this.home, DEFINITIONS_FILE, this.ledger);
    this.statistics = new CatalogHeap(this.storage, 'catalog statistics', this.home, STATISTICS_FILE, this.ledger);
  }

  /** Moves whenever a change is committed. */
  get generation(): number {
    return this.#generation;
  }

  filesOf(stored: StoredFile): RelationFiles {
    return filesIn(this.home, stored);
  }

  /** Those of the catalog itself, and of every stored relation that is not temporary. */
  allFiles(): RelationFiles[] {
    const own = [...this.definitions.nodes, ...this.statistics.nodes, this.ledger.node].map((node) => ({
      node,
      temporary: false,
    }));
    const stored = this.storedRelations().flatMap(storedFilesOf);
    return [...own, ...stored.filter(({ temporary }) => !temporary).map((each) => this.filesOf(each))];
  }

  /** Makes the heaps and the first objects, which the caller then commits. */
  *create(transaction: Transaction): Task<void> {
    yield* this.statistics.createIfMissing(transaction);
    yield* this.definitions.createIfMissing(transaction);
    yield* this.ledger.create(transaction, this.#ownHeaps);
    const changes = new CatalogChanges(this, transaction);
    yield* changes.put(PUBLIC_SCHEMA);
    const stored = storedCatalogDefinitions(this.builtIn, transaction.manager.oldestActiveIds);
    for (const definition of stored) yield* changes.put(definition);
    const { handles } = this.makeScope(changes.objects, {
      text: '',
      role: SUPERUSER_OID,
      database: '',
      temporarySchema: undefined,
    });
    for (const each of stored)
      yield* (each.kind === 'table' ? handles.heap(each) : handles.index(each)).create(transaction);
    yield* changes.put({ ...this.committed.get(this.home.database, 'database'), hasCatalog: true });
  }

  /** Fills the mirror. */
  *load(transaction: Transaction, origin: Origin = 'stopped'): Task<void> {
    for (const definition of yield* this.definitions.load(transaction)) this.committed.set(definition.oid, definition);
    for (const entry of yield* this.statistics.load(transaction)) this.committed.setStatistics(entry.oid, entry);
    yield* this.takeOver(transaction, origin);
  }

  /** For a frontend that only reads. The result brings the mirror up to `snapshot`. */
  *readNews(snapshot: Snapshot): Task<() => void> {
    const [definitions, statistics] = [
      yield* this.definitions.readNews(snapshot),
      yield* this.statistics.readNews(snapshot),
    ];
    const changed = [...definitions.changes.values()];
    for (const each of changed) {
      if (each?.kind === 'sequence' && !each.temporary) yield* this.storage.sequence(this.filesOf(each)).load();
    }
    const newestXid = this.storage.transactions.widen(snapshot.xmax) - 1;
    return () => {
      const isFirst = this.#generation === 0;
      definitions.accept();
      statistics.accept();
      if (isFirst && changed.length === 0) this.#pretendToBeNew();
      replaceAll(this.committed, definitions.changes);
      for (const [oid, entry] of statistics.changes) this.committed.setStatistics(oid, entry);
      if (isFirst || changed.length + statistics.changes.size > 0) this.invalidate();
      for (const each of isFirst ? [] : changed) {
        if (each?.kind === 'index' && !each.temporary) noteBuilder(this.storage.file(this.filesOf(each)), newestXid);
      }
    };
  }

  /** Once the mirror is filled, reads what only the writer needs. */
  *takeOver(transaction: Transaction, origin: Origin): Task<void> {
    yield* this.ledger.load(origin === 'stopped');
    for (const { oid, size } of this.ledger.entries()) {
      const relation = this.committed.find(oid);
      const holds = size.revision === (this.committed.statisticsOf(oid)?.revision ?? 0);
      if (holds && relation && 'file' in relation && relation.file === size.file) this.#mirrorSize(oid, size);
    }
    if (origin === 'crashed') for (const { entry } of heapsOfDatabase(this)) entry.activity.counts.inDoubt = 1;
    for (const { transaction: prepared } of transaction.manager.prepared.list()) {
      if (prepared.backend.database !== this.home.database) continue;
      const changes = new CatalogChanges(this, prepared);
      yield* changes.recover();
      prepared.onCommit(() => this.#prepared.delete(changes.objects));
      prepared.onAbort(() => this.#prepared.delete(changes.objects));
      this.#prepared.add(changes.objects);
    }
  }

  /** The committed ones, and those made by transactions that an earlier term prepared. */
  storedRelations(): StoredRelationDefinition[] {
    const layers = [this.committed, ...this.#prepared];
    return [...new Set(layers.flatMap((objects) => objects.all('table', 'index', 'sequence')))];
  }

  /** A sequence's counter must be in memory before it is used. */
  *loadSequences(unloggedWereReset: boolean): Task<void> {
    const sequences = this.storedRelations()
      .filter((each) => each.kind === 'sequence')
      .flatMap((each) => (each.temporary ? [] : this.storage.sequence(this.filesOf(each))));
    // Pages that are asked for together travel in one message.
    const { readAhead } = this.storage.cache;
    for (let first = 0; first < sequences.length; first += readAhead) {
      const batch = sequences.slice(first, first + readAhead);
      for (const sequence of batch) sequence.prefetch();
      for (const sequence of batch) yield* sequence.load(unloggedWereReset);
    }
  }

  publish(change: (committed: ObjectSet) => void): void {
    change(this.committed);
    this.invalidate();
  }

  /** New statistics make no plan wrong. So sessions need not plan again until `announceStatistics`, once for many tables. */
  publishStatistics(change: (committed: ObjectSet) => void): void {
    change(this.committed);
    this.#hasNewStatistics = true;
    this.cluster.noteUpkeep();
  }

  announceStatistics(): void {
    if (this.#hasNewStatistics) this.invalidate();
  }

  /** As it was last measured. TOAST tables and the catalog's heaps have no statistics, so only a ledger knows. */
  sizeOf(oid: Oid, file: Oid, ledger = this.ledger): RelationSize {
    if (this.committed.find(oid)) return this.committed.statisticsOf(oid) ?? NEVER_MEASURED;
    const { size } = ledger.entry(oid);
    return size.file === file ? size : NEVER_MEASURED;
  }

  /** What VACUUM has found, outside any transaction. It lasts once the entry is saved. */
  noteSize(entry: LedgerEntry, file: Oid, size: RelationSize): void {
    const { oid } = entry;
    const known = this.committed.statisticsOf(oid);
    entry.size = { ...size, file, revision: known?.revision ?? 0 };
    this.cluster.noteUpkeep();
    const isSame = (['pages', 'tuples', 'allVisiblePages'] as const).every((name) => size[name] === known?.[name]);
    if (!isSame && this.committed.find(oid)) this.publishStatistics(() => this.#mirrorSize(oid, size));
  }

  /** Forgets the relations that were dropped, or whose making was rolled back. */
  tidyLedger(): void {
    const own = this.#ownHeaps;
    this.ledger.retain(
      ({ owner }) => own.includes(owner) || !!this.committed.find(owner) || this.claims.has(`object ${owner}`),
    );
  }

  invalidate(): void {
    this.#hasNewStatistics = false;
    this.#generation++;
    this.#sharedScopes.clear();
  }

  /** Sessions that have changed nothing and have the same role and path get the same scope, and so may share plans. */
  sharedScope(settings: PathSettings): Scope {
    const key = JSON.stringify(settings);
    let scope = this.#sharedScopes.get(key);
    if (!scope) {
      if (this.#sharedScopes.size >= MAX_SHARED_SCOPES) this.#sharedScopes.clear();
      this.#sharedScopes.set(key, (scope = this.makeScope(this.committed, settings)));
    }
    return scope;
  }

  makeScope(objects: ObjectSet, settings: PathSettings, uncommittedLabels?: ReadonlySet<Oid>): Scope {
    const rights = new Rights(settings.role, objects, new Securables(objects, this.builtIn), this.home.database);
    const path = new SearchPath(objects, this.builtIn, rights, settings);
    const descriptors = new Descriptors(objects, this.builtIn, path, settings.role, uncommittedLabels);
    const handles = new AccessHandles(this.storage, this.home, this.ledger, objects, descriptors);
    return { version: this.cluster.newVersion(), objects, path, rights, descriptors, handles, catalogRows: new Map() };
  }

  /** A database gets its files when somebody first connects to it on the writer. Until then a reader shows it empty. */
  #pretendToBeNew(): void {
    const stored = storedCatalogDefinitions(this.builtIn, this.storage.transactions.oldestActiveIds);
    for (const definition of [PUBLIC_SCHEMA, ...stored]) this.committed.set(definition.oid, definition);
  }

  get #ownHeaps(): Oid[] {
    return [...this.definitions.oids, ...this.statistics.oids];
  }

  #mirrorSize(oid: Oid, { pages, tuples, allVisiblePages }: RelationSize): void {
    const known = this.committed.statisticsOf(oid) ?? { ...NEVER_MEASURED, oid, columns: {} };
    this.committed.setStatistics(oid, { ...known, pages, tuples, allVisiblePages });
  }
}
