import type { Snapshot } from '@quintet/concurrency';
import { type Tid, itemPosition, lineCount, makeTid, tidBlock, tidOffset } from '@quintet/format';
import type { Frame } from '../cache/frame.ts';
import type { Heap } from '../heap/heap.ts';
import { NO_LINE, holdsTuple, visibleInChain } from '../heap/hot-chain.ts';
import { isVisibleTo } from '../heap/visibility.ts';
import { Scan } from './scan.ts';
import type { IndexFile } from '../indexes/index-file.ts';

export interface TidScanOptions {
  /** Whatever is there, visible or not. */
  readonly anyVersion?: boolean;
  /** The TIDs come from index entries, and so stand for HOT chains, or with line 0 for whole pages. */
  readonly fromIndex?: boolean;
  /** The index that the rows are counted for, if they all come from one. */
  readonly index?: IndexFile;
}

/** Reads the tuples at a list of TIDs, in its order. */
export class TidScan extends Scan {
  #wanted: ArrayLike<Tid> = [];
  #position = 0;

  constructor(
    heap: Heap,
    snapshot: Snapshot,
    columns: readonly number[],
    private readonly options: TidScanOptions,
  ) {
    super(heap, snapshot, columns);
  }

  restart(tids: ArrayLike<Tid>): void {
    this.rewind();
    this.#wanted = tids;
    this.#position = 0;
  }

  protected fill(): void {
    const wanted = this.#wanted;
    let position = this.#position;
    if (position >= wanted.length) {
      this.done = true;
      return;
    }
    const block = tidBlock(wanted[position]!);
    if (block >= this.heap.file.main.size()) {
      this.#position++;
      return;
    }
    const frame = this.heap.visit(block, this.heap.file.main.cached(block) ? 1 : this.#runFrom(position));
    let count = 0;
    for (; position < wanted.length && tidBlock(wanted[position]!) === block; position++) {
      const named = tidOffset(wanted[position]!);
      const isWholePage = named === 0 && this.options.fromIndex;
      for (let root = isWholePage ? 1 : named, last = isWholePage ? lineCount(frame) : named; root <= last; root++) {
        const line = this.#lineFor(frame, root);
        if (line === NO_LINE) continue;
        this.offsets[count] = itemPosition(frame, line);
        this.tids[count++] = makeTid(block, line);
      }
    }
    this.#position = position;
    const { fromIndex, index = this.heap } = this.options;
    if (fromIndex) index.file.activity.readBy(this.snapshot.transaction).indexRows += count;
    this.offer(frame, count);
  }

  #lineFor(frame: Frame, line: number): number {
    const { snapshot, options, serializableReads: reads } = this;
    if (options.fromIndex) return reads ? reads.fetchInChain(frame, line) : visibleInChain(snapshot, frame, line);
    if (!holdsTuple(frame, line)) return NO_LINE;
    if (options.anyVersion) return line;
    return (reads ? reads.fetch(frame, line) : isVisibleTo(snapshot, frame, itemPosition(frame, line)))
      ? line
      : NO_LINE;
  }

  /** How many consecutive pages the list names from `position` on. */
  #runFrom(position: number): number {
    const first = tidBlock(this.#wanted[position]!);
    let pages = 1;
    while (++position < this.#wanted.length && pages < this.heap.file.cache.readAhead) {
      const distance = tidBlock(this.#wanted[position]!) - first;
      if (distance === pages) pages++;
      else if (distance !== pages - 1) break;
    }
    return pages;
  }
}
