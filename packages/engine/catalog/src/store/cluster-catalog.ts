/**
 * What all databases share: the databases, the tablespaces and the roles. It lies between the built-in objects and each
 * database's own, so every session sees it, and its heap is in `global/`.
 */
import type { Storage } from '@quintet/access';
import type { Snapshot, Transaction } from '@quintet/concurrency';
import { DEFAULT_TABLESPACE_OID, GLOBAL_TABLESPACE_OID } from '@quintet/format';
import { INVALID_OID, type Oid, type Task } from '@quintet/runtime';
import { BuiltInObjects, type Builtins, type SystemRelations } from '../built-in/built-in-objects.ts';
import type { DatabaseDefinition, Definition } from '../objects/definitions.ts';
import type { Languages } from '../lookup/user-routines.ts';
import { ObjectSet, replaceAll } from '../objects/object-set.ts';
import { Privilege, PUBLIC } from '../security/acl.ts';
import { FIRST_ROLES, SUPERUSER_OID } from '../security/roles.ts';
import { defaultAcl } from '../security/securables.ts';
import { CatalogHeap, DEFINITIONS_FILE } from './catalog-heap.ts';
import type { CatalogStore } from './catalog-store.ts';
import { Ledger } from './ledger.ts';

const DATABASE = {
  kind: 'database',
  namespace: INVALID_OID,
  tablespace: DEFAULT_TABLESPACE_OID,
  connectionLimit: -1,
  allowsConnections: true,
  isTemplate: false,
  hasCatalog: false,
} as const;

const TEMPLATE = {
  ...DATABASE,
  isTemplate: true,
  acl: defaultAcl('database', SUPERUSER_OID).map((item) =>
    item.grantee === PUBLIC ? { ...item, privileges: Privilege.CONNECT } : item,
  ),
};
const FIRST_DATABASES: readonly DatabaseDefinition[] = [
  { ...TEMPLATE, oid: 1 as Oid, name: 'template1' },
  { ...TEMPLATE, oid: 4 as Oid, name: 'template0', allowsConnections: false },
  { ...DATABASE, oid: 5 as Oid, name: 'postgres' },
];

/** They never change, and take longer to make than all the rest of a server. So the servers of one process share them. */
const BUILT_IN = new WeakMap<Builtins, BuiltInObjects>();

export class ClusterCatalog {
  readonly builtIn: BuiltInObjects;
  readonly committed: ObjectSet;
  readonly definitions: CatalogHeap<Definition>;
  /** The transaction that is changing each shared object or name. */
  readonly claims = new Map<string, Transaction>();
  /** The catalogs of the databases that have one. */
  readonly stores = new Map<Oid, CatalogStore>();
  /** The running transactions that have made something depend on each tablespace or role. */
  readonly sharedUsers = new Map<Oid, Set<Transaction>>();
  #lastVersion = 0;
  #upkeep = 0;

  constructor(
    readonly storage: Storage,
    builtins: Builtins,
    systemRelations: SystemRelations,
    languages: Languages,
  ) {
    this.builtIn = BUILT_IN.get(builtins) ?? new BuiltInObjects(builtins, systemRelations, languages);
    BUILT_IN.set(builtins, this.builtIn);
    this.committed = new ObjectSet(this.builtIn.objects);
    for (const role of FIRST_ROLES) this.committed.set(role.oid, role);
    const place = { tablespace: GLOBAL_TABLESPACE_OID, database: INVALID_OID };
    this.definitions = new CatalogHeap(
      storage,
      'shared definitions',
      place,
      DEFINITIONS_FILE,
      new Ledger(storage, place),
    );
  }

  /** Moves when the system catalogs' rows may have changed in a way that need not concern any plan. */
  get upkeep(): number {
    return this.#upkeep;
  }

  noteUpkeep(): void {
    this.#upkeep++;
  }

  /** Fills the mirror. In a new folder it makes the first databases, which the caller then commits. */
  *load(transaction: Transaction, crashed = false): Task<void> {
    const { ledger, oids } = this.definitions;
    yield* this.definitions.createIfMissing(transaction);
    const stored = yield* this.definitions.load(transaction);
    for (const definition of stored) this.committed.set(definition.oid, definition);
    if (stored.length > 0) return yield* ledger.load(!crashed);
    yield* ledger.create(transaction, oids);
    for (const database of FIRST_DATABASES) {
      yield* this.definitions.write(transaction, database.oid, database);
      this.committed.set(database.oid, database);
    }
  }

  /** For a frontend that only reads. The result brings the mirror up to `snapshot`. */
  *readNews(snapshot: Snapshot): Task<() => void> {
    const news = yield* this.definitions.readNews(snapshot);
    return () => {
      news.accept();
      if (news.changes.size > 0) this.publish((committed) => replaceAll(committed, news.changes));
    };
  }

  publish(change: (committed: ObjectSet) => void): void {
    change(this.committed);
    for (const store of this.stores.values()) store.invalidate();
  }

  /** No two states of any databases' catalogs have the same version. */
  newVersion(): number {
    return ++this.#lastVersion;
  }
}
