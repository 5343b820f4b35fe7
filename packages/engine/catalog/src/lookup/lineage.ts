/** Ancestors and descendants. A child has each of its parents' columns under the same name, but perhaps another attnum. */
import type { Oid } from '@quintet/runtime';
import type { Catalog } from '../catalog.ts';
import type { Relation } from '../relation.ts';

type WithColumns = { readonly columns: readonly { readonly name: string; readonly attnum: number }[] };

/** Translates the attnums of one table of a family to those of another. A column that `to` lacks gives 0. */
export function attnumMap(from: WithColumns, to: WithColumns): (attnum: number) => number {
  const byName = new Map(to.columns.map(({ name, attnum }) => [name, attnum]));
  return (attnum) => (attnum > 0 ? (byName.get(from.columns[attnum - 1]!.name) ?? 0) : attnum);
}

/** The table itself and all below it, each once, level by level. */
export function familyOf(catalog: Catalog, root: Oid): Relation[] {
  const found = new Set([root]);
  for (const oid of found) for (const child of catalog.relation(oid).children) found.add(child);
  return [...found].map((oid) => catalog.relation(oid));
}

/** The partitioned tables that a partition is a part of, nearest first. */
export function partitionAncestors(catalog: Catalog, { partitionOf }: Relation): Relation[] {
  const parent = partitionOf && catalog.relation(partitionOf);
  return parent ? [parent, ...partitionAncestors(catalog, parent)] : [];
}
