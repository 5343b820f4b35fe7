/** The names of objects in SQL that must be read back, each with its schema if the search path does not lead to it. */
import type { Catalog } from '@quintet/catalog';
import type { Oid } from '@quintet/runtime';
import { type DataType, NamespaceOid, quoteIdentifier } from '@quintet/types';

function qualified(catalog: Catalog, namespace: Oid, name: string): string {
  return `${quoteIdentifier(catalog.namespaceName(namespace))}.${name}`;
}

export function relationNameText(catalog: Catalog, oid: Oid): string {
  const { name, namespace } = catalog.relation(oid);
  const isInSight = catalog.findRelation({ name })?.oid === oid;
  return isInSight ? quoteIdentifier(name) : qualified(catalog, namespace, quoteIdentifier(name));
}

export function routineName(catalog: Catalog, oid: Oid): string {
  const { name, namespace, argumentTypes } = catalog.routine(oid);
  const isInSight =
    namespace === NamespaceOid.pg_catalog ||
    catalog.findRoutines({ name }).find((each) => each.argumentTypes.join() === argumentTypes.join())?.oid === oid;
  return isInSight ? quoteIdentifier(name) : qualified(catalog, namespace, quoteIdentifier(name));
}

export function operatorName(catalog: Catalog, oid: Oid): string {
  const { name, namespace } = catalog.operator(oid);
  const isInSight =
    namespace === NamespaceOid.pg_catalog || catalog.findOperators({ name }).some((each) => each.oid === oid);
  return isInSight ? name : `OPERATOR(${qualified(catalog, namespace, name)})`;
}

/** Without a length, `character` and `bit` would be read back as having a length of one. */
export function readableTypeName(type: DataType, typmod: number): string {
  const { name, namespace, element } = type;
  if (typmod >= 0 || namespace !== NamespaceOid.pg_catalog) return type.displayName(typmod);
  if (name === '_bpchar' || name === '_bit') return `${readableTypeName(element!, typmod)}[]`;
  return name === 'bpchar' || name === 'bit' ? quoteIdentifier(name) : type.displayName(typmod);
}
