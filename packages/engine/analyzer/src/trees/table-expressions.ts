/** An expression that is stored with a table refers to its columns by attnum. These put one into a statement. */
import type { Catalog, IndexKey, StoredTree } from '@quintet/catalog';
import { columnReference } from './build.ts';
import type { Expression } from './expression.ts';
import type { RowSource } from './query.ts';
import { loadTree } from './stored-tree.ts';
import { replace } from './traversal.ts';

function columnOf(source: RowSource, attnum: number): Expression | undefined {
  const column = source.columns.find((each) => each.attnum === attnum);
  return column && columnReference(column);
}

/** A column that `source` does not list, such as one that is newer than a view, gets an id that nothing has. */
export function loadOverSource(catalog: Catalog, stored: StoredTree, source: RowSource): Expression {
  return replace(loadTree(catalog, stored), (node) =>
    node.kind === 'column' ? (columnOf(source, node.id) ?? { ...node, id: -1 }) : undefined,
  );
}

export function indexKeyExpression(
  catalog: Catalog,
  key: Pick<IndexKey, 'attnum' | 'expression' | 'type' | 'collation'>,
  source: RowSource,
): Expression {
  if (key.expression !== undefined) return loadOverSource(catalog, key.expression, source);
  return (
    columnOf(source, key.attnum) ?? columnReference({ id: -1, type: key.type, typmod: -1, collation: key.collation })
  );
}
