/**
 * Defaults, constraints and views are stored as JSON. Each constant is in its type's on-disk form. The fields of a named
 * composite type go by attnum, since their positions move when the type gains or loses some.
 */
import { type Catalog, packDatum, type StoredTree, unpackDatum } from '@quintet/catalog';
import { SqlError } from '@quintet/runtime';
import { baseType, type Field } from '@quintet/types';
import { constant } from './build.ts';
import type { Expression } from './expression.ts';
import type { SelectQuery } from './query.ts';
import { ID_KEYS } from './traversal.ts';

type Tree = Expression | SelectQuery;
type StoredNode = Expression & { readonly attnums?: readonly number[] };

function isExpression(node: unknown): node is StoredNode {
  return typeof node === 'object' && node !== null && 'args' in node;
}

/** Those of the composite that a node takes apart or puts together, if it is a named one. */
export function namedFieldsOf(catalog: Catalog, node: Expression): readonly Field[] | undefined {
  if (node.kind !== 'field' && node.kind !== 'row') return undefined;
  return baseType(catalog.type(node.kind === 'row' ? node.type : node.args[0]!.type)).fields;
}

function packed(catalog: Catalog, node: Expression): StoredNode {
  if (node.kind === 'constant' && node.value !== null)
    return { ...node, value: packDatum(catalog.type(node.type), node.value) };
  const attnums = namedFieldsOf(catalog, node)?.map(({ attnum }) => attnum!);
  return attnums ? { ...node, attnums } : node;
}

function unpacked(catalog: Catalog, stored: StoredNode): Expression {
  if (stored.kind === 'constant' && stored.value !== null) {
    return { ...stored, value: unpackDatum(catalog.type(stored.type), stored.value as string) };
  }
  if (!stored.attnums) return stored;
  const { attnums, ...node } = stored;
  const fields = namedFieldsOf(catalog, node)!;
  if (node.kind === 'field')
    return { ...node, index: fields.findIndex(({ attnum }) => attnum === attnums[node.index]) };
  const args = fields.map((field) => {
    const value = node.args[attnums.indexOf(field.attnum!)] ?? constant({ ...field, type: field.type.oid }, null);
    if (value.type === field.type.oid) return value;
    const [has, wants] = [catalog.type(value.type), field.type].map((type) => type.displayName());
    throw new SqlError('datatype_mismatch', `ROW() column has type ${has} instead of type ${wants}`);
  });
  return { ...node, args };
}

export function storeTree(catalog: Catalog, tree: Tree): StoredTree {
  return JSON.stringify(tree, (_key, node: unknown) => (isExpression(node) ? packed(catalog, node) : node));
}

/** With `newId`, all ids are replaced, so that the tree can become part of another statement. */
export function loadTree<T extends Tree = Expression>(
  catalog: Catalog,
  stored: StoredTree,
  newId?: (old: number) => number,
): T {
  const ids = new Map<unknown, number>();
  return JSON.parse(stored, (key, node: unknown) => {
    if (newId && ID_KEYS.has(key)) return ids.get(node) ?? ids.set(node, newId(node as number)).get(node);
    return isExpression(node) ? unpacked(catalog, node) : node;
  }) as T;
}
