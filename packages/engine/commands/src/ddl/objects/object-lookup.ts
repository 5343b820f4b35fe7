/** Finds and locks the object that DROP, COMMENT, RENAME or SET SCHEMA names, whatever its kind. */
import { bodyOf, formatName, itemsOf, nameFromParts, relationName, stringsOf, type Syntax } from '@quintet/analyzer';
import { roleNamed } from '@quintet/builtins';
import {
  type ForeignKeyDefinition,
  type Definition,
  type DomainDefinition,
  type IndexDefinition,
  noSuchSchema,
  nounOf,
  type QualifiedName,
  type RelationDefinition,
  type TableDefinition,
  typeOidOf,
} from '@quintet/catalog';
import type { LockMode } from '@quintet/concurrency';
import { INVALID_OID, SqlError, type Task, unsupported } from '@quintet/runtime';
import type { DataType } from '@quintet/types';
import { noSuchTablespace } from '../cluster/tablespaces.ts';
import { foreignObjectNamed } from '../foreign/foreign-objects.ts';
import { findProgram, isProgramType } from '../programs/program-lookup.ts';
import { findPublication } from '../publications/publications.ts';
import { type SchemaChange, wrongKind } from '../schema-change.ts';
import { findStatistics } from '../tables/statistics-objects.ts';
import { lockType } from '../types/user-types.ts';
import { findRule } from '../views/rules.ts';
import { findPolicy } from '../../security/policies.ts';
import { denied } from '../../security/role-names.ts';

export interface ObjectRequest {
  readonly type: Syntax.ObjectType;
  readonly name: QualifiedName;
  /** As written, for the kinds that a name alone does not tell apart. */
  readonly object?: Syntax.Node | undefined;
  readonly mode: LockMode;
  readonly missingOk?: boolean;
  /** DROP words its errors differently. */
  readonly dropping?: boolean;
}

const RELATION_TYPES = [
  'OBJECT_TABLE',
  'OBJECT_VIEW',
  'OBJECT_INDEX',
  'OBJECT_SEQUENCE',
  'OBJECT_MATVIEW',
  'OBJECT_FOREIGN_TABLE',
];

/** As statements spell it: `TABLE`, `MATERIALIZED VIEW`. */
export function keywordOf(type: Syntax.ObjectType): string {
  if (type === 'OBJECT_FDW' || type === 'OBJECT_FOREIGN_SERVER')
    return type === 'OBJECT_FDW' ? 'FOREIGN DATA WRAPPER' : 'SERVER';
  if (type === 'OBJECT_STATISTIC_EXT') return 'STATISTICS';
  return type === 'OBJECT_MATVIEW'
    ? 'MATERIALIZED VIEW'
    : type.slice('OBJECT_'.length).replace(/^TS/, 'TEXT SEARCH ').replaceAll('_', ' ');
}

/** The parser has four ways of saying a name. */
export function nameOfObject(object: Syntax.Node | undefined, relation?: Syntax.RangeVar): QualifiedName {
  if (!object) return relationName(relation!);
  const parts = stringsOf('String' in object ? [object] : (bodyOf(object, 'TypeName')?.names ?? itemsOf(object)));
  if (bodyOf(object, 'TypeName')?.arrayBounds) {
    throw new SqlError(
      'dependent_objects_still_exist',
      `type ${parts.join('.')}[] is a part of type ${parts.join('.')}`,
    );
  }
  return nameFromParts(parts.length > 0 ? parts : ['']);
}

function* findRelation(
  change: SchemaChange,
  { type, name, mode, missingOk, dropping }: ObjectRequest,
): Task<RelationDefinition | undefined> {
  const noun = keywordOf(type).toLowerCase();
  // Queries lock tables and not their indexes, so an index's table is locked first.
  const index = dropping && type === 'OBJECT_INDEX' && change.catalog.path.findSchema(name.schema ?? 'pg_catalog');
  const found = index ? change.catalog.findRelationDefinition(name) : undefined;
  if (found?.kind === 'index') {
    change.admit(found);
    yield* change.transaction.lock(found.table, mode);
  }
  // Likewise a partition's parent, whose partitions change.
  const table =
    dropping &&
    type === 'OBJECT_TABLE' &&
    change.catalog.path.findSchema(name.schema ?? 'pg_catalog') &&
    change.catalog.findRelationDefinition(name);
  if (table && table.kind === 'table' && table.bound) {
    change.admit(table);
    yield* change.transaction.lock(table.parents![0]!, mode);
  }
  const relation = yield* change.relation(name, mode, missingOk, dropping ? noun : 'relation');
  if (relation && nounOf(relation) !== noun) throw wrongKind(relation.name, noun);
  return relation;
}

function* findType(
  change: SchemaChange,
  { type, name, mode, missingOk, dropping }: ObjectRequest,
): Task<Definition | undefined> {
  const refuse = (found: DataType): SqlError => {
    if (type === 'OBJECT_DOMAIN') return wrongKind(found.displayName(), 'domain');
    if (!dropping)
      return new SqlError(
        'wrong_object_type',
        `cannot alter type ${found.displayName()}, which is not a type of its own`,
      );
    const owner = change.objects.ownerOf(found.oid);
    const reason = owner
      ? `${found.element ? 'type' : owner.kind} ${owner.name} requires it`
      : 'it is required by the database system';
    return new SqlError('dependent_objects_still_exist', `cannot drop type ${found.displayName()} because ${reason}`);
  };
  const definition = yield* lockType(change, name, mode, refuse, missingOk);
  const allowed = type === 'OBJECT_DOMAIN' ? ['domain'] : ['domain', 'enum', 'composite type', 'range', 'multirange'];
  if (definition && !allowed.includes(definition.kind)) throw refuse(change.catalog.type(typeOidOf(definition)));
  return definition;
}

export function* findObject(change: SchemaChange, request: ObjectRequest): Task<Definition | undefined> {
  const { type, name, mode, missingOk } = request;
  const orElse = (found: Definition | undefined, error: SqlError): Definition | undefined =>
    found ?? change.skipOrThrow(missingOk, error);
  if (isProgramType(type)) return yield* findProgram(change, type, request.object!, request);
  if (RELATION_TYPES.includes(type)) return yield* findRelation(change, request);
  switch (type) {
    case 'OBJECT_TYPE':
    case 'OBJECT_DOMAIN':
      return yield* findType(change, request);
    case 'OBJECT_RULE': {
      const parts = stringsOf(itemsOf(request.object));
      return yield* findRule(change, nameFromParts(parts.slice(0, -1)), parts.at(-1)!, mode, missingOk);
    }
    case 'OBJECT_POLICY': {
      const parts = stringsOf(itemsOf(request.object));
      return yield* change.needing(
        'ownership',
        findPolicy(change, nameFromParts(parts.slice(0, -1)), parts.at(-1)!, missingOk),
      );
    }
    case 'OBJECT_ROLE': {
      const role = roleNamed(change.catalog, name.name);
      if (role.superuser) change.catalog.rights.requireSuperuser('alter superusers');
      if (!change.catalog.rights.hasAttribute('createRole')) throw denied('must have CREATEROLE privilege');
      return role;
    }
    case 'OBJECT_SCHEMA':
      return orElse(
        yield* change.locked(() => change.objects.named('schema', INVALID_OID, name.name), mode),
        noSuchSchema(name.name),
      );
    case 'OBJECT_DATABASE': {
      const missing = new SqlError('invalid_catalog_name', `database "${name.name}" does not exist`);
      return orElse(
        yield* change.locked(() => change.objects.named('database', INVALID_OID, name.name), mode),
        missing,
      );
    }
    case 'OBJECT_TABLESPACE':
      return orElse(
        yield* change.locked(() => change.objects.named('tablespace', INVALID_OID, name.name), mode),
        noSuchTablespace(name.name),
      );
    case 'OBJECT_EXTENSION': {
      const find = (): Definition | undefined =>
        change.objects.all('extension').find((each) => each.name === name.name);
      return orElse(
        yield* change.locked(find, mode),
        new SqlError('undefined_object', `extension "${name.name}" does not exist`),
      );
    }
    case 'OBJECT_TSDICTIONARY':
    case 'OBJECT_TSCONFIGURATION': {
      if (change.isSchemaMissing(name, missingOk)) return undefined;
      const kind = type === 'OBJECT_TSDICTIONARY' ? 'text search dictionary' : 'text search configuration';
      const missing = new SqlError('undefined_object', `${kind} "${formatName(name)}" does not exist`);
      return orElse(yield* change.locked(() => change.catalog.path.find(kind, name), mode), missing);
    }
    case 'OBJECT_FDW':
    case 'OBJECT_FOREIGN_SERVER':
      return yield* foreignObjectNamed(
        change,
        type === 'OBJECT_FDW' ? 'foreign-data wrapper' : 'server',
        name.name,
        mode,
        missingOk,
      );
    case 'OBJECT_PUBLICATION':
      return yield* findPublication(change, name.name, mode, missingOk);
    case 'OBJECT_STATISTIC_EXT':
      return yield* findStatistics(change, name, mode, missingOk);
    case 'OBJECT_COLLATION': {
      if (change.isSchemaMissing(name, missingOk)) return undefined;
      const missing = new SqlError(
        'undefined_object',
        `collation "${formatName(name)}" for encoding "UTF8" does not exist`,
      );
      return orElse(yield* change.locked(() => change.catalog.path.find('collation', name), mode), missing);
    }
    default:
      throw unsupported(`${keywordOf(type)} as a kind of object`);
  }
}

export function keyConstraintNamed(
  { objects }: SchemaChange,
  table: TableDefinition | DomainDefinition,
  name: string,
): IndexDefinition | undefined {
  return objects.indexesOf(table.oid).find((index) => index.constraint && index.name === name);
}

export function noSuchConstraint(owner: Definition, name: string): SqlError {
  return new SqlError('undefined_object', `constraint "${name}" for ${owner.kind} "${owner.name}" does not exist`);
}

export function foreignKeyNamed(
  { objects }: SchemaChange,
  table: Definition,
  name: string,
): ForeignKeyDefinition | undefined {
  return objects.foreignKeysOf(table.oid).find((key) => key.name === name);
}
