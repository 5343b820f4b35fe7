/**
 * The order of an index, and places in it.
 *
 * A search key names a *gap* between entries, so it never ties with one. It has some leading columns and a TID, which
 * may be BEFORE_ALL or AFTER_ALL of the entries that begin with those columns. One question, "does the gap lie after
 * this tuple?", then serves descent, insertion and both ends of a scan in either direction.
 */
import {
  IndexInfo,
  IndexTuple,
  type Page,
  type Tid,
  indexTupleHeapTid,
  indexTupleInfo,
  indexTupleKeyCount,
  itemPosition,
  varlenaSize,
} from '@quintet/format';
import { type Collation, type DataType, type Datum, type Value, int4Type } from '@quintet/types';
import { readVarlena } from '../tuples/stored-varlena.ts';

export interface IndexColumn {
  readonly type: DataType;
  readonly collation?: Collation;
  readonly descending?: boolean;
  readonly nullsFirst?: boolean;
}

export interface SearchKey {
  readonly values: readonly Value[];
  count: number;
  tid: Tid;
}

/** The first TID there can be. */
const FIRST_TID: Tid = 1;
/** Since a key's gap lies just before its TID, this is before all real ones, yet after a pivot's missing one. */
export const BEFORE_ALL: Tid = FIRST_TID;
export const AFTER_ALL: Tid = Infinity;

export class KeyOrder {
  readonly #leadsWithInt4: boolean;

  constructor(
    readonly columns: readonly IndexColumn[],
    readonly keyCount: number,
  ) {
    this.#leadsWithInt4 = columns[0]!.type === int4Type && !columns[0]!.descending;
  }

  /** In the order of the index. */
  compareValues(column: number, a: Value, b: Value): number {
    const { type, collation, descending, nullsFirst } = this.columns[column]!;
    if (a === null || b === null) return a === b ? 0 : (a === null) === !!nullsFirst ? -1 : 1;
    const order = type.compare!(a, b, collation);
    return descending ? -order : order;
  }

  /** How many leading key columns the rows have in common. */
  commonColumns(a: readonly Value[], b: readonly Value[]): number {
    let column = 0;
    while (column < this.keyCount && this.compareValues(column, a[column]!, b[column]!) === 0) column++;
    return column;
  }

  liesAfter(key: SearchKey, page: Page, line: number): boolean {
    const { bytes, view } = page;
    const tuple = itemPosition(page, line);
    const hasNulls = (indexTupleInfo(view, tuple) & IndexInfo.hasNulls) !== 0;
    const stored = indexTupleKeyCount(view, tuple, this.keyCount);
    let at = tuple + (hasNulls ? IndexTuple.dataWithNulls : IndexTuple.dataWithoutNulls);
    let column = 0;
    if (this.#leadsWithInt4 && !hasNulls && stored > 0 && key.count > 0 && typeof key.values[0] === 'number') {
      const value = view.getInt32(at, true);
      if (key.values[0] !== value) return !(key.values[0] < value);
      at += 4;
      column = 1;
    }
    for (; column < key.count; column++) {
      // What a pivot leaves out counts as minus infinity.
      if (column >= stored) return true;
      let value: Datum | null = null;
      if (!hasNulls || bytes[tuple + IndexTuple.nullBitmap + (column >> 3)]! & (1 << (column & 7))) {
        const { disk } = this.columns[column]!.type;
        if (disk.length > 0 || !(bytes[at]! & 1)) at = (at + disk.alignment - 1) & -disk.alignment;
        value = disk.length > 0 ? disk.read(bytes, view, at, disk.length) : readVarlena(disk, bytes, view, at);
        at += disk.length > 0 ? disk.length : varlenaSize(bytes, view, at);
      }
      const order = this.compareValues(column, key.values[column]!, value);
      if (order !== 0) return order > 0;
    }
    return key.tid > (stored > key.count ? FIRST_TID : indexTupleHeapTid(view, tuple));
  }

  /** The first line from `low` that comes after the key's gap, or `end` if none before it does. */
  search(key: SearchKey, page: Page, low: number, end: number): number {
    while (low < end) {
      const middle = (low + end) >> 1;
      if (this.liesAfter(key, page, middle)) low = middle + 1;
      else end = middle;
    }
    return low;
  }
}
