import type { Oid } from '@quintet/runtime';
import type { CastDeclaration, Collation, DataType, OperatorDeclaration, Routine } from '@quintet/types';
import type { ColumnStatistics, Relation } from './relation.ts';
import type { Rights } from './security/rights.ts';

/** A name as written. Without a schema it is looked for along `search_path`. */
export interface QualifiedName {
  /** It can only be the present one. */
  readonly database?: string;
  readonly schema?: string;
  readonly name: string;
}

/**
 * The built-in and user objects as one session sees them: all that is committed, and its own changes.
 * Lookups never wait. A `find` that names a missing schema throws 3F000; a lookup by OID asserts.
 */
export interface Catalog {
  /** Two catalogs with the same version resolve every name alike and give the same rights, so they may share plans. */
  readonly version: number;
  /** Those of the present role. */
  readonly rights: Rights;

  type(oid: Oid): DataType;
  findType(name: QualifiedName): DataType | undefined;
  relation(oid: Oid): Relation;
  findRelation(name: QualifiedName): Relation | undefined;
  /** Of a table's row type: those of its ancestors, and the types that any of them is OF. */
  rowTypesAbove(rowType: Oid): readonly Oid[];
  routine(oid: Oid): Routine;
  findRoutines(name: QualifiedName): readonly Routine[];
  operator(oid: Oid): OperatorDeclaration;
  findOperators(name: QualifiedName): readonly OperatorDeclaration[];
  findCast(source: Oid, target: Oid): CastDeclaration | undefined;
  collation(oid: Oid): Collation;
  /** As SQL must spell it under this search path. */
  collationName(oid: Oid): string;
  findCollation(name: QualifiedName): Collation | undefined;
  namespaceName(oid: Oid): string;
  statistics(relation: Oid, attnum: number): ColumnStatistics | undefined;
  /** The size of a table or an index now, or as last measured if this process has not touched it yet. */
  presentPages(relation: Oid): number;
  /** False only if the table is known to have no value out of line. */
  mayHaveToastedValues(table: Oid): boolean;
}
