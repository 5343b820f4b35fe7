/** Defaults, constraints and views are stored as JSON, with each constant in its type's on-disk form. */
import type { Catalog, StoredTree } from '@quintet/catalog';
import type { Constant, Expression } from './expression.ts';
import type { SelectQuery } from './query.ts';

type Tree = Expression | SelectQuery;

function isConstant(node: unknown): node is Constant {
  return typeof node === 'object' && node !== null && (node as Expression).kind === 'constant';
}

function viewOf(bytes: Buffer): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function storeTree(catalog: Catalog, tree: Tree): StoredTree {
  return JSON.stringify(tree, (_key, node: unknown) => {
    if (!isConstant(node) || node.value === null) return node;
    const { disk } = catalog.type(node.type);
    const bytes = Buffer.alloc(disk.size(node.value));
    disk.write(node.value, bytes, viewOf(bytes), 0);
    return { ...node, value: bytes.toString('base64') };
  });
}

/** The properties that hold the id of a column, a query or a common table. */
const ID_KEYS = new Set(['id', 'owner', 'cte']);

/** With `newId`, all ids are replaced, so that the tree can become part of another statement. */
export function loadTree<T extends Tree = Expression>(catalog: Catalog, stored: StoredTree, newId?: () => number): T {
  const ids = new Map<unknown, number>();
  return JSON.parse(stored, (key, node: unknown) => {
    if (newId && ID_KEYS.has(key)) return ids.get(node) ?? ids.set(node, newId()).get(node);
    if (!isConstant(node) || node.value === null) return node;
    const bytes = Buffer.from(node.value as string, 'base64');
    return { ...node, value: catalog.type(node.type).disk.read(bytes, viewOf(bytes), 0, bytes.length) };
  }) as T;
}
