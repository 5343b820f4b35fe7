/** The catalog that all of a frontend's sessions share: its heaps, and the mirror of what is committed in them. */
import type { Storage } from '@quintet/access';
import type { Transaction } from '@quintet/concurrency';
import { INVALID_OID, type Oid, type Task } from '@quintet/runtime';
import { NamespaceOid, type Row } from '@quintet/types';
import { BuiltInObjects, type Builtins, DATABASE_OID, type SystemRelations } from '../built-in/built-in-objects.ts';
import { AccessHandles, filesOf } from '../lookup/access-handles.ts';
import { Descriptors } from '../lookup/descriptors.ts';
import { type PathSettings, SearchPath } from '../lookup/search-path.ts';
import type { Definition } from '../objects/definitions.ts';
import { ObjectSet } from '../objects/object-set.ts';
import type { RelationStatistics } from '../objects/statistics.ts';
import { CatalogChanges } from './catalog-changes.ts';
import { CatalogHeap } from './catalog-heap.ts';

/** One state of the objects under one search path, and all that has been derived from the two. */
export interface Scope {
  readonly version: number;
  readonly objects: ObjectSet;
  readonly path: SearchPath;
  readonly descriptors: Descriptors;
  readonly handles: AccessHandles;
  /** The rows of the catalogs that have been read. */
  readonly catalogRows: Map<Oid, readonly Row[]>;
}

/** In the range that PostgreSQL keeps free for forks. */
const DEFINITIONS_FILE = 9000;
const STATISTICS_FILE = 9010;
const MAX_SHARED_SCOPES = 256;

const FIRST_OBJECTS: readonly Definition[] = [
  { kind: 'database', oid: DATABASE_OID, name: 'postgres', namespace: INVALID_OID },
  {
    kind: 'schema',
    oid: NamespaceOid.public,
    name: 'public',
    namespace: INVALID_OID,
    comment: 'standard public schema',
  },
];

export class CatalogStore {
  readonly builtIn: BuiltInObjects;
  readonly committed: ObjectSet;
  readonly definitions: CatalogHeap<Definition>;
  readonly statistics: CatalogHeap<RelationStatistics>;
  /** The transaction that is changing each object or name. */
  readonly claims = new Map<string, Transaction>();
  readonly #sharedScopes = new Map<string, Scope>();
  #generation = 0;
  #lastVersion = 0;

  constructor(
    readonly storage: Storage,
    builtins: Builtins,
    systemRelations: SystemRelations,
  ) {
    this.builtIn = new BuiltInObjects(builtins, systemRelations);
    this.committed = new ObjectSet(this.builtIn.objects);
    this.definitions = new CatalogHeap(storage, 'catalog definitions', DEFINITIONS_FILE);
    this.statistics = new CatalogHeap(storage, 'catalog statistics', STATISTICS_FILE);
  }

  /** Moves whenever a change is committed. */
  get generation(): number {
    return this.#generation;
  }

  /** Fills the mirror. In a new folder it makes the heaps and the first objects, which the caller then commits. */
  *load(transaction: Transaction): Task<void> {
    if ((yield* this.definitions.heap.blocks()) === 0) {
      yield* this.statistics.heap.create(transaction);
      yield* this.definitions.heap.create(transaction);
    }
    for (const definition of yield* this.definitions.load(transaction)) this.committed.set(definition.oid, definition);
    for (const entry of yield* this.statistics.load(transaction)) this.committed.setStatistics(entry.oid, entry);
    const sequences = new Set(this.committed.all('sequence'));
    for (const prepared of transaction.manager.prepared.list()) {
      const changes = new CatalogChanges(this, prepared.transaction);
      yield* changes.recover();
      for (const sequence of changes.objects.all('sequence')) sequences.add(sequence);
    }
    for (const sequence of sequences) if (!sequence.temporary) yield* this.storage.sequence(filesOf(sequence)).load();
    if (this.committed.find(DATABASE_OID)) return;
    const changes = new CatalogChanges(this, transaction);
    for (const definition of FIRST_OBJECTS) yield* changes.put(definition);
  }

  publish(change: (committed: ObjectSet) => void): void {
    change(this.committed);
    this.#generation++;
    this.#sharedScopes.clear();
  }

  /** Sessions that have changed nothing and have the same path get the same scope, and so may share plans. */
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
    const path = new SearchPath(objects, this.builtIn, settings);
    const descriptors = new Descriptors(objects, this.builtIn, path, uncommittedLabels);
    const handles = new AccessHandles(this.storage, objects, descriptors);
    return { version: ++this.#lastVersion, objects, path, descriptors, handles, catalogRows: new Map() };
  }
}
