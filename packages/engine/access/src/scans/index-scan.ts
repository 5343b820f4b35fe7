/**
 * Scans in the order of an index. Each takes what it wants of a leaf in one step and holds nothing of the index
 * afterwards. An entry that is removed meanwhile can only lead to a tuple that is too new for the snapshot.
 */
import { type Snapshot, pageTarget } from '@quintet/concurrency';
import {
  type Page,
  type Tid,
  Visibility,
  itemLength,
  itemPosition,
  makeTid,
  tidBlock,
  tidOffset,
  visibilityMapBlock,
  visibilityOf,
} from '@quintet/format';
import type { Value } from '@quintet/types';
import type { BTree } from '../btree/btree.ts';
import { type Bound, LeafCursor } from '../btree/leaf-cursor.ts';
import type { Frame } from '../cache/frame.ts';
import type { Heap } from '../heap/heap.ts';
import { NO_LINE, isChainDead, visibleInChain } from '../heap/hot-chain.ts';
import { tupleOver } from '../tuples/tuple-layout.ts';
import { Scan } from './scan.ts';
import type { RelationActivity } from '../heap/activity.ts';

export class IndexScan extends Scan {
  protected readonly cursor: LeafCursor;
  readonly #activity: RelationActivity;
  /** The next of the cursor's entries. */
  protected position = 0;
  /** How many of them are ready. */
  protected end = 0;

  constructor(tree: BTree, heap: Heap, snapshot: Snapshot, columns: readonly number[], backward: boolean) {
    super(heap, snapshot, columns);
    this.cursor = new LeafCursor(tree, backward, snapshot.transaction);
    this.#activity = tree.file.activity;
  }

  /** See `LeafCursor.restart`. */
  restart(equal: readonly Value[], lower?: Bound, upper?: Bound, notNull = false): void {
    this.rewind();
    this.cursor.restart(equal, lower, upper, notNull);
    this.position = this.end = 0;
    this.#activity.readBy(this.snapshot.transaction).indexScans++;
  }

  protected fill(): void {
    const { cursor } = this;
    if (this.position === this.end) {
      const leaf = cursor.read();
      if (!leaf) {
        this.done = true;
        return;
      }
      this.noteLeaf(leaf);
      cursor.advance(leaf);
      this.position = 0;
      this.end = cursor.count;
    }
    if (this.position < this.end) this.fillFromEntries();
  }

  /** Called while the cursor's entries are still on `leaf`. May stall. */
  protected noteLeaf(_leaf: Frame): void {}

  protected fillFromEntries(): void {
    const entries = this.cursor.tids;
    const block = tidBlock(entries[this.position]!);
    const frame = this.heap.visit(block);
    let count = 0;
    let position = this.position;
    for (; position < this.end && tidBlock(entries[position]!) === block; position++) {
      const line = this.visibleLine(frame, position);
      if (line === NO_LINE) continue;
      this.offsets[count] = itemPosition(frame, line);
      this.tids[count++] = makeTid(block, line);
    }
    this.moveTo(position, count);
    this.offer(frame, count);
  }

  /** The entries before `position` have been read, and have led to so many rows of the heap. */
  protected moveTo(position: number, fetchedRows: number): void {
    const counts = this.#activity.readBy(this.snapshot.transaction);
    counts.indexEntries += position - this.position;
    counts.indexRows += fetchedRows;
    this.position = position;
  }

  /** Marks the entry dead if it leads to nothing that anyone can see, to spare later scans the visit. */
  protected visibleLine(frame: Frame, entry: number): number {
    const root = tidOffset(this.cursor.tids[entry]!);
    const reads = this.serializableReads;
    const line = reads ? reads.fetchInChain(frame, root) : visibleInChain(this.snapshot, frame, root);
    if (line !== NO_LINE) return line;
    const { transaction } = this.snapshot;
    // The writer's copy would not get the mark, and redo must find the same page here as there.
    if (transaction.manager.cluster.isReplaying) return line;
    const horizon = this.heap.descriptor.temporary ? transaction.ownHorizon : undefined;
    if (isChainDead(transaction.manager, frame, root, horizon)) this.cursor.kill(this.heap, entry);
    return line;
  }
}

/** Hands over index tuples, and visits the heap only where the visibility map does not vouch for the page. */
export class IndexOnlyScan extends IndexScan {
  heapFetches = 0;
  #copy: Page | undefined;
  readonly #positions: number[] = [];
  readonly #vouched: boolean[] = [];

  /** The map is asked now: later it might speak of a page from which VACUUM has removed these very entries' tuples. */
  protected override noteLeaf(leaf: Frame): void {
    const { count, lines, tids } = this.cursor;
    if (count === 0) return;
    const reads = this.serializableReads;
    let start = Infinity;
    let end = 0;
    for (let entry = 0; entry < count; entry++) {
      const samePage = entry > 0 && tidBlock(tids[entry]!) === tidBlock(tids[entry - 1]!);
      this.#vouched[entry] = samePage ? this.#vouched[entry - 1]! : this.#isAllVisible(tids[entry]!);
      // The tuple's own line is not known without a visit, since the entry names the root of its chain.
      if (reads && this.#vouched[entry]) reads.reader.lock(reads.table, pageTarget(tidBlock(tids[entry]!)));
      const position = (this.#positions[entry] = itemPosition(leaf, lines[entry]!));
      start = Math.min(start, position);
      end = Math.max(end, position + itemLength(leaf, lines[entry]!));
    }
    for (let entry = 0; entry < count; entry++) this.#positions[entry]! -= start;
    this.#copy = tupleOver(Buffer.from(leaf.bytes.subarray(start, end)));
  }

  /** A batch visits at most one heap page, so that a stall loses little work. */
  protected override fillFromEntries(): void {
    let frame: Frame | undefined;
    let count = 0;
    let fetches = 0;
    let fetchedRows = 0;
    let position = this.position;
    for (; position < this.end; position++) {
      const tid = this.cursor.tids[position]!;
      if (!this.#vouched[position]) {
        if (frame && frame.block !== tidBlock(tid)) break;
        frame ??= this.heap.visit(tidBlock(tid));
        fetches++;
        if (this.visibleLine(frame, position) === NO_LINE) continue;
        fetchedRows++;
      }
      this.offsets[count] = this.#positions[position]!;
      this.tids[count++] = tid;
    }
    this.moveTo(position, fetchedRows);
    this.heapFetches += fetches;
    this.show(this.#copy!, count);
  }

  #isAllVisible(tid: Tid): boolean {
    const map = this.heap.file.visibilityMap;
    const block = visibilityMapBlock(tidBlock(tid));
    return block < map.size() && (visibilityOf(map.page(block), tidBlock(tid)) & Visibility.allVisible) !== 0;
  }
}
