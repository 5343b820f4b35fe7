/** What a stored tree needs of the catalog, and so keeps from being dropped. */
import {
  dependenciesOf,
  type Expression,
  namedFieldsOf,
  type Query,
  sourcesOf,
  type Visitor,
  walk,
  walkQuery,
} from '@quintet/analyzer';
import { type Reference, referenceKey, type SessionCatalog } from '@quintet/catalog';
import { FIRST_USER_OID, type Oid } from '@quintet/runtime';
import { baseType, type Field } from '@quintet/types';

function attributes(catalog: SessionCatalog, type: Oid, fields: readonly Field[] = []): Reference[] {
  const owner = catalog.objects.ownerOf(baseType(catalog.type(type)).oid);
  return owner ? fields.map(({ attnum }) => ({ oid: owner.oid, attnum })) : [];
}

/** The attribute that a node reads or replaces. */
function attributesUsedBy(catalog: SessionCatalog, node: Expression): Reference[] {
  const fields = namedFieldsOf(catalog, node);
  return fields && node.kind === 'field' ? attributes(catalog, node.args[0]!.type, [fields[node.index]!]) : [];
}

/** The attributes that a function in FROM spreads into columns, and the primary keys that justify ungrouped columns. */
function impliedBy(catalog: SessionCatalog, query: Query): Reference[] {
  const ungrouped = (query.kind === 'select' && query.grouping?.dependents) || [];
  return sourcesOf(query.from).flatMap((source) => {
    if (source.kind === 'functions') {
      return source.calls.flatMap(({ expression: { type } }) =>
        attributes(catalog, type, baseType(catalog.type(type)).fields),
      );
    }
    const leansOnKey = source.columns.some(({ id }) =>
      ungrouped.some((node) => node.kind === 'column' && node.id === id),
    );
    if (source.kind !== 'relation' || !leansOnKey) return [];
    return catalog.relation(source.relation).indexes.flatMap(({ oid, primary }) => (primary ? { oid } : []));
  });
}

function constraintNamedBy(query: Query): Reference[] {
  const subject = query.kind === 'select' ? undefined : query.onConflict?.subject;
  return typeof subject === 'number' ? [{ oid: subject }] : [];
}

/** `table` is the one whose columns an expression may read. */
export function referencesOf(catalog: SessionCatalog, tree: Expression | Query, table?: Oid): Reference[] {
  const references: Reference[] = dependenciesOf(tree, table).map(({ kind, oid, attnum }) => ({
    oid: (kind === 'routine' && catalog.extensionOf(oid)?.oid) || oid,
    attnum,
  }));
  const visitor: Visitor = {
    expression: (node) => void references.push(...attributesUsedBy(catalog, node)),
    query: (query) => void references.push(...impliedBy(catalog, query), ...constraintNamedBy(query)),
  };
  if ('args' in tree) walk(tree, visitor);
  else walkQuery(tree, visitor);
  const distinct = new Map(references.map((reference) => [referenceKey(reference), reference]));
  return [...distinct.values()].filter(({ oid }) => oid >= FIRST_USER_OID && catalog.objects.ownerOf(oid));
}
