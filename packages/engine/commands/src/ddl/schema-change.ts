/** What every DDL statement works with: the session, its transaction, and ways to find, lock and place objects. */
import {
  type AnalyzedStatement,
  analyzeStatement,
  dependenciesOf,
  formatName,
  relationName,
  type Syntax,
} from '@quintet/analyzer';
import {
  alreadyExists,
  type CatalogChanges,
  type Definition,
  type NameClass,
  noSuchSchema,
  type ObjectSet,
  Privilege,
  type Privileges,
  type QualifiedName,
  type RelationDefinition,
  type SchemaDefinition,
  type SessionCatalog,
  type TableDefinition,
  TEMPORARY_SCHEMA_ALIAS,
} from '@quintet/catalog';
import { LockMode, type Transaction } from '@quintet/concurrency';
import { type ErrorFields, INVALID_OID, type Oid, SqlError, type Task } from '@quintet/runtime';
import { NamespaceOid } from '@quintet/types';
import type { SessionState } from '../settings/session-state.ts';
import { checkNeedsNoHeap } from './foreign/external-tables.ts';
import { checkMayDefine, withOwner } from '../security/new-definitions.ts';

export function wrongKind(name: string, kind: string): SqlError {
  return new SqlError('wrong_object_type', `"${name}" is not ${/^[aeiou]/.test(kind) ? 'an' : 'a'} ${kind}`);
}

export type Placement = Pick<TableDefinition, 'name' | 'namespace' | 'unlogged'>;

/** What the present role needs in order to find and lock an object: unless a statement says otherwise, to own it. */
export type Need =
  | 'ownership'
  | 'ownership of it or its schema'
  | 'nothing'
  | { readonly privileges: Privileges; readonly onAnyColumn?: boolean };

export class SchemaChange {
  #need: Need = 'ownership';
  readonly catalog: SessionCatalog;
  readonly changes: CatalogChanges;
  readonly objects: ObjectSet;

  constructor(
    readonly env: SessionState,
    readonly transaction: Transaction,
    private readonly isReading: (relation: Oid) => boolean = () => false,
  ) {
    this.catalog = env.catalog;
    this.changes = env.catalog.changesIn(transaction);
    this.objects = this.changes.objects;
  }

  newOid(): Task<Oid> {
    return this.changes.newOid();
  }

  /** A new object belongs to `maker`. One that exists keeps its owner and its privileges. */
  put(definition: Definition, maker: Oid = this.env.identity.role): Task<void> {
    checkMayDefine(this.catalog, definition);
    checkNeedsNoHeap(this.objects, definition);
    return this.changes.put(withOwner(this.objects, definition, maker));
  }

  /** Runs a lookup, which must not have started, that asks for something other than ownership. */
  *needing<T>(need: Need, lookup: Task<T>): Task<T> {
    const before = this.#need;
    this.#need = need;
    try {
      return yield* lookup;
    } finally {
      this.#need = before;
    }
  }

  /** It comes before the lock, so that nobody can keep others from an object by asking for what will be refused. */
  admit(definition: Definition): void {
    const [need, { rights }] = [this.#need, this.catalog];
    if (need === 'nothing' || rights.isSuperuser) return;
    if (typeof need === 'object') {
      if (need.onAnyColumn && rights.hasOnAnyColumn(rights.securables.of(definition), need.privileges)) return;
      return rights.require(definition, need.privileges);
    }
    const schema = need === 'ownership' ? undefined : this.objects.find(definition.namespace);
    if (!schema || !rights.owns(schema)) rights.requireOwner(definition);
  }

  /** In a schema, or in the database. */
  checkMayCreateIn(container: Oid): void {
    const isTemporary = container === this.catalog.path.temporarySchema;
    if (!isTemporary) this.catalog.rights.require(this.objects.get(container, 'schema', 'database'), Privilege.CREATE);
  }

  /** As it is now, after whatever this statement has done to it so far. */
  table(oid: Oid): TableDefinition {
    return this.objects.get(oid, 'table');
  }

  /** Locks keep other sessions out, but not this one's own cursors. `verb` is what the statement would do. */
  checkNotInUse({ oid, name }: Definition, verb: string): void {
    if (this.env.constraintChecks.concerns(oid)) {
      throw new SqlError('object_in_use', `cannot ${verb} "${name}" because it has pending trigger events`);
    }
    if (!this.isReading(oid)) return;
    throw new SqlError(
      'object_in_use',
      `cannot ${verb} "${name}" because it is being used by active queries in this session`,
    );
  }

  notice(message: string, fields?: ErrorFields): void {
    this.env.notice({ severity: 'NOTICE', message, ...fields });
  }

  /** For IF EXISTS and IF NOT EXISTS, which turn an error into a notice. */
  skipOrThrow(skip: boolean | undefined, error: SqlError): undefined {
    if (!skip) throw error;
    const condition = error.condition.startsWith('duplicate') ? error.condition : undefined;
    this.env.notice({ severity: 'NOTICE', message: `${error.message}, skipping`, condition });
    return undefined;
  }

  /** Returns false if the name is taken and the statement said IF NOT EXISTS. */
  isNameFree(nameClass: NameClass, namespace: Oid, name: string, ifNotExists?: boolean): boolean {
    if (!this.objects.named(nameClass, namespace, name)) return true;
    return this.skipOrThrow(ifNotExists, alreadyExists(nameClass, name)) ?? false;
  }

  /** Locks what `find` finds. The name may lead elsewhere once the wait is over, so it then looks again. */
  *locked<T extends Definition>(find: () => T | undefined, mode: LockMode): Task<T | undefined> {
    for (;;) {
      const found = find();
      if (found) this.admit(found);
      if (!found || this.transaction.tryLock(found.oid, mode)) return found;
      yield* this.transaction.lock(found.oid, mode);
    }
  }

  /** For a query that is stored but not run, and so must not be planned: that would compute its constants. */
  *analyzeLocked(query: Syntax.Node): Task<AnalyzedStatement> {
    const { catalog, env, transaction } = this;
    for (;;) {
      const analyzed = analyzeStatement({ catalog, environment: env }, query);
      const busy = dependenciesOf(analyzed.query).find(
        ({ kind, oid }) =>
          kind === 'relation' && !catalog.store.builtIn.has(oid) && !transaction.tryLock(oid, LockMode.accessShare),
      );
      if (!busy) return analyzed;
      yield* transaction.lock(busy.oid, LockMode.accessShare);
    }
  }

  /** Undefined if it is missing and that is allowed. `noun` is what the message calls it then. */
  *relation(
    name: QualifiedName,
    mode: LockMode,
    missingOk?: boolean,
    noun = 'relation',
  ): Task<RelationDefinition | undefined> {
    if (this.isSchemaMissing(name, missingOk)) return undefined;
    const relation = yield* this.locked(() => this.#ownRelation(name), mode);
    const written = noun === 'relation' ? formatName(name) : name.name;
    const condition = noun === 'index' ? 'undefined_object' : 'undefined_table';
    return relation ?? this.skipOrThrow(missingOk, new SqlError(condition, `${noun} "${written}" does not exist`));
  }

  *existingTable(syntax: Syntax.RangeVar, mode: LockMode): Task<TableDefinition> {
    const relation = (yield* this.relation(relationName(syntax), mode))!;
    if (relation.kind !== 'table' || relation.materialized) throw wrongKind(relation.name, 'table');
    return relation;
  }

  isSchemaMissing({ schema }: QualifiedName, missingOk: boolean | undefined): boolean {
    if (schema === undefined || schema === TEMPORARY_SCHEMA_ALIAS || this.catalog.path.findSchema(schema)) return false;
    return this.skipOrThrow(missingOk, noSuchSchema(schema)) ?? true;
  }

  /** Where a new object with this name goes. */
  *schemaFor(qualified: QualifiedName, temporary = false): Task<SchemaDefinition> {
    const { path, temporarySchemaName } = this.catalog;
    const { schema, name } = qualified;
    path.checkDatabase(qualified);
    const isOwnTemporary = schema === TEMPORARY_SCHEMA_ALIAS || schema === temporarySchemaName;
    if (schema === undefined ? temporary || path.createsTemporary : isOwnTemporary)
      return yield* this.#temporarySchema();

    const oid = schema === undefined ? path.explicit[0] : path.findSchema(schema);
    if (oid === undefined) {
      throw schema === undefined
        ? new SqlError('invalid_schema_name', 'no schema has been selected to create in')
        : noSuchSchema(schema);
    }
    const definition = this.objects.get(oid, 'schema');
    if (definition.temporary) {
      throw new SqlError('invalid_table_definition', 'cannot create relations in temporary schemas of other sessions');
    }
    if (temporary)
      throw new SqlError('invalid_table_definition', 'cannot create temporary relation in non-temporary schema');
    this.checkMayCreateIn(oid);
    if (oid === NamespaceOid.pg_catalog || oid === NamespaceOid.pg_toast) {
      throw new SqlError('insufficient_privilege', `permission denied to create "${definition.name}.${name}"`, {
        detail: 'System catalog modifications are currently disallowed.',
      });
    }
    return definition;
  }

  /** The same, for a name that may come with TEMPORARY or UNLOGGED. */
  *schemaForRelation(syntax: Syntax.RangeVar): Task<SchemaDefinition> {
    const schema = yield* this.schemaFor(relationName(syntax), syntax.relpersistence === 't');
    if (!schema.temporary || syntax.relpersistence !== 'u') return schema;
    throw new SqlError('invalid_table_definition', 'only temporary relations may be created in temporary schemas');
  }

  /** Where a new table or sequence goes, and how it is kept. */
  *placeFor(syntax: Syntax.RangeVar): Task<Placement> {
    const { oid: namespace } = yield* this.schemaForRelation(syntax);
    return { name: syntax.relname!, namespace, unlogged: syntax.relpersistence === 'u' || undefined };
  }

  #ownRelation(name: QualifiedName): RelationDefinition | undefined {
    const relation = this.catalog.findRelationDefinition(name);
    if (relation?.kind === 'system' || relation?.namespace === NamespaceOid.pg_catalog) {
      throw new SqlError('insufficient_privilege', `permission denied: "${relation.name}" is a system catalog`);
    }
    if (relation && this.catalog.isOtherTemporarySchema(relation.namespace)) {
      throw new SqlError('feature_not_supported', 'cannot alter temporary tables of other sessions');
    }
    return relation;
  }

  *#temporarySchema(): Task<SchemaDefinition> {
    const { path, temporarySchemaName: name } = this.catalog;
    const database = this.objects.get(this.env.database, 'database');
    if (!this.catalog.rights.may(database, Privilege.TEMPORARY))
      throw new SqlError(
        'insufficient_privilege',
        `permission denied to create temporary tables in database "${database.name}"`,
      );
    if (path.temporarySchema !== undefined) return this.objects.get(path.temporarySchema, 'schema');
    const schema = {
      kind: 'schema',
      oid: yield* this.newOid(),
      name,
      namespace: INVALID_OID,
      temporary: true,
    } as const;
    yield* this.put(schema);
    this.env.hasTemporaryObjects = true;
    return schema;
  }
}
