/** Sizes of relations, and the widths and distinct values of columns. */
import { type ColumnId, type Expression, freeColumns, type Typed } from '@quintet/analyzer';
import type { Relation } from '@quintet/catalog';
import { baseType, TypeOid } from '@quintet/types';
import type { ColumnFacts, Planning } from '../planning.ts';
import { sameValue, unlabelled } from '../rewriting/comparisons.ts';

export const PAGE_BYTES = 8192;
export const TUPLE_OVERHEAD_BYTES = 24;
const DEFAULT_WIDTH = 32;
const DEFAULT_DISTINCT = 200;
/** A table that was never vacuumed is taken to have this many pages at least, since it is probably being filled. */
const NEW_TABLE_PAGES = 10;

export function clampRows(rows: number): number {
  return rows > 1 ? Math.min(Math.round(rows), 1e100) : 1;
}

function typeWidth({ catalog }: Planning, { type, typmod }: Pick<Typed, 'type' | 'typmod'>): number {
  const { oid, disk } = baseType(catalog.type(type));
  if (disk.length > 0) return disk.length;
  if (typmod < 0) return DEFAULT_WIDTH;
  if (oid === TypeOid.numeric) return 8 + 2 * Math.floor((((typmod - 4) >> 16) + 6) / 4);
  if (oid !== TypeOid.bpchar && oid !== TypeOid.varchar) return DEFAULT_WIDTH;
  const widest = (typmod - 4) * 4 + 4;
  return oid === TypeOid.bpchar || widest <= DEFAULT_WIDTH
    ? widest
    : Math.floor((DEFAULT_WIDTH + Math.min(widest, 1000)) / 2);
}

export function factsOf(planning: Planning, expression: Expression): ColumnFacts | undefined {
  const bare = unlabelled(planning, expression);
  if (bare.kind === 'column') return planning.facts.get(bare.id);
  return planning.expressionFacts.find((each) => sameValue(planning, each.expression, bare))?.facts;
}

export function widthOf(planning: Planning, expressions: readonly Expression[]): number {
  return expressions.reduce(
    (sum, each) => sum + (factsOf(planning, each)?.statistics?.averageWidth || typeWidth(planning, each)),
    0,
  );
}

export interface RelationSize {
  readonly pages: number;
  readonly tuples: number;
  readonly allVisibleFraction: number;
}

/** The density of the last ANALYZE, applied to the pages that there are now. */
export function relationSize(planning: Planning, relation: Relation): RelationSize {
  const present = planning.catalog.presentPages(relation.oid);
  const pages = relation.tuples < 0 ? Math.max(present, NEW_TABLE_PAGES) : present;
  let density = relation.tuples / relation.pages;
  if (relation.tuples < 0 || relation.pages === 0) {
    const columns = relation.columns.filter(({ dropped }) => !dropped);
    const width = columns.reduce((sum, { type, typmod }) => sum + typeWidth(planning, { type: type.oid, typmod }), 0);
    density = Math.floor((PAGE_BYTES - 24) / (width + TUPLE_OVERHEAD_BYTES + 4));
  }
  return {
    pages,
    tuples: Math.round(density * pages),
    allVisibleFraction: Math.min(relation.allVisiblePages / (pages || 1), 1),
  };
}

export function nullFraction(facts: ColumnFacts | undefined): number {
  return facts?.statistics?.nullFraction ?? 0;
}

export function distinctCount(planning: Planning, expression: Expression): number {
  const facts = factsOf(planning, expression);
  if (!facts) return expression.type === TypeOid.bool ? 2 : DEFAULT_DISTINCT;
  const distinct = facts.unique ? nullFraction(facts) - 1 : (facts.statistics?.distinct ?? 0);
  if (distinct !== 0) return clampRows(distinct > 0 ? distinct : -distinct * facts.rows);
  return expression.type === TypeOid.bool ? 2 : Math.min(clampRows(facts.rows), DEFAULT_DISTINCT);
}

/** An expression is taken to have as many values as its columns have together. */
export function groupCount(planning: Planning, keys: readonly Expression[], rows: number): number {
  const ids = new Set<ColumnId>();
  let groups = 1;
  for (const key of keys) {
    if (key.type === TypeOid.bool) groups *= 2;
    else for (const id of freeColumns(key)) ids.add(id);
  }
  for (const id of ids) {
    const typed = planning.types.get(id);
    groups *= typed ? distinctCount(planning, { kind: 'column', ...typed, args: [], id }) : 1;
  }
  return clampRows(Math.min(groups, rows));
}
