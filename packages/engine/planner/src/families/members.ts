/**
 * A table with children is read as a *family*: each member gets a scan of its own, and all of those give values to the
 * same column ids. So no condition and no expression above has to be translated for a child, only the attnums.
 */
import {
  type ColumnId,
  FIRST_STORED_FORM,
  type RelationSource,
  storedFormAttnum,
  SYSTEM_COLUMN,
} from '@quintet/analyzer';
import { attnumMap, type Catalog } from '@quintet/catalog';
import type { Oid } from '@quintet/runtime';

/** Whether the source's rows lie elsewhere than just in its own relation. */
export function hasMembers(catalog: Catalog, { relation, only }: RelationSource): boolean {
  const { children, partitioning } = catalog.relation(relation);
  return partitioning !== undefined || (children.length > 0 && !only);
}

/** Of a source whose rows are changed or locked. */
export function tableoidOf({ columns }: RelationSource): ColumnId {
  return columns.find(({ attnum }) => attnum === SYSTEM_COLUMN.tableoid)!.id;
}

export function memberSource(catalog: Catalog, source: RelationSource, member: Oid): RelationSource {
  const translate = attnumMap(catalog.relation(source.relation), catalog.relation(member));
  const columns = source.columns.map((column) => ({
    ...column,
    attnum:
      column.attnum < FIRST_STORED_FORM
        ? storedFormAttnum(translate(storedFormAttnum(column.attnum)))
        : translate(column.attnum),
  }));
  return { ...source, relation: member, ancestor: source.relation, only: true, columns };
}
