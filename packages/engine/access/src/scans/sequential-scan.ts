import { WHOLE_RELATION } from '@quintet/concurrency';
import { LineState, PageFlag, hasPageFlag, itemPosition, lineCount, lineState, makeTid } from '@quintet/format';
import { isVisibleTo } from '../heap/visibility.ts';
import { Scan } from './scan.ts';

/** Reads a heap from its first page to its last, asking for the next run of pages while it works on this one. */
export class SequentialScan extends Scan {
  #block = 0;
  /** Pages that are added during the scan hold nothing that its snapshot can see. */
  #end: number | undefined = undefined;

  restart(): void {
    this.rewind();
    this.#block = 0;
    this.#end = undefined;
  }

  protected fill(): void {
    const { heap, snapshot, offsets, tids, serializableReads: reads } = this;
    const { main, cache } = heap.file;
    const block = this.#block;
    if (block === 0) reads?.reader.lock(reads.table, WHOLE_RELATION);
    if (this.#end === undefined) {
      this.#end = main.size();
      heap.activity.counts.sequentialScans++;
    }
    if (block >= this.#end) {
      this.done = true;
      return;
    }
    const frame = heap.visit(block, cache.readAhead);
    if (block % cache.readAhead === 0) main.prefetch(block + cache.readAhead, cache.readAhead);

    const allVisible = hasPageFlag(frame, PageFlag.allVisible);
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
    heap.activity.counts.sequentialRows += count;
    this.offer(frame, count);
  }
}
