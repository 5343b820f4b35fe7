/**
 * A heap of rows of numbers that belong to no transaction. Each is frozen from the start and is overwritten where it
 * lies, as PostgreSQL overwrites `relfrozenxid`. So writing one needs no transaction id, even when none is to be had.
 */
import { retrying } from '@quintet/concurrency';
import {
  FROZEN_XID,
  HeapTuple,
  type Tid,
  heapInPlaceRecord,
  heapInsertRecord,
  itemPosition,
  lineCount,
  makeTid,
  tidBlock,
  tidOffset,
  xidBefore,
} from '@quintet/format';
import type { Lsn, Task } from '@quintet/runtime';
import { float8Type } from '@quintet/types';
import type { RelationFile } from '../cache/relation-file.ts';
import { TupleLayout, copyOut } from '../tuples/tuple-layout.ts';
import { roomOn } from './placement.ts';

export class InPlaceHeap {
  readonly #layout: TupleLayout;

  constructor(
    readonly file: RelationFile,
    private readonly width: number,
  ) {
    this.#layout = new TupleLayout(
      'heap',
      Array.from({ length: width }, () => ({ type: float8Type })),
    );
  }

  *forEach(visit: (row: number[], tid: Tid) => void): Task<void> {
    const { main, cache } = this.file;
    const read = this.#layout.reader();
    for (let block = 0, blocks = yield* retrying(() => main.size()); block < blocks; block++) {
      const page = yield* retrying(() => main.page(block, cache.readAhead));
      for (let line = 1; line <= lineCount(page); line++) {
        visit(read(page.bytes, page.view, itemPosition(page, line)) as number[], makeTid(block, line));
      }
    }
  }

  /** Adds a row of zeros. */
  append(): Task<Tid> {
    const { main } = this.file;
    return retrying(() => {
      const tuple = this.#layout.form(this.#padded([]));
      const last = main.size() > 0 ? main.page(main.size() - 1) : undefined;
      const frame = last && roomOn(last) >= tuple.length ? last : main.extend();
      const line = lineCount(frame) + 1;
      const body = copyOut(tuple, HeapTuple.body);
      const placed = { address: frame, line, clearsVisibility: false, body, initPage: line === 1 };
      this.file.apply(heapInsertRecord(FROZEN_XID, placed, false), [frame]);
      return makeTid(frame.block, line);
    });
  }

  /**
   * The row may say that all ids before the horizon are spent, though the log has not mentioned them and a crash would
   * hand them out again. So the record names the last of them.
   */
  write(tid: Tid, row: readonly number[]): Task<Lsn> {
    const { file } = this;
    return retrying(() => {
      const frame = file.main.page(tidBlock(tid));
      const tuple = this.#layout.form(this.#padded(row));
      const columns = copyOut(tuple, tuple.length - this.width * Float64Array.BYTES_PER_ELEMENT);
      const spent = xidBefore(file.cache.transactions.horizon, 1);
      return file.apply(heapInPlaceRecord(spent, frame, tidOffset(tid), columns), [frame]);
    });
  }

  #padded(row: readonly number[]): number[] {
    return Array.from({ length: this.width }, (_, column) => row[column] ?? 0);
  }
}
