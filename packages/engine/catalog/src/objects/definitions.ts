/**
 * What the catalog stores: one definition for each object, as plain data that names other objects by OID.
 *
 * PostgreSQL spreads a table over `pg_class`, `pg_attribute`, `pg_attrdef`, `pg_constraint` and `pg_depend`. Here it is
 * one immutable value, so a change is a copy with something different, and those relations are computed from it.
 */
import type { FrozenIds } from '@quintet/concurrency';
import type { CompressionMethod } from '@quintet/format';
import type { Oid } from '@quintet/runtime';
import type { DiskForm } from '@quintet/types';
import type { StoredTree } from '../relation.ts';
import type { Acl } from '../security/acl.ts';
import type { SecurityDefinition } from '../security/roles.ts';
import type { PublicationDefinition, PublicationMember } from './publications.ts';
import type { TextSearchDefinition } from './text-search.ts';
import type { ExternalPlace, ServerDefinition, UserMappingDefinition, WrapperDefinition } from './external-tables.ts';
import { inputTypesOf, isRoutine, overloadName, type ProgramDefinition, type RuleDefinition } from './programs.ts';

/** An object, or with a positive `attnum` one of its columns. */
export interface Reference {
  readonly oid: Oid;
  readonly attnum?: number;
}

export interface StoredExpression {
  readonly tree: StoredTree;
  /** What must not be dropped from under it. */
  readonly uses: readonly Reference[];
}

export interface Named {
  readonly oid: Oid;
  readonly name: string;
  /** INVALID_OID for what lies in no schema. */
  readonly namespace: Oid;
  readonly comment?: string;
  /** The extension that it is a part of. */
  readonly extension?: Oid;
  /** By default the first superuser. What belongs to a table has no owner of its own. */
  readonly ownedBy?: Oid | undefined;
  /** Undefined while nothing has been granted or revoked. */
  readonly acl?: Acl | undefined;
  /** What `acl` was when the script of its extension had made it. */
  readonly initialAcl?: Acl | undefined;
  /** By attnum. They are not kept with the columns, which other tables copy. */
  readonly columnAcls?: Readonly<Record<number, Acl>> | undefined;
}

/** The parameters in `WITH (...)`, as they were written. */
export type StorageOptions = Readonly<Record<string, string>>;

export interface DatabaseDefinition extends Named {
  readonly kind: 'database';
  /** That of its catalog, and of the relations that name none. */
  readonly tablespace: Oid;
  readonly isTemplate: boolean;
  readonly allowsConnections: boolean;
  /** Negative for none. */
  readonly connectionLimit: number;
  /** An empty database has no files until somebody first connects to it. */
  readonly hasCatalog: boolean;
}

export interface TablespaceDefinition extends Named {
  readonly kind: 'tablespace';
  /** Empty for one that lies in the data folder. */
  readonly location: string;
  readonly options: StorageOptions;
}

export interface SchemaDefinition extends Named {
  readonly kind: 'schema';
  readonly temporary?: boolean;
}

export interface ColumnDefinition {
  readonly name: string;
  readonly attnum: number;
  /** INVALID_OID once the column is dropped, since its type may then go too. */
  readonly type: Oid;
  readonly typmod: number;
  readonly collation: Oid;
  /** How many pairs of brackets its type was written with. They constrain nothing. */
  readonly dimensions?: number | undefined;
  readonly notNull?: boolean;
  /** All that is needed to step over a dropped column's values in old tuples. */
  readonly dropped?: Pick<DiskForm, 'length' | 'alignment'>;
  readonly default?: StoredExpression & { readonly oid: Oid };
  readonly generated?: boolean;
  readonly identity?: 'always' | 'by default';
  /** Its value in tuples that were written before it was added, packed by `packDatum`. */
  readonly missingValue?: string;
  readonly storage?: DiskForm['storage'];
  readonly compression?: CompressionMethod;
  readonly statisticsTarget?: number;
  /** For the wrapper of a foreign table. */
  readonly foreignOptions?: StorageOptions;
  /** The table has it only because a parent does, and loses it when the last such parent does. */
  readonly inheritedOnly?: boolean;
  readonly options?: StorageOptions;
  readonly comment?: string;
}

export interface CheckDefinition {
  readonly oid: Oid;
  readonly name: string;
  readonly expression: StoredExpression;
  /** False if it was added NOT VALID, so that older rows may break it. */
  readonly validated: boolean;
  readonly noInherit?: boolean;
  readonly inheritedOnly?: boolean;
  readonly comment?: string;
}

/** A relation that is also a composite type. */
interface WithColumns extends Named {
  readonly rowType: Oid;
  readonly arrayType: Oid;
  readonly columns: readonly ColumnDefinition[];
}

/** A relation with pages. TRUNCATE and rewrites give it a new file, which is what makes them transactional. */
interface WithFile extends Named {
  readonly file: Oid;
  /** Unless it is the database's. */
  readonly tablespace?: Oid;
  readonly temporary: boolean;
  readonly unlogged?: boolean;
}

export interface ToastDefinition {
  readonly oid: Oid;
  readonly file: Oid;
  readonly indexOid: Oid;
  readonly indexFile: Oid;
  readonly born?: FrozenIds;
}

export type PartitionStrategy = 'range' | 'list' | 'hash';

export type RangeLimit<T> = 'min' | 'max' | { readonly value: T };

/** The keys that a partition takes. As it is stored, each value is packed by `packDatum`. */
export type PartitionBound<T = string> =
  | { readonly kind: 'default' }
  | { readonly kind: 'list'; readonly values: readonly (T | null)[] }
  | { readonly kind: 'range'; readonly from: readonly RangeLimit<T>[]; readonly to: readonly RangeLimit<T>[] }
  | { readonly kind: 'hash'; readonly modulus: number; readonly remainder: number };

export interface TableDefinition extends WithColumns, WithFile {
  readonly kind: 'table';
  readonly checks: readonly CheckDefinition[];
  readonly options: StorageOptions;
  readonly toast?: ToastDefinition;
  /** The oldest ids that its file could have at first. The ledger knows how far VACUUM has come since. */
  readonly born?: FrozenIds;
  /** FULL, NOTHING or an index. By default it is the primary key. */
  readonly replicaIdentity?: 'f' | 'n' | Oid;
  readonly onCommit?: 'delete rows' | 'drop';
  /** Its policies apply, and with `forcesRowSecurity` even to its owner. */
  readonly rowSecurity?: boolean;
  readonly forcesRowSecurity?: boolean;
  /** The composite type that gives it its columns. */
  readonly ofType?: Oid;
  /** The tables that it inherits from, in order, or the one that it is a partition of. */
  readonly parents?: readonly Oid[];
  /** Of a partitioned table. Its rows lie in its partitions, so its own file and those of its indexes stay empty. */
  readonly partitionKey?: { readonly strategy: PartitionStrategy; readonly columns: readonly IndexColumnDefinition[] };
  /** Of a partition. */
  readonly bound?: PartitionBound;
  /** Its rows are not in its heap, but with a foreign server or a table method. */
  readonly external?: ExternalPlace | undefined;
  /** The transaction, with its epoch, in which DETACH CONCURRENTLY began, if that has not ended. */
  readonly detaching?: number;
  /** A materialized view is a table that only REFRESH may change, and that cannot be read until it is `populated`. */
  readonly materialized?: { readonly query: StoredExpression; readonly populated: boolean };
}

export interface ViewDefinition extends WithColumns {
  readonly kind: 'view';
  readonly query: StoredExpression;
  readonly options: StorageOptions;
}

export interface CompositeDefinition extends WithColumns {
  readonly kind: 'composite type';
}

/** A catalog or a system view, whose rows are computed. */
export interface SystemDefinition extends WithColumns {
  readonly kind: 'system';
  readonly isView: boolean;
}

export interface IndexColumnDefinition {
  readonly name: string;
  /** The table's column, or 0 for an expression. */
  readonly attnum: number;
  readonly expression?: StoredExpression;
  readonly type: Oid;
  readonly typmod: number;
  readonly collation: Oid;
  readonly descending?: boolean;
  readonly nullsFirst?: boolean;
  /** A key's operator class, its name if it is not the type's default, and the extension that it comes from. */
  readonly classOid?: Oid;
  readonly operatorClass?: string;
  readonly classExtension?: Oid;
  readonly classOptions?: StorageOptions;
  readonly statisticsTarget?: number;
}

/** When a constraint that is DEFERRABLE is checked, unless SET CONSTRAINTS says otherwise. */
export type Deferral = 'immediate' | 'deferred';

export interface IndexDefinition extends WithFile {
  readonly kind: 'index';
  readonly table: Oid;
  /** The keys, followed by the INCLUDE columns. */
  readonly columns: readonly IndexColumnDefinition[];
  readonly keyCount: number;
  /** By default `btree`. */
  readonly method?: string;
  /** For an exclusion constraint, the operator of each key. */
  readonly exclusions?: readonly Oid[];
  readonly unique: boolean;
  readonly nullsNotDistinct?: boolean;
  readonly predicate?: StoredExpression;
  /** Set while it is being built or dropped concurrently, or if that failed. Writers keep only an `invalid` one up to date. */
  readonly state?: 'unbuilt' | 'invalid' | 'dead';
  /** The index of a partitioned table that it is a part of. */
  readonly parent?: Oid;
  /** CLUSTER uses it unless told otherwise. */
  readonly clustered?: true;
  /** The constraint that it enforces, which always has the index's name. */
  readonly constraint?: {
    readonly oid: Oid;
    readonly primary: boolean;
    readonly deferral?: Deferral;
    readonly comment?: string;
  };
  readonly options: StorageOptions;
}

export type ReferentialAction = 'no action' | 'restrict' | 'cascade' | 'set null' | 'set default';

/** It is an object of its own, since it belongs to two tables. */
export interface ForeignKeyDefinition extends Named {
  readonly kind: 'foreign key';
  readonly table: Oid;
  readonly attnums: readonly number[];
  readonly referencedTable: Oid;
  readonly referencedAttnums: readonly number[];
  /** The unique index on those columns. */
  readonly index: Oid;
  readonly matchFull: boolean;
  readonly onUpdate: ReferentialAction;
  readonly onDelete: ReferentialAction;
  /** The columns that ON DELETE SET NULL or SET DEFAULT sets, if not all. */
  readonly clearedAttnums?: readonly number[];
  /** Those of its tables on which DISABLE TRIGGER ALL has turned it off. */
  readonly uncheckedIn?: readonly Oid[];
  readonly deferral?: Deferral;
  readonly validated: boolean;
  /** It is the copy of another key for one partition of the table on `side`, and watches only that partition. */
  readonly parent?: { readonly oid: Oid; readonly side: 'table' | 'referencedTable' };
}

export interface SequenceDefinition extends WithFile {
  readonly kind: 'sequence';
  readonly type: Oid;
  /** In decimal, since JSON has no 64-bit integers. */
  readonly start: string;
  readonly increment: string;
  readonly min: string;
  readonly max: string;
  readonly cache: string;
  readonly cycle: boolean;
  readonly owner?: { readonly table: Oid; readonly attnum: number; readonly identity: boolean };
}

export interface EnumDefinition extends Named {
  readonly kind: 'enum';
  readonly arrayType: Oid;
  /** In order. */
  readonly labels: readonly { readonly oid: Oid; readonly name: string; readonly order: number }[];
}

export interface DomainDefinition extends Named {
  readonly kind: 'domain';
  readonly arrayType: Oid;
  readonly base: Oid;
  readonly typmod: number;
  readonly collation: Oid;
  readonly notNull: boolean;
  readonly default?: StoredExpression;
  readonly checks: readonly CheckDefinition[];
}

export interface RangeDefinition extends Named {
  readonly kind: 'range';
  readonly arrayType: Oid;
  readonly subtype: Oid;
  readonly collation: Oid;
  readonly multirange: Oid;
  /** The function of `subtype_diff`, which is a hint. */
  readonly difference?: Oid | undefined;
  /** The functions that have its name. */
  readonly constructors: readonly Oid[];
}

export interface MultirangeDefinition extends Named {
  readonly kind: 'multirange';
  readonly arrayType: Oid;
  readonly range: Oid;
  readonly constructors: readonly Oid[];
}

export interface CollationDefinition extends Named {
  readonly kind: 'collation';
  readonly provider: 'default' | 'libc' | 'icu';
  readonly locale: string;
}

/** Says that an extension's functions can be called, and in which schema. */
export interface ExtensionDefinition extends Named {
  readonly kind: 'extension';
  readonly version: string;
  /** Those that its code declares, with their array types. */
  readonly types?: readonly Oid[];
  readonly requires?: readonly Oid[];
}

/** With their letters in `pg_statistic_ext`. */
export const STATISTICS_KINDS = { ndistinct: 'd', dependencies: 'f', mcv: 'm' } as const;

/** What CREATE STATISTICS makes. Unlike an index, it has an owner and a schema of its own. */
export interface StatisticsDefinition extends Named {
  readonly kind: 'statistics object';
  readonly relation: Oid;
  /** In ascending order. */
  readonly attnums: readonly number[];
  readonly expressions: readonly StoredExpression[];
  readonly kinds: readonly (keyof typeof STATISTICS_KINDS)[];
  readonly target?: number;
}

/** A large object is rows in two tables and has no definition, so its comment is one. Its name is that object's OID. */
export interface LargeObjectComment extends Named {
  readonly kind: 'large object comment';
}

export type RowDefinition = TableDefinition | ViewDefinition | CompositeDefinition | SystemDefinition;
export type StoredRelationDefinition = TableDefinition | IndexDefinition | SequenceDefinition;
export type RelationDefinition = RowDefinition | StoredRelationDefinition;
export type TypeDefinition = RowDefinition | EnumDefinition | DomainDefinition | RangeDefinition | MultirangeDefinition;
export type Definition =
  | RelationDefinition
  | TypeDefinition
  | DatabaseDefinition
  | TablespaceDefinition
  | SchemaDefinition
  | CollationDefinition
  | TextSearchDefinition
  | ForeignKeyDefinition
  | ExtensionDefinition
  | WrapperDefinition
  | ServerDefinition
  | UserMappingDefinition
  | StatisticsDefinition
  | PublicationDefinition
  | PublicationMember
  | LargeObjectComment
  | RuleDefinition
  | SecurityDefinition
  | ProgramDefinition;

type Having<Each, Kind> = Each extends { readonly kind: infer Own } ? (Kind extends Own ? Each : never) : never;
export type DefinitionOf<Kind extends Definition['kind']> = Having<Definition, Kind>;

export function isRelation(definition: Definition): definition is RelationDefinition {
  return 'rowType' in definition || 'file' in definition;
}

/** Whether it belongs to no one database. */
export function isShared(definition: Definition): boolean {
  if (definition.kind === 'grants') return definition.class === 'tablespace' || definition.class === 'parameter';
  return ['database', 'tablespace', 'role', 'session defaults'].includes(definition.kind);
}

/** As messages call it. */
export function nounOf(definition: Definition): string {
  if (definition.kind === 'table' && definition.external && 'server' in definition.external) return 'foreign table';
  return definition.kind === 'table' && definition.materialized ? 'materialized view' : definition.kind;
}

export function definesType(definition: Definition): definition is TypeDefinition {
  return 'arrayType' in definition;
}

export function typeOidOf(definition: TypeDefinition): Oid {
  return 'rowType' in definition ? definition.rowType : definition.oid;
}

export function liveColumns({ columns }: RowDefinition): ColumnDefinition[] {
  return columns.filter(({ dropped }) => !dropped);
}

/** Within a schema, no two objects of one class share a name. A table is in two classes, as it is also a type. */
export type NameClass =
  | 'relation'
  | 'type'
  | 'schema'
  | 'collation'
  | 'database'
  | 'tablespace'
  | 'extension'
  | 'foreign-data wrapper'
  | 'server'
  | 'user mapping'
  | 'statistics object'
  | 'publication'
  | 'publication member'
  | 'large object comment'
  | 'routine'
  | 'operator'
  | 'cast'
  | 'trigger'
  | 'rule'
  | SecurityDefinition['kind']
  | TextSearchDefinition['kind'];

export function nameClassesOf(definition: Definition): NameClass[] {
  const { kind } = definition;
  if (kind === 'schema' || kind === 'collation' || kind === 'extension') return [kind];
  if (kind === 'database' || kind === 'tablespace' || kind === 'foreign-data wrapper' || kind === 'server')
    return [kind];
  if (kind === 'text search configuration' || kind === 'text search dictionary') return [kind];
  if (kind === 'operator' || kind === 'cast' || kind === 'trigger' || kind === 'rule') return [kind];
  if (kind === 'role' || kind === 'policy' || kind === 'grants') return [kind];
  if (kind === 'default privileges' || kind === 'session defaults') return [kind];
  if (kind === 'user mapping' || kind === 'statistics object' || kind === 'large object comment') return [kind];
  if (kind === 'publication') return [kind];
  if (kind === 'published table' || kind === 'published schema') return ['publication member'];
  if (isRoutine(definition)) return ['routine'];
  if (kind === 'foreign key') return [];
  if (!isRelation(definition)) return ['type'];
  return definesType(definition) ? ['relation', 'type'] : ['relation'];
}

/** Where its name must be unique, and what counts as its name there. Routines and operators may differ in their types alone. */
export function identityOf(definition: Definition): readonly [within: Oid, name: string] {
  const { namespace, name } = definition;
  if (definition.kind === 'trigger' || definition.kind === 'rule' || definition.kind === 'policy')
    return [definition.table, name];
  const isOverloaded = isRoutine(definition) || definition.kind === 'operator';
  return [namespace, isOverloaded ? overloadName(name, inputTypesOf(definition)) : name];
}
