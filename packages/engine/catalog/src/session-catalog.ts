/** The catalog as one session sees it: what is committed, its own transaction's changes, and its search path. */
import { BTree, type Heap, type IndexFile, type Sequence } from '@quintet/access';
import type { Transaction } from '@quintet/concurrency';
import {
  assert,
  FIRST_EXTENSION_OID,
  isUserOid,
  INVALID_OID,
  type Oid,
  SqlError,
  type Task,
  unsupported,
} from '@quintet/runtime';
import {
  type CastDeclaration,
  type Collation,
  type DataType,
  type Environment,
  findTypeFacts,
  NamespaceOid,
  type OperatorDeclaration,
  type Routine,
  type Row,
  toInt8,
} from '@quintet/types';
import { type Extension, notLoaded, postgresHasRelation } from './built-in/built-in-objects.ts';
import type { ComputedRows, Search } from './built-in/computed-rows.ts';
import type { Catalog, QualifiedName } from './catalog.ts';
import type { AccessHandles } from './lookup/access-handles.ts';
import { type Descriptors, remember } from './lookup/descriptors.ts';
import { rangeConstructors } from './lookup/range-constructors.ts';
import type { SearchPath } from './lookup/search-path.ts';
import {
  type Definition,
  type ExtensionDefinition,
  isRelation,
  type RelationDefinition,
  type TypeDefinition,
  typeOidOf,
} from './objects/definitions.ts';
import { ObjectSet } from './objects/object-set.ts';
import { type CastDefinition, castName, type OperatorDefinition } from './objects/programs.ts';
import { storedFilesOf } from './objects/parts.ts';
import { NEVER_MEASURED, packStatistics, type RelationSize } from './objects/statistics.ts';
import type { ColumnStatistics, Relation } from './relation.ts';
import type { Rights } from './security/rights.ts';
import { CatalogChanges } from './store/catalog-changes.ts';
import type { CatalogStore, Scope } from './store/catalog-store.ts';

export interface CatalogUser {
  readonly pid: number;
  /** The one whose privileges count at this moment. */
  role(): Oid;
  /** The present value of the setting. */
  searchPath(): string;
}

interface CachedScope {
  readonly scope: Scope;
  readonly committed: number;
  readonly own: number | undefined;
  readonly path: string;
  readonly role: Oid;
}

/** Some catalogs show expressions, in which the text of a constant depends on these. */
const TEXT_SETTINGS = ['DateStyle', 'IntervalStyle', 'TimeZone', 'extra_float_digits', 'bytea_output'];

export class SessionCatalog implements Catalog {
  /** The name of the schema that holds this session's temporary objects, once it has made any. */
  readonly temporarySchemaName: string;
  #changes: CatalogChanges | undefined;
  #cached: CachedScope | undefined;
  /** The one before it. A function or a foreign key that acts as another role goes back and forth between two. */
  #previous: CachedScope | undefined;

  constructor(
    readonly store: CatalogStore,
    private readonly session: CatalogUser,
  ) {
    this.temporarySchemaName = `pg_temp_${session.pid}`;
  }

  get version(): number {
    return this.#scope.version;
  }

  get objects(): ObjectSet {
    return this.#changes?.objects ?? this.store.committed;
  }

  get databaseName(): string {
    // While a copy is being made, only the transaction that makes it knows its name.
    return this.objects.find(this.store.home.database)?.name ?? '';
  }

  get rights(): Rights {
    return this.#scope.rights;
  }

  get path(): SearchPath {
    return this.#scope.path;
  }

  /** For definitions that are not, or no longer, in the catalog. */
  get handles(): AccessHandles {
    return this.#scope.handles;
  }

  get descriptors(): Descriptors {
    return this.#scope.descriptors;
  }

  /** Where DDL makes its changes. They last as long as `transaction` does. */
  changesIn(transaction: Transaction): CatalogChanges {
    if (!this.#changes) {
      this.#changes = new CatalogChanges(this.store, transaction);
      transaction.onEnd(() => (this.#changes = this.#cached = this.#previous = undefined));
    }
    assert(this.#changes.transaction === transaction, 'a session has one transaction at a time');
    return this.#changes;
  }

  /** The catalog with these definitions in the place of the present ones. */
  scopeWith(definitions: readonly Definition[]): Scope {
    const objects = new ObjectSet(this.store.committed);
    for (const definition of definitions) objects.set(definition.oid, definition);
    const [text, role] = [this.session.searchPath(), this.session.role()];
    return this.store.makeScope(objects, { text, role, temporarySchema: undefined, database: this.databaseName });
  }

  type(oid: Oid): DataType {
    return this.#scope.descriptors.type(oid);
  }

  /** For an OID that came from a user, and may name nothing. */
  typeWithOid(oid: Oid): DataType | undefined {
    return this.#scope.descriptors.findType(oid);
  }

  findType(name: QualifiedName): DataType | undefined {
    const type = this.path.search(name, (namespace) => this.#typeIn(namespace, name.name));
    if (!type && (name.schema ?? 'pg_catalog') === 'pg_catalog' && findTypeFacts(name.name.replace(/^_/, ''))) {
      throw unsupported(`type ${name.name}`);
    }
    return type;
  }

  relation(oid: Oid): Relation {
    return this.#scope.descriptors.relation(oid);
  }

  findRelation(name: QualifiedName): Relation | undefined {
    const oid = this.findToastRelation(name) ?? this.findRelationDefinition(name)?.oid;
    if (!oid) return undefined;
    const relation = this.relation(oid);
    if (this.isOtherTemporarySchema(this.objects.ownerOf(oid)!.namespace)) {
      throw new SqlError('feature_not_supported', 'cannot access temporary tables of other sessions');
    }
    return relation;
  }

  rowTypesAbove(rowType: Oid): Oid[] {
    const table = this.objects.ownerOf(rowType);
    if (table?.kind !== 'table') return [];
    const parents = (table.parents ?? []).map((oid) => this.objects.get(oid, 'table').rowType);
    return [
      ...parents,
      ...parents.flatMap((each) => this.rowTypesAbove(each)),
      ...(table.ofType ? [table.ofType] : []),
    ];
  }

  findRelationDefinition(name: QualifiedName): RelationDefinition | undefined {
    const definition = this.path.find('relation', name) as RelationDefinition | undefined;
    if (!definition && postgresHasRelation(name.schema ?? 'pg_catalog', name.name)) {
      throw unsupported(`system relation ${name.name}`);
    }
    return definition;
  }

  /** TOAST tables and their indexes are parts of their tables' definitions. */
  findToastRelation({ schema, name }: QualifiedName): Oid | undefined {
    const table = schema === 'pg_toast' ? this.objects.find(Number(/\d+/.exec(name)) as Oid) : undefined;
    return table && storedFilesOf(table).find((file) => file.name === name)?.oid;
  }

  /** For an OID that came from a user, and may name nothing. */
  relationName(oid: Oid): { readonly namespace: Oid; readonly name: string } | undefined {
    const owner = this.objects.ownerOf(oid);
    return owner && isRelation(owner) ? [owner, ...storedFilesOf(owner)].find((each) => each.oid === oid) : undefined;
  }

  isOtherTemporarySchema(oid: Oid): boolean {
    const schema = this.objects.find(oid);
    return schema?.kind === 'schema' && schema.temporary === true && schema.name !== this.temporarySchemaName;
  }

  routine(oid: Oid): Routine {
    const routine = this.routineWithOid(oid);
    if (!routine && oid >= FIRST_EXTENSION_OID) throw notLoaded(`function ${oid}`);
    assert(routine, `there is no function ${oid}`);
    return routine;
  }

  /** For an OID that came from a user, and may name nothing. */
  routineWithOid(oid: Oid): Routine | undefined {
    if (isUserOid(oid))
      return (
        this.#scope.descriptors.findRoutine(oid) ??
        this.#constructorsOf(this.objects.ownerOf(oid)).find((each) => each.oid === oid)
      );
    const routine = this.store.builtIn.routines.routine(oid);
    const installed = routine?.namespace === INVALID_OID && this.extensionOf(oid);
    return installed ? { ...routine, namespace: installed.namespace } : routine;
  }

  /** In the order of the search path. */
  findRoutines(name: QualifiedName): readonly Routine[] {
    const own = this.objects.overloads('routine', name.name).map(({ oid }) => this.routine(oid));
    if (own.length === 0) return this.#builtInRoutines(name);
    try {
      return this.#alongPath(name, [...this.#builtInRoutines(name), ...own]);
    } catch (error) {
      // A user's function may have the name of one of PostgreSQL's that is not built.
      if (error instanceof SqlError && error.condition === 'feature_not_supported') return this.#alongPath(name, own);
      throw error;
    }
  }

  #builtInRoutines(name: QualifiedName): readonly Routine[] {
    const builtIn = this.store.builtIn.routines;
    if (name.name.startsWith('_pg_')) {
      const standard = builtIn.standardRoutines.filter((routine) => routine.name === name.name);
      if (standard.length > 0) return this.#alongPath(name, standard);
    }
    const installed = builtIn.extensions.flatMap((extension) => {
      const routines = extension.routines.filter((routine) => routine.name === name.name);
      const found = routines.length > 0 && this.path.find('extension', { ...name, name: extension.name });
      return found ? routines.map((routine) => ({ ...routine, namespace: found.namespace })) : [];
    });
    if (installed.length > 0)
      return [...(this.#reachesBuiltIns(name) ? builtIn.routinesNamed(name.name) : []), ...installed];
    const constructors = this.#constructorsOf(this.path.find('type', name));
    return constructors.length > 0 || !this.#reachesBuiltIns(name) ? constructors : builtIn.routinesNamed(name.name);
  }

  #alongPath<T extends { readonly namespace: Oid }>(name: QualifiedName, candidates: readonly T[]): T[] {
    return this.path
      .schemasForCall(name)
      .flatMap((schema) => candidates.filter(({ namespace }) => namespace === schema));
  }

  /** Those that have code, which is loaded. */
  installedExtensions(): [Extension, ExtensionDefinition][] {
    return this.objects.all('extension').flatMap((installed) => {
      const extension = this.store.builtIn.routines.extensions.find(({ name }) => name === installed.name);
      return extension ? [[extension, installed]] : [];
    });
  }

  extensionRoutines(): Routine[] {
    return this.installedExtensions().flatMap(([{ routines }, { namespace }]) =>
      routines.map((routine) => ({ ...routine, namespace })),
    );
  }

  /** Those that are neither in `pg_catalog` nor definitions of their own. */
  addedRoutines(): Routine[] {
    const constructors = this.objects.all('range', 'multirange').flatMap((type) => this.#constructorsOf(type));
    return [...this.store.builtIn.routines.standardRoutines, ...this.extensionRoutines(), ...constructors];
  }

  allOperators(): OperatorDeclaration[] {
    const { routines } = this.store.builtIn;
    const installed = routines.extensions
      .flatMap(({ operators = [] }) => operators)
      .filter((operator) => this.extensionOf(operator.function))
      .map(({ oid }) => this.operator(oid));
    return [...routines.allOperators(), ...installed, ...this.objects.all('operator')];
  }

  /** The installed extension that a function belongs to. */
  extensionOf(routine: Oid): ExtensionDefinition | undefined {
    const { extensions } = this.store.builtIn.routines;
    const owner = extensions.find(({ routines }) => routines.some(({ oid }) => oid === routine));
    return owner && this.objects.all('extension').find(({ name }) => name === owner.name);
  }

  operator(oid: Oid): OperatorDeclaration {
    if (isUserOid(oid)) return this.objects.get(oid, 'operator');
    const operator = this.store.builtIn.routines.operator(oid);
    assert(operator, `there is no operator ${oid}`);
    const installed = operator.namespace === INVALID_OID && this.extensionOf(operator.function);
    return installed ? { ...operator, namespace: installed.namespace } : operator;
  }

  findOperators(name: QualifiedName): readonly OperatorDeclaration[] {
    const builtIn = this.#builtInOperators(name);
    const own = this.objects.overloads('operator', name.name) as OperatorDefinition[];
    if (own.length === 0) return builtIn;
    // One hides those that take the same types, and lie later on the path.
    const all = this.#alongPath<OperatorDeclaration>(name, [...builtIn, ...own]).reverse();
    return [...new Map(all.map((each) => [each.argumentTypes.join(), each])).values()];
  }

  findCast(source: Oid, target: Oid): CastDeclaration | undefined {
    if (isUserOid(source) && this.typeWithOid(source)?.ranges?.multirange.oid === target && source !== target) {
      const method = this.#constructorsOf(this.objects.find(target)).find(
        ({ argumentTypes }) => argumentTypes[0] === source,
      )!;
      return { source, target, context: 'explicit', method: method.oid };
    }
    const builtIn = this.store.builtIn.routines.cast(source, target);
    return builtIn ?? (this.objects.named('cast', INVALID_OID, castName(source, target)) as CastDefinition | undefined);
  }

  collation(oid: Oid): Collation {
    return this.#scope.descriptors.collation(oid);
  }

  collationName(oid: Oid): string {
    const { namespace, name } = this.objects.get(oid, 'collation');
    return this.path.displayName('collation', namespace, name);
  }

  findCollation(name: QualifiedName): Collation | undefined {
    const definition = this.path.find('collation', name);
    return definition && this.collation(definition.oid);
  }

  namespaceName(oid: Oid): string {
    return this.objects.get(oid, 'schema').name;
  }

  statistics(relation: Oid, attnum: number): ColumnStatistics | undefined {
    return this.#scope.descriptors.statistics(relation, attnum);
  }

  presentPages(relation: Oid): number {
    const { kind } = this.relation(relation);
    const handle = kind === 'table' ? this.heap(relation) : kind === 'index' ? this.index(relation) : undefined;
    return handle?.knownBlocks ?? this.objects.statisticsOf(relation)?.pages ?? 0;
  }

  mayHaveToastedValues(table: Oid): boolean {
    const { toast } = this.heap(table);
    return toast !== undefined && toast.heap.knownBlocks !== 0;
  }

  /** Of a table, or of a TOAST table. */
  heap(table: Oid): Heap {
    const owner = this.objects.ownerOf(table);
    if (owner && owner.oid !== table) return this.heap(owner.oid).toast!.heap;
    return this.handles.heap(this.objects.get(table, 'table'));
  }

  index(index: Oid): IndexFile {
    return this.handles.index(this.objects.get(index, 'index'));
  }

  btree(oid: Oid): BTree {
    const index = this.index(oid);
    assert(index instanceof BTree, 'an index of another method was taken for a B-tree');
    return index;
  }

  sequence(sequence: Oid): Sequence {
    return this.handles.sequence(this.objects.get(sequence, 'sequence'));
  }

  /** Gives the rows of a relation that has no heap, a system relation or a sequence, for one run of a statement. */
  *computedRows(relation: Oid, env: Environment): Task<(search: Search) => readonly Row[]> {
    const definition = this.objects.find(relation);
    if (definition?.kind !== 'system') {
      const { lastValue, logCount, isCalled } = this.sequence(relation).state;
      return () => [[toInt8(lastValue), logCount, isCalled]];
    }
    const gathering = this.store.builtIn.gather(relation, env);
    const gathered = gathering && (yield* gathering);
    const compute = (): ComputedRows => this.store.builtIn.rowsOf(relation, env, gathered);
    // A catalog shows definitions alone, but a view in `pg_catalog` may also show settings, sessions and sequences.
    if (definition.isView && definition.namespace === NamespaceOid.pg_catalog) {
      const rows = compute();
      return (search) => rows.find(search, env);
    }
    // Rows are made when they are first found, so they must be made from the definitions of that moment.
    const key = `${relation} ${TEXT_SETTINGS.map((name) => env.setting(name)).join()}`;
    return (search) => {
      const scope = this.#scope;
      if (scope.upkeep !== this.store.cluster.upkeep) scope.catalogRows.clear();
      scope.upkeep = this.store.cluster.upkeep;
      return remember(scope.catalogRows, key, compute).find(search, env);
    };
  }

  /** Every table that this session may read. */
  tables(): Relation[] {
    return this.objects
      .all('table')
      .filter(({ namespace }) => !this.isOtherTemporarySchema(namespace))
      .map(({ oid }) => this.relation(oid));
  }

  /**
   * Records what was measured of a table or an index: its size, and statistics by attnum. The rest stays as it was.
   * If another transaction is recording its own, those will do, and this one does not wait.
   */
  *updateStatistics(
    transaction: Transaction,
    oid: Oid,
    size: Partial<RelationSize>,
    measured: ReadonlyMap<number, ColumnStatistics> = new Map(),
  ): Task<void> {
    const changes = this.changesIn(transaction);
    if (changes.areStatisticsClaimed(oid)) return;
    const previous = this.objects.statisticsOf(oid);
    const columns = { ...previous?.columns };
    for (const [attnum, statistics] of measured) {
      columns[attnum] = packStatistics(this.relation(oid).columns[attnum - 1]!.type, statistics);
    }
    const next = { ...NEVER_MEASURED, ...previous, ...size, oid, columns };
    // A change makes every session plan again.
    if (JSON.stringify(next) !== JSON.stringify(previous)) yield* changes.putStatistics(oid, next);
  }

  get #scope(): Scope {
    const committed = this.store.generation;
    const own = this.#changes?.generation;
    const path = this.session.searchPath();
    const cached = this.#cached;
    const role = this.session.role();
    if (cached?.committed === committed && cached.own === own && cached.path === path && cached.role === role)
      return cached.scope;
    const previous = this.#previous;
    this.#previous = cached;
    if (previous?.committed === committed && previous.own === own && previous.path === path && previous.role === role)
      return (this.#cached = previous).scope;

    const temporarySchema = this.objects.named('schema', INVALID_OID, this.temporarySchemaName)?.oid;
    const settings = { text: path, role, temporarySchema, database: this.databaseName };
    const scope = own
      ? this.store.makeScope(this.objects, settings, this.#changes!.uncommittedLabels)
      : this.store.sharedScope(settings);
    this.#cached = { scope, committed, own, path, role };
    return scope;
  }

  #constructorsOf(type: Definition | undefined): Routine[] {
    return rangeConstructors(this.store.builtIn.routines, this.objects, type);
  }

  /** With those of the extensions that are installed where `name` may lie. */
  #builtInOperators(name: QualifiedName): readonly OperatorDeclaration[] {
    const { routines } = this.store.builtIn;
    const installed = routines.extensions.flatMap((extension) => {
      const operators = extension.operators?.filter((operator) => operator.name === name.name) ?? [];
      const found = operators.length > 0 && this.path.find('extension', { ...name, name: extension.name });
      return found ? operators.map((operator) => ({ ...operator, namespace: found.namespace })) : [];
    });
    return this.#reachesBuiltIns(name) ? [...routines.operatorsNamed(name.name), ...installed] : installed;
  }

  #reachesBuiltIns(name: QualifiedName): boolean {
    return this.path.search(name, (namespace) => namespace === NamespaceOid.pg_catalog || undefined) ?? false;
  }

  #typeIn(namespace: Oid, name: string): DataType | undefined {
    const builtIn = namespace === NamespaceOid.pg_catalog ? this.store.builtIn.typesByName.get(name) : undefined;
    if (builtIn) return builtIn;
    const named = (spelling: string): TypeDefinition | undefined =>
      this.objects.named('type', namespace, spelling) as TypeDefinition | undefined;
    const definition = named(name);
    if (definition) return this.type(typeOidOf(definition));
    for (const [{ types = [] }, installed] of this.store.builtIn.extensionTypes.size > 0
      ? this.installedExtensions()
      : []) {
      const type =
        installed.namespace === namespace && types.find((each) => name === each.name || name === `_${each.name}`);
      if (type) return this.type(type.name === name ? type.oid : type.arrayOid);
    }
    const element = name.startsWith('_') ? named(name.slice(1)) : undefined;
    return element && this.typeWithOid(element.arrayType);
  }
}
