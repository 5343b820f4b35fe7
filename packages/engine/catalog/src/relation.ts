/** What the catalog knows of a relation. Descriptors are immutable: DDL makes new ones. */
import type { IndexMethod, KeyClass } from '@quintet/access';
import type { Oid } from '@quintet/runtime';
import type { Datum, Field, Value } from '@quintet/types';
import type { Partitioning } from './lookup/partitioning.ts';
import type { Deferral, StorageOptions, ForeignKeyDefinition } from './objects/definitions.ts';
import type { External } from './objects/external-tables.ts';
import type { RuleDefinition, TriggerDefinition } from './objects/programs.ts';

/** A typed expression or query tree, in the text form that the analyzer writes and reads. */
export type StoredTree = string;

export interface Column extends Field {
  /** From 1. */
  readonly attnum: number;
  readonly dropped: boolean;
  readonly notNull: boolean;
  /** For a generated column, its expression. For an identity column, the call of its sequence. */
  readonly default: StoredTree | undefined;
  readonly generated: boolean;
  readonly identity: 'always' | 'by default' | undefined;
  /** What the column holds in tuples that were written before it was added. */
  readonly missingValue: Value;
}

export interface IndexKey {
  /** The table's column, or 0 for an expression. */
  readonly attnum: number;
  readonly expression: StoredTree | undefined;
  readonly type: Oid;
  readonly collation: Oid;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
  /** Undefined for an INCLUDE column. */
  readonly keyClass: KeyClass | undefined;
}

export interface Index {
  readonly oid: Oid;
  readonly name: string;
  /** The keys, followed by the INCLUDE columns. */
  readonly columns: readonly IndexKey[];
  readonly keyCount: number;
  readonly method: IndexMethod;
  readonly options: StorageOptions;
  /** For an exclusion constraint, the operator of each key. */
  readonly exclusions: readonly Oid[] | undefined;
  readonly unique: boolean;
  readonly primary: boolean;
  /** The index of a partitioned table that it is a part of. */
  readonly parent: Oid | undefined;
  /** If not, it must be kept up to date but may lack rows, and proves nothing. */
  readonly valid: boolean;
  /** The name of the constraint that it enforces, if any. */
  readonly constraint: string | undefined;
  /** Set if that constraint is DEFERRABLE, so that the index may hold duplicates for a while. */
  readonly deferral: Deferral | undefined;
  readonly predicate: StoredTree | undefined;
  /** `relpages`, as of the last build, VACUUM or ANALYZE. */
  readonly pages: number;
}

export interface CheckConstraint {
  readonly name: string;
  readonly expression: StoredTree;
  /** False if older rows may break it. */
  readonly validated: boolean;
}

export interface Relation {
  readonly oid: Oid;
  readonly name: string;
  readonly namespace: Oid;
  /** A `system` relation has its rows computed: the catalogs, and views such as `pg_settings`. */
  readonly kind: 'table' | 'external table' | 'system' | 'view' | 'index' | 'sequence' | 'composite type';
  readonly rowType: Oid;
  readonly temporary: boolean;
  /** By attnum, so dropped columns are among them. */
  readonly columns: readonly Column[];
  readonly indexes: readonly Index[];
  /** In the order of their names, which is the order in which they are checked. */
  readonly checks: readonly CheckConstraint[];
  readonly foreignKeys: readonly ForeignKeyDefinition[];
  readonly referencedBy: readonly ForeignKeyDefinition[];
  readonly external?: External;
  /** In the order in which they fire. */
  readonly triggers: readonly TriggerDefinition[];
  /** The tables whose rows count as its own: its partitions in the order of their bounds, or its heirs. */
  readonly children: readonly Oid[];
  readonly partitioning?: Partitioning | undefined;
  readonly partitionOf?: Oid | undefined;
  /** For a TOAST table, the table whose values it holds. That one's lock guards it. */
  readonly toastOf?: Oid;
  readonly viewQuery: StoredTree | undefined;
  /** Of a view: whose conditions a row that is written through it must meet. */
  readonly checkOption?: 'local' | 'cascaded' | undefined;
  /** Of a view: no function of a query's may see the rows that it leaves out. */
  readonly isBarrier?: boolean;
  /** Of a view: it reads with the privileges of whoever uses it, rather than with its owner's. */
  readonly isInvoker?: boolean;
  /** Of a view: the changes that it has INSTEAD OF triggers for. */
  readonly insteadTriggers: readonly string[];
  readonly materialized?: { readonly populated: boolean } | undefined;
  readonly rules: readonly RuleDefinition[];
  /** `relpages`, `reltuples` (-1 if never counted) and `relallvisible`. */
  readonly pages: number;
  readonly tuples: number;
  readonly allVisiblePages: number;
}

/** One row of `pg_stats`. */
export interface ColumnStatistics {
  readonly nullFraction: number;
  readonly averageWidth: number;
  /** A count, or if negative a fraction of the rows. */
  readonly distinct: number;
  readonly commonValues: readonly Datum[];
  readonly commonFrequencies: readonly number[];
  readonly histogram: readonly Datum[];
  readonly correlation: number | undefined;
}
