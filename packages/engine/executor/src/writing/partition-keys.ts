/** Computing a row's partition keys, and testing that a row belongs in a partition. */
import { columnReference, type Expression, loadTree, replace } from '@quintet/analyzer';
import { attnumMap, type Catalog, partitionAncestors, type Partitioning, type Relation } from '@quintet/catalog';
import type { Oid } from '@quintet/runtime';
import { type Environment, NO_TYPMOD, type Value } from '@quintet/types';
import { compileRowFunction, type RowFunction } from '../expressions/row-functions.ts';
import { slotsReadBy } from './constraints.ts';

function keyExpressions(catalog: Catalog, partitioned: Relation, shape: Relation): Expression[] {
  const translate = attnumMap(partitioned, shape);
  return partitioned.partitioning!.keys.map(({ attnum, expression, type, collation }) =>
    replace(
      expression === undefined
        ? columnReference({ id: attnum, type, typmod: NO_TYPMOD, collation })
        : loadTree(catalog, expression),
      (node) => (node.kind === 'column' ? { ...node, id: translate(node.id) } : undefined),
    ),
  );
}

/** From a row of `shape`, which is any table of the family, to the keys that `partitioned` goes by. */
export function partitionKeyReader(catalog: Catalog, partitioned: Relation, shape: Relation): RowFunction {
  return compileRowFunction(catalog, keyExpressions(catalog, partitioned, shape));
}

interface Level {
  readonly keysOf: RowFunction;
  readonly partitioning: Partitioning;
  readonly child: Oid;
}

/** A row belongs in a partition if each table above it would route the row that way. */
export class PartitionGuard {
  /** The columns that it reads. */
  readonly slots: readonly number[];
  readonly #levels: readonly Level[];

  /** It tests rows of `shape`, which may be a table below `partition`. */
  constructor(catalog: Catalog, partition: Relation, shape = partition) {
    const ancestors = partitionAncestors(catalog, partition);
    const keys = ancestors.map((ancestor) => keyExpressions(catalog, ancestor, shape));
    this.slots = slotsReadBy(keys.flat());
    this.#levels = ancestors.map(({ partitioning }, level) => ({
      keysOf: compileRowFunction(catalog, keys[level]!),
      partitioning: partitioning!,
      child: (ancestors[level - 1] ?? partition).oid,
    }));
  }

  admits(row: readonly Value[], env: Environment): boolean {
    for (const { keysOf, partitioning, child } of this.#levels)
      if (partitioning.route(keysOf(row, env))?.oid !== child) return false;
    return true;
  }
}
