/**
 * What an index method is, and how one learns about data types.
 *
 * A *method* knows how to arrange and search pages. An *operator class* tells one method what it needs to know of one
 * type: GIN asks for a value's keys, GiST for a box around it. The class also says which operators the index can search
 * by, and turns the other operand of each into a *probe*, which only the method looks into.
 *
 *     tags @> '{a,b}'   ->   array_ops.strategy('@>')('{a,b}')   ->   all of the keys a and b   ->   GIN
 */
import type { RelationKey } from '@quintet/concurrency';
import type { Oid } from '@quintet/runtime';
import type { Collation, Comparison, DataType, Datum, Environment } from '@quintet/types';
import type { IndexColumn } from '../btree/key-order.ts';
import type { RelationFile, RelationFiles } from '../cache/relation-file.ts';
import type { IndexFile } from './index-file.ts';

/** A built-in operator, with the indexed value on its left. */
export interface IndexOperator {
  readonly name: string;
  readonly comparison: Comparison | undefined;
  /** The type of its right operand, under any domains. */
  readonly operand: DataType;
  readonly collation: Collation | undefined;
}

export type Strategy<Probe> = (operand: Datum, env: Environment) => Probe;

/** An operator class as it serves one column. Each method asks for more than this. */
export interface KeyClass<Probe = unknown, Distance = unknown> {
  /** Undefined for an operator that the index cannot search by. */
  strategy(operator: IndexOperator): Strategy<Probe> | undefined;
  /** The same for an operator such as `<->`, by whose result the index can order. */
  ordering?(operator: IndexOperator): Strategy<Distance> | undefined;
}

/** What `WITH (name = value)` accepts. */
export type Parameter =
  | { readonly kind: 'boolean' }
  | { readonly kind: 'integer' | 'floating point'; readonly min: number; readonly max: number }
  | { readonly kind: 'enum'; readonly values: readonly string[] };

export type Parameters = Readonly<Record<string, Parameter>>;
/** Values as they were written, which have passed their parameters' checks. */
export type Options = Readonly<Record<string, string>>;

export interface KeyColumn {
  /** Under any domains. */
  readonly type: DataType;
  readonly collation: Collation | undefined;
  /** The class's own, along with the index's. */
  readonly options: Options;
}

export interface OperatorClass {
  readonly oid: Oid;
  readonly name: string;
  readonly method: string;
  /** The type that it indexes, which may be polymorphic. */
  readonly type: Oid;
  /** As `pg_opclass` shows it. */
  readonly family: Oid;
  readonly isDefault: boolean;
  readonly parameters?: Parameters;
  bind(column: KeyColumn): KeyClass;
}

export interface IndexDescriptor<Class extends KeyClass = KeyClass> extends RelationFiles {
  readonly name: string;
  /** See `HeapDescriptor`. */
  readonly lockedAs?: { readonly index: RelationKey; readonly table: RelationKey } | undefined;
  /** The keys, then the INCLUDE columns. */
  readonly columns: readonly IndexColumn[];
  readonly keyCount: number;
  /** One for each key. */
  readonly classes: readonly Class[];
  readonly unique: boolean;
  readonly nullsNotDistinct?: boolean | undefined;
  readonly options: Options;
}

/** What the planner knows of one search. */
export interface SearchFacts<Probe = unknown> {
  /** One for each condition, or undefined where the operand is not known yet. */
  readonly probes: readonly (Probe | undefined)[];
  readonly indexPages: number;
  readonly tablePages: number;
  readonly tableRows: number;
  /** The share of the rows that it should find. */
  readonly fraction: number;
  /** How closely the order of the table follows that of the best of the searched columns, from 0 to 1. */
  readonly correlation: number;
  readonly options: Options;
}

export interface SearchWork {
  readonly pages: number;
  /** How many entries are tested. */
  readonly entries: number;
  /** The share of the table's rows that the index hands over, those that will fail their recheck included. */
  readonly fraction: number;
}

export type Capability =
  /** Its entries are in the order of its keys, which it can hand back: it is a B-tree. */
  | 'order'
  | 'unique'
  | 'many columns'
  | 'include'
  /** It finds rows one by one, and so serves plain index scans and exclusion constraints, and not only bitmaps. */
  | 'rows'
  /** It has an entry for every row, and can search for nulls. */
  | 'nulls';

export interface IndexMethod<Class extends KeyClass = KeyClass> {
  readonly oid: Oid;
  readonly name: string;
  readonly capabilities: readonly Capability[];
  readonly parameters: Parameters;
  open(descriptor: IndexDescriptor<Class>, file: RelationFile): IndexFile;
  estimate(facts: SearchFacts): SearchWork;
}

export const FILL_FACTOR: Parameter = { kind: 'integer', min: 10, max: 100 };

/** The share of a page that a build fills. */
export function fillOf({ fillfactor }: Options, usual: number): number {
  return Math.round(Number(fillfactor ?? usual)) / 100;
}

/** For a tree in which a search descends `descents` times, and then reads its share of the leaves. */
export function treeWork({ indexPages, tableRows, fraction }: SearchFacts, descents: number): SearchWork {
  const leaves = Math.min(indexPages, descents * Math.ceil(fraction * indexPages));
  return { pages: Math.max(leaves, 1), entries: fraction * tableRows + Math.log2(tableRows + 1), fraction };
}
