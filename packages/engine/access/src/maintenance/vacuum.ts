/**
 * VACUUM, beside readers and writers.
 *
 * A line may be reused only when no index points to it. So the first pass prunes and freezes each page and notes its
 * dead lines, then the indexes lose their entries for those, and then a second pass frees them. Pages that are visible
 * to everyone are marked in the visibility map, and the next VACUUM skips them. Empty pages at the end are cut off.
 */
import { type FrozenIds, type Transaction, retrying } from '@quintet/concurrency';
import {
  type FreezePlan,
  LineState,
  PageFlag,
  type Tid,
  Visibility,
  hasPageFlag,
  heapFreezeRecord,
  heapVacuumRecord,
  heapVisibleRecord,
  isNewPage,
  itemPosition,
  lineCount,
  lineState,
  tidBlock,
  tidOffset,
  tupleXmin,
  visibilityMapBlock,
  xidPrecedes,
} from '@quintet/format';
import { INVALID_XID, type Oid, type Task, type TimeSlice, type Xid } from '@quintet/runtime';
import type { Frame } from '../cache/frame.ts';
import type { RelationFile } from '../cache/relation-file.ts';
import { recordFreeSpace, rewindFreeSpace } from '../heap/free-space-map.ts';
import type { Heap } from '../heap/heap.ts';
import { roomOn } from '../heap/placement.ts';
import { prune } from '../heap/prune.ts';
import { Fate, fateOf } from '../heap/visibility.ts';
import type { IndexFile } from '../indexes/index-file.ts';
import { Freezer, hasFrozenXmin } from './freeze.ts';
import { truncateHeap } from './truncation.ts';
import { allowedBits, mapBits } from './visibility-map.ts';

export interface VacuumOptions {
  readonly transaction: Transaction;
  /** Ids older than the horizon by this many are frozen. */
  readonly freezeMinAge: number;
  readonly multiXactFreezeMinAge: number;
  /** The map's bits that let a page be skipped. Zero to visit every page. */
  readonly skip: number;
  /** Without it, dead lines stay, and so do their index entries. With `auto` they stay if they are very few. */
  readonly cleanIndexes: boolean | 'auto';
  /** The relation to lock in order to cut off empty pages, or undefined to leave them. */
  readonly truncate: Oid | undefined;
  /** For the list of dead lines. When it is full the indexes are cleaned, and the first pass goes on. */
  readonly memoryBytes: number;
  /** May slow down all the work that keeps nobody waiting. */
  pace?(work: Task<void>): Task<void>;
  /** Is given, at the start, the way to see how far it has come. */
  watch?(look: () => VacuumProgress): void;
}

export interface VacuumProgress {
  readonly phase: 'scanning heap' | 'vacuuming indexes' | 'vacuuming heap' | 'cleaning up indexes' | 'truncating heap';
  readonly totalBlocks: number;
  /** These two are where the passes have come to, and so include the blocks that were skipped. */
  readonly scannedBlocks: number;
  readonly vacuumedBlocks: number;
  readonly indexScans: number;
  readonly maxDeadLines: number;
  readonly deadLines: number;
}

export class VacuumReport {
  blocks = 0;
  scannedBlocks = 0;
  truncatedBlocks = 0;
  allVisibleBlocks = 0;
  horizon = INVALID_XID;
  /** These count the scanned blocks only. */
  liveTuples = 0;
  removedTuples = 0;
  recentlyDeadTuples = 0;
  /** Those that are left for the next VACUUM. */
  deadLines = 0;
  /** The oldest ids that are left, unless a page was skipped that may have older ones. */
  frozen: FrozenIds | undefined;
  indexScans = 0;
  /** For each index, if they were scanned. */
  indexTuples: (number | undefined)[] = [];
}

/** To skip fewer pages would gain nothing over reading ahead. */
const MIN_SKIPPED_RUN = 32;
const BYTES_PER_DEAD_LINE = 16;
/** A pass over every index is not worth it for dead lines on fewer of the pages than this. */
const NEGLIGIBLE_SHARE = 0.02;

export function vacuum(heap: Heap, indexes: readonly IndexFile[], options: VacuumOptions): Task<VacuumReport> {
  return new Vacuum(heap, indexes, options).run();
}

class Vacuum {
  readonly #report = new VacuumReport();
  readonly #file: RelationFile;
  readonly #slice: TimeSlice;
  readonly #horizon: Xid;
  readonly #deadLines = new Map<number, number[]>();
  readonly #freezer: Freezer;
  readonly #progress = {
    phase: 'scanning heap' as VacuumProgress['phase'],
    totalBlocks: 0,
    scannedBlocks: 0,
    vacuumedBlocks: 0,
  };
  #deadCount = 0;
  /** The blocks from here on were seen to hold no tuple. */
  #blocksInUse = 0;

  constructor(
    private readonly heap: Heap,
    private readonly indexes: readonly IndexFile[],
    private readonly options: VacuumOptions,
  ) {
    this.#file = heap.file;
    this.#slice = options.transaction.backend.slice;
    const { manager } = options.transaction;
    this.#report.horizon = this.#horizon = heap.descriptor.temporary ? options.transaction.ownHorizon : manager.horizon;
    this.#freezer = new Freezer(manager, options.freezeMinAge, options.multiXactFreezeMinAge);
  }

  *run(): Task<VacuumReport> {
    const report = this.#report;
    const { pace = (work) => work, transaction, truncate, watch, memoryBytes } = this.options;
    const maxDeadLines = Math.floor(memoryBytes / BYTES_PER_DEAD_LINE);
    watch?.(() => ({ ...this.#progress, indexScans: report.indexScans, maxDeadLines, deadLines: this.#deadCount }));
    yield* pace(this.#clean());
    if (truncate !== undefined) {
      this.#progress.phase = 'truncating heap';
      report.truncatedBlocks = yield* truncateHeap(this.heap, transaction, truncate, this.#blocksInUse);
    }
    this.heap.changes.placement.forgetTarget();

    report.blocks = yield* this.heap.blocks();
    for (let block = 0; block < report.blocks; block++) {
      const runEnd = yield* this.#endOfRun(block, report.blocks, Visibility.allVisible);
      report.allVisibleBlocks += runEnd - block;
      block = runEnd;
    }
    return report;
  }

  *#clean(): Task<void> {
    const report = this.#report;
    const { skip, cleanIndexes, memoryBytes } = this.options;
    const blocks = (this.#progress.totalBlocks = yield* this.heap.blocks());
    let skippedUnfrozen = false;
    for (let block = 0; block < blocks;) {
      // The last page is always read, since it tells whether there is anything to truncate.
      const runEnd = yield* this.#endOfRun(block, blocks - 1, skip);
      if (runEnd - block >= MIN_SKIPPED_RUN) {
        skippedUnfrozen ||= (yield* this.#endOfRun(block, runEnd, Visibility.allFrozen)) < runEnd;
        block = runEnd;
      }
      for (; block <= runEnd; block++) {
        yield* this.#step(() => this.#firstPass(block));
        this.#progress.scannedBlocks = block + 1;
        if (this.#deadCount * BYTES_PER_DEAD_LINE > memoryBytes) yield* this.#reclaim();
      }
    }
    if (!skippedUnfrozen) report.frozen = this.#freezer.oldestLeft;

    const negligible = report.indexScans === 0 && this.#deadLines.size < Math.floor(blocks * NEGLIGIBLE_SHARE);
    if (cleanIndexes === 'auto' && negligible) report.deadLines += this.#deadCount;
    else yield* this.#reclaim();
    Object.assign(this.#progress, { phase: 'cleaning up indexes', vacuumedBlocks: blocks });
    if (report.indexScans === 0 && cleanIndexes) {
      for (const index of this.indexes) if (index.tidy) yield* index.tidy(this.#slice);
    }
  }

  *#step<T>(attempt: () => T): Task<T> {
    if (this.#slice.expired) yield* this.#slice.pause();
    return yield* retrying(() => {
      this.#file.admit();
      return attempt();
    });
  }

  /** The first block from `block` that lacks `bits`, or `end`. */
  #endOfRun(block: number, end: number, bits: number): Task<number> {
    return retrying(() => {
      while (block < end && mapBits(this.heap, block) & bits) block++;
      return block;
    });
  }

  /** All that it does before the counting is safe to do again. */
  #firstPass(block: number): void {
    const file = this.#file;
    const { frame, removed } = prune(file, file.main.page(block, file.cache.readAhead), this.#horizon);
    this.#report.removedTuples += removed;

    const plans: FreezePlan[] = [];
    const dead: number[] = [];
    let holdsTuples = false;
    let live = 0;
    let recentlyDead = 0;
    for (let line = 1, count = lineCount(frame); line <= count; line++) {
      const state = lineState(frame, line);
      if (state === LineState.dead) dead.push(line);
      if (state !== LineState.normal) continue;
      holdsTuples = true;
      const fate = this.#fateAt(frame, line);
      if (fate === Fate.live || fate === Fate.deleting) live++;
      else if (fate === Fate.recentlyDead) recentlyDead++;
      const plan = this.#freezer.plan(frame, line);
      if (plan) plans.push(plan);
    }
    if (plans.length > 0) file.apply(heapFreezeRecord(frame, this.#freezer.cutoff, plans), [frame]);
    if (this.indexes.length === 0) this.#freeLines(frame, dead.splice(0));
    this.#updateMaps(frame);

    if (!this.options.cleanIndexes) this.#report.deadLines += dead.splice(0).length;
    if (dead.length > 0) this.#deadLines.set(block, dead);
    this.#deadCount += dead.length;
    if (holdsTuples) this.#blocksInUse = block + 1;
    this.#report.scannedBlocks++;
    this.#report.liveTuples += live;
    this.#report.recentlyDeadTuples += recentlyDead;
  }

  *#reclaim(): Task<void> {
    if (this.#deadCount === 0) return;
    const { failpoints } = this.#file.cache.cluster;
    failpoints.reach('vacuum.pruned');
    this.#progress.phase = 'vacuuming indexes';
    const isDead = (tid: Tid): boolean => this.#deadLines.get(tidBlock(tid))?.includes(tidOffset(tid)) ?? false;
    for (const [position, index] of this.indexes.entries()) {
      this.#report.indexTuples[position] = yield* index.vacuum(isDead, this.#slice);
      failpoints.reach('vacuum.index-cleaned');
    }
    this.#report.indexScans++;
    this.#progress.phase = 'vacuuming heap';
    const { main } = this.#file;
    for (const [block, lines] of this.#deadLines) {
      const ahead = this.#deadLines.has(block + 1) ? this.#file.cache.readAhead : 1;
      yield* this.#step(() => this.#freeLines(main.page(block, ahead), lines));
      failpoints.reach('vacuum.lines-freed');
      yield* this.#step(() => this.#updateMaps(main.page(block)));
      this.#progress.vacuumedBlocks = block + 1;
    }
    this.#progress.phase = 'scanning heap';
    this.#deadLines.clear();
    this.#deadCount = 0;
  }

  #freeLines(frame: Frame, lines: readonly number[]): void {
    if (lines.length > 0) this.#file.apply(heapVacuumRecord(frame, lines), [frame]);
  }

  #updateMaps(frame: Frame): void {
    const { freeSpaceMap, visibilityMap, logged } = this.#file;
    recordFreeSpace(freeSpaceMap, frame.block, roomOn(frame));
    rewindFreeSpace(freeSpaceMap, frame.block);
    // Without replay, nothing could clear the bits of a page of the map while that is evicted.
    if (!logged || isNewPage(frame)) return;
    const { bits, newestXmin } = this.#assess(frame);
    if (bits === 0 || (hasPageFlag(frame, PageFlag.allVisible) && !(bits & ~mapBits(this.heap, frame.block)))) return;
    const map = visibilityMap.page(visibilityMapBlock(frame.block));
    this.#file.apply(heapVisibleRecord(map, frame, newestXmin, bits), [map, frame]);
  }

  /** What the visibility map may promise of a page. */
  #assess(frame: Frame): { bits: number; newestXmin: Xid } {
    let bits: number = Visibility.both;
    let newestXmin = INVALID_XID;
    for (let line = lineCount(frame); line >= 1 && bits !== 0; line--) {
      bits &= allowedBits(this.options.transaction.manager, frame, line, this.#horizon);
      const tuple = itemPosition(frame, line);
      if (lineState(frame, line) !== LineState.normal || hasFrozenXmin(frame, tuple)) continue;
      const xmin = tupleXmin(frame, tuple);
      if (xidPrecedes(newestXmin, xmin)) newestXmin = xmin;
    }
    return { bits, newestXmin };
  }

  #fateAt(frame: Frame, line: number): Fate {
    return fateOf(this.options.transaction.manager, frame, itemPosition(frame, line), this.#horizon);
  }
}
