import { WHOLE_RELATION } from '@quintet/concurrency';
import {
  LineState,
  PAGE_SIZE,
  type Page,
  PageFlag,
  hasPageFlag,
  itemPosition,
  lineCount,
  lineState,
  makeTid,
} from '@quintet/format';
import { isVisibleTo } from '../heap/visibility.ts';
import { Scan } from './scan.ts';

const CACHE_LINE_BYTES = 64;

/** The processor fetches a page's lines side by side when asked like this, and one by one as a loop over rows meets them. */
function touch({ view }: Page): number {
  let bits = 0;
  for (let at = 0; at < PAGE_SIZE; at += CACHE_LINE_BYTES) bits ^= view.getUint8(at);
  return bits;
}

/** Reads a heap from its first page to its last, asking for the next run of pages while it works on this one. */
export class SequentialScan extends Scan {
  /** Kept only so that the reads are not optimized away. */
  touched = 0;
  /** Whether the consumer copies most pages whole, which fetches them sooner still. It calls `warm` for the others. */
  isCopied = false;
  #block = 0;
  /** Pages that are added during the scan hold nothing that its snapshot can see. */
  #end: number | undefined = undefined;

  restart(): void {
    this.rewind();
    this.#block = 0;
    this.#end = undefined;
  }

  warm(): void {
    if (this.bytes.length === PAGE_SIZE) this.touched ^= touch(this);
  }

  protected fill(): void {
    const { heap, snapshot, offsets, tids, serializableReads: reads } = this;
    const { main, cache } = heap.file;
    const block = this.#block;
    if (block === 0) reads?.reader.lock(reads.table, WHOLE_RELATION);
    if (this.#end === undefined) {
      this.#end = main.size();
      heap.activity.readBy(snapshot.transaction).sequentialScans++;
    }
    if (block >= this.#end) {
      this.done = true;
      return;
    }
    const frame = heap.visit(block, cache.readAhead);
    if (block % cache.readAhead === 0) main.prefetch(block + cache.readAhead, cache.readAhead);

    const allVisible = hasPageFlag(frame, PageFlag.allVisible);
    if (!(allVisible && this.isCopied)) this.touched ^= touch(frame);
    if (allVisible) reads?.reader.checkBeforeRead();
    let count = 0;
    for (let line = 1, lines = lineCount(frame); line <= lines; line++) {
      if (lineState(frame, line) !== LineState.normal) continue;
      const tuple = itemPosition(frame, line);
      if (!allVisible && !(reads ? reads.examine(frame, line) : isVisibleTo(snapshot, frame, tuple))) continue;
      offsets[count] = tuple;
      tids[count++] = makeTid(block, line);
    }
    this.#block++;
    heap.activity.readBy(snapshot.transaction).sequentialRows += count;
    this.offer(frame, count);
  }
}
