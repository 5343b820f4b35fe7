/**
 * What all scans share. A scan hands over batches of visible tuples, each on one page, and is plain synchronous code
 * until it must wait:
 *
 *     while (scan.next() || (!scan.done && (yield* scan.resume()))) {
 *       for (let i = 0; i < scan.count; i++) read(scan.bytes, scan.view, scan.offsets[i]);
 *     }
 *
 * The batch's page is pinned, so the loop may wait, or change the table. Reading a column never waits: a tuple with
 * values out of line comes as a batch of its own, copied, with those that were asked for fetched.
 */
import { type Snapshot, Stall, asStall, retryAfter } from '@quintet/concurrency';
import type { Page, Tid } from '@quintet/format';
import type { Task } from '@quintet/runtime';
import type { Frame } from '../cache/frame.ts';
import type { Heap } from '../heap/heap.ts';
import { SerializableReads } from '../heap/serializable-reads.ts';
import { hasExternal } from '../tuples/stored-varlena.ts';
import { MISSING_POSITION, tupleOver } from '../tuples/tuple-layout.ts';

const NO_PAGE = tupleOver(Buffer.alloc(0));
const STEPS_BETWEEN_CLOCK_READS = 8;

/** A batch that is being handed over one tuple at a time. */
interface ToastedBatch {
  readonly page: Page;
  readonly offsets: readonly number[];
  readonly tids: readonly Tid[];
  next: number;
  inlined: Page | undefined;
}

export abstract class Scan implements Page {
  count = 0;
  /** The tuples' positions in `bytes`. */
  readonly offsets: number[] = [];
  readonly tids: Tid[] = [];
  bytes = NO_PAGE.bytes;
  view = NO_PAGE.view;
  done = false;
  #pinned: Frame | undefined = undefined;
  #stall: Stall | undefined = undefined;
  #toasted: ToastedBatch | undefined = undefined;
  #readsVarlenas: boolean | undefined = undefined;
  #steps = 0;

  constructor(
    protected readonly heap: Heap,
    protected readonly snapshot: Snapshot,
    /** The heap's columns that will be read. */
    private readonly columns: readonly number[],
  ) {}

  /**
   * Takes one short step: sets `done`, or offers a batch, which may be empty. It is an attempt, so it moves on only
   * after the last thing that can stall.
   */
  protected abstract fill(): void;

  /** False at the end, and when the scan must wait. */
  next(): boolean {
    try {
      while (!this.done) {
        if (++this.#steps % STEPS_BETWEEN_CLOCK_READS === 0 && this.#mustPause()) return false;
        if (this.#step()) return true;
      }
    } catch (thrown) {
      this.#stall = asStall(thrown);
    }
    return false;
  }

  /** Waits, and does what `next` could not. False only at the end. */
  *resume(): Task<boolean> {
    while (!this.done) {
      const stall = this.#stall;
      this.#stall = undefined;
      if ((stall && (yield* retryAfter(stall, () => this.#step()))) || this.next()) return true;
    }
    return false;
  }

  /** A copy of a column of one of the batch's tuples as it lies in the heap, be it compressed or a TOAST pointer. */
  storedForm(position: number, column: number): Buffer | null {
    const { layout } = this.heap;
    const batch = this.#toasted;
    const positions = batch
      ? layout.locate(batch.page, batch.offsets[batch.next - 1]!)
      : layout.locate(this, this.offsets[position]!);
    const isMissing = positions.starts[column] === MISSING_POSITION;
    const stored = (isMissing ? layout.locate(layout.form([], positions), 0) : positions).stored(column);
    return stored && Buffer.from(stored);
  }

  close(): void {
    this.#pinned?.release();
    this.#pinned = this.#toasted = this.#stall = undefined;
    this.count = 0;
  }

  /** Asked anew at each step, since a snapshot can turn out to be safe at any wait. */
  protected get serializableReads(): SerializableReads | undefined {
    return SerializableReads.of(this.snapshot, this.heap.descriptor.lockedAs);
  }

  protected rewind(): void {
    this.close();
    this.done = false;
  }

  /** Hands over the first `count` of `offsets` and `tids`. */
  protected offer(frame: Frame, count: number): void {
    if (count === 0) return;
    this.#pinned = frame.pin();
    this.show(frame, count);
  }

  protected show(page: Page, count: number): void {
    this.bytes = page.bytes;
    this.view = page.view;
    this.count = count;
  }

  #mustPause(): boolean {
    const { slice } = this.snapshot.transaction.backend;
    if (!slice.expired) return false;
    this.#stall = new Stall(() => slice.pause());
    return true;
  }

  #step(): boolean {
    if (this.#toasted && this.#toasted.next < this.#toasted.tids.length) return this.#nextToasted(this.#toasted);
    this.close();
    this.fill();
    if (!this.#needsToast()) return this.count > 0;
    const offsets = this.offsets.slice(0, this.count);
    const tids = this.tids.slice(0, this.count);
    return this.#nextToasted((this.#toasted = { page: this.#pinned!, offsets, tids, next: 0, inlined: undefined }));
  }

  #needsToast(): boolean {
    if (!this.heap.toast || !this.#pinned) return false;
    this.#readsVarlenas ??= this.columns.some((column) => this.heap.layout.disks[column]!.length < 0);
    if (!this.#readsVarlenas) return false;
    for (let index = 0; index < this.count; index++) if (hasExternal(this, this.offsets[index]!)) return true;
    return false;
  }

  #nextToasted(batch: ToastedBatch): true {
    const { heap, columns } = this;
    const { page, inlined } = batch;
    const tuple = batch.offsets[batch.next]!;
    if (!inlined && hasExternal(page, tuple)) {
      throw new Stall(function* () {
        batch.inlined = yield* heap.toast!.inline(heap.layout, page, tuple, columns);
      });
    }
    this.offsets[0] = inlined ? 0 : tuple;
    this.tids[0] = batch.tids[batch.next++]!;
    this.show(inlined ?? page, 1);
    batch.inlined = undefined;
    return true;
  }
}
