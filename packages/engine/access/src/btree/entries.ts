/** Making the items of a B-tree: leaf entries from rows, and pivots from entries. */
import {
  BTREE_VERSION,
  IndexTuple,
  MAX_BTREE_TUPLE_SIZE,
  type Tid,
  indexTupleHeapTid,
  indexTupleKeyCount,
  lastHeapTid,
  makePivot,
  tidBlock,
  tidOffset,
  writeTid,
} from '@quintet/format';
import { SqlError } from '@quintet/runtime';
import { type Row, type Value, viewOf } from '@quintet/types';
import { compressVarlena } from '../tuples/stored-varlena.ts';
import { type Tuple, copyOut, tupleOver } from '../tuples/tuple-layout.ts';
import type { BTree } from './btree.ts';
import type { SearchKey } from './key-order.ts';

/** A value that is longer than this is compressed, if its type allows. */
const COMPRESSION_THRESHOLD = 510;

export function makeEntry(tree: BTree, keys: readonly Value[], tid: Tid): Buffer {
  let tuple = tree.layout.form(keys);
  if (tuple.length > COMPRESSION_THRESHOLD) tuple = compressLongValues(tree, tuple);
  if (tuple.length > MAX_BTREE_TUPLE_SIZE) {
    const limit = `btree version ${BTREE_VERSION} maximum ${MAX_BTREE_TUPLE_SIZE}`;
    const message = `index row size ${tuple.length} exceeds ${limit} for index "${tree.descriptor.name}"`;
    throw new SqlError('program_limit_exceeded', message, {
      detail: `Index row references tuple (${tidBlock(tid)},${tidOffset(tid)}).`,
      hint: 'Index a hash of the value instead.',
    });
  }
  writeTid(tuple.bytes, IndexTuple.tid, tid);
  return copyOut(tuple);
}

function compressLongValues({ layout }: BTree, tuple: Tuple): Tuple {
  const positions = layout.locate(tuple, 0);
  const parts = layout.disks.map(({ storage }, column) => {
    const stored = positions.stored(column);
    const worthTrying =
      stored && stored.length > COMPRESSION_THRESHOLD && (storage === 'extended' || storage === 'main');
    return (worthTrying && compressVarlena(stored)) || stored;
  });
  return layout.assemble(parts);
}

function readKeys(tree: BTree, item: Buffer, count: number): Row {
  return tree.layout.reader(tree.keyPrefixes[count])(item, viewOf(item), 0);
}

/** How many columns it takes to tell an entry from an entry or a pivot. One more than the keys means that it takes the TID. */
export function columnsToSeparate(tree: BTree, left: Buffer, right: Buffer): number {
  const { keyCount } = tree.order;
  const count = indexTupleKeyCount(viewOf(left), 0, keyCount);
  return Math.min(count, tree.order.commonColumns(readKeys(tree, left, count), readKeys(tree, right, count))) + 1;
}

/** The shortest pivot that separates two neighbouring entries. Short pivots make a shallow tree. */
export function separator(tree: BTree, lastLeft: Buffer, firstRight: Buffer): Buffer {
  const { layout, order } = tree;
  const needed = columnsToSeparate(tree, lastLeft, firstRight);
  const columns = Math.min(needed, order.keyCount);
  const kept = copyOut(layout.form([], layout.locate(tupleOver(firstRight), 0), columns));
  firstRight.copy(kept, IndexTuple.tid, IndexTuple.tid, IndexTuple.info);
  return makePivot(kept, columns, needed > columns ? lastHeapTid(viewOf(lastLeft), 0) : undefined);
}

/** The gap just before a pivot. */
export function keyOfPivot(tree: BTree, pivot: Buffer): SearchKey {
  const view = viewOf(pivot);
  const count = indexTupleKeyCount(view, 0, tree.order.keyCount);
  return { values: readKeys(tree, pivot, count), count, tid: indexTupleHeapTid(view, 0) };
}
