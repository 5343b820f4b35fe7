/**
 * A relation's forks, and the one way to change them.
 *
 * Doing is redoing: a change is a WAL record, applied here by the function that the buffer pool will replay it with.
 * A temporary relation is changed by the same records, which are then thrown away.
 */
import { Stall, type Transaction, type WalWriter, retrying } from '@quintet/concurrency';
import {
  Fork,
  PAGE_SIZE,
  type PageImage,
  RESOURCE_MANAGERS,
  type RelFileNode,
  type WalRecord,
  createForkRecord,
  mapTruncations,
  pageImageRecord,
  pageLower,
  pageLsn,
  pageUpper,
  referTo,
  setPageLsn,
  truncateRecord,
} from '@quintet/format';
import {
  INVALID_LSN,
  INVALID_XID,
  type Lsn,
  type Task,
  type Xid,
  waitFor,
  waitUninterruptibly,
} from '@quintet/runtime';
import { ForkFile } from './fork-file.ts';
import type { Frame } from './frame.ts';
import type { PageCache } from './page-cache.ts';

export interface RelationFiles {
  readonly node: RelFileNode;
  /** It has no WAL, and never leaves the frontend. */
  readonly temporary: boolean;
}

export interface LoggingOptions {
  readonly fullPageWrites?: boolean;
  /** `wal_consistency_checking`: every record carries its pages, for replay to compare with its own. */
  readonly consistencyChecking?: boolean;
}

export class RelationFile {
  readonly main: ForkFile;
  readonly freeSpaceMap: ForkFile;
  readonly visibilityMap: ForkFile;
  /** The transaction or subtransaction that made it, if that was in this frontend. */
  creator = INVALID_XID;
  readonly #wal: WalWriter;

  constructor(
    readonly cache: PageCache,
    readonly files: RelationFiles,
    private readonly logging: LoggingOptions,
    private readonly onGone: () => void,
  ) {
    this.main = new ForkFile(cache, files.node, Fork.main, files.temporary);
    this.freeSpaceMap = new ForkFile(cache, files.node, Fork.freeSpaceMap, files.temporary);
    this.visibilityMap = new ForkFile(cache, files.node, Fork.visibilityMap, files.temporary);
    this.#wal = cache.cluster.wal;
  }

  /** In the order of their numbers. */
  get forks(): readonly ForkFile[] {
    return [this.main, this.freeSpaceMap, this.visibilityMap];
  }

  get congested(): boolean {
    return !this.files.temporary && this.#wal.congestion !== undefined;
  }

  /** Stalls while the log is too far ahead of its disk or its replay. */
  admit(): void {
    if (this.congested) throw new Stall(() => waitFor(this.#wal.congestion ?? Promise.resolve(), 'IO:WALWrite'));
  }

  /** The first step of a change, which gives the id to put on it. May stall. */
  beginChange(transaction: Transaction): Xid {
    this.admit();
    return transaction.xidForChange();
  }

  /** `frames` are the pages of the record's blocks, in order. Never stalls. Returns the record's end. */
  apply(record: WalRecord, frames: readonly Frame[]): Lsn {
    const manager = RESOURCE_MANAGERS[record.resourceManager]!;
    const { fullPageWrites = true, consistencyChecking = false } = this.logging;
    for (let index = 0; index < frames.length; index++) {
      const block = record.blocks[index]!;
      const frame = frames[index]!;
      // After a torn write, replay has nothing to build on but the first image since the checkpoint.
      const mayBeTorn = fullPageWrites && !block.willInit && pageLsn(frame) <= this.#wal.redoLsn;
      manager.redo(record, block, frame);
      if ((mayBeTorn || consistencyChecking) && !this.files.temporary) block.image = imageOf(frame, mayBeTorn);
    }
    const lsn = this.#log(record, frames);
    const implied = manager.impliedChanges?.(record);
    if (implied?.length) for (const change of implied) this.#follow(this.visibilityMap, change, lsn);
    return lsn;
  }

  /** Logs a page that was built in place. */
  logPage(xid: Xid, frame: Frame): void {
    const block = referTo(0, frame);
    block.image = imageOf(frame, true);
    this.#log(pageImageRecord(xid, [block]), [frame]);
  }

  *create(transaction: Transaction): Task<void> {
    const { node, temporary } = this.files;
    const xid = yield* retrying(() => this.beginChange(transaction));
    const lsn = this.#log(createForkRecord(xid, node, Fork.main), []);
    for (const fork of this.forks) fork.cut(0, lsn);
    this.creator = xid;
    if (!temporary) transaction.dropFilesOn('abort', node);
    transaction.onAbort(() => this.#forget());
  }

  *drop(transaction: Transaction): Task<void> {
    yield* retrying(() => this.beginChange(transaction));
    if (!this.files.temporary) transaction.dropFilesOn('commit', this.files.node);
    transaction.onCommit(() => this.#forget());
  }

  /** Keeps the first `blocks` blocks. Nobody else may be using the relation. */
  *truncate(blocks: number): Task<void> {
    const lsn = this.#log(truncateRecord(INVALID_XID, this.files.node, blocks), []);
    this.main.cut(blocks, lsn);
    for (const { fork, blocks: mapBlocks, straddling } of mapTruncations(blocks)) {
      const map = this.forks[fork]!;
      map.cut(mapBlocks, lsn);
      if (straddling) this.#follow(map, straddling, lsn);
    }
    if (lsn > this.#wal.durableLsn) yield* waitUninterruptibly(this.#wal.flush(lsn), 'IO:WALSync');
  }

  /** Makes a change that replay will make without the record listing the page. */
  #follow(file: ForkFile, change: { readonly block: number; apply(page: Frame): void }, lsn: Lsn): void {
    const frame = file.cached(change.block);
    if (!frame) return file.noteWritten(change.block, lsn);
    change.apply(frame);
    frame.writtenLsn = lsn;
  }

  #log(record: WalRecord, frames: readonly Frame[]): Lsn {
    if (this.files.temporary) {
      for (const frame of frames) frame.dirty = true;
      return INVALID_LSN;
    }
    const { usage } = this.cache;
    const start = this.#wal.insertLsn;
    const lsn = this.#wal.insert(record);
    usage.walRecords++;
    usage.walBytes += lsn - start;
    for (let index = 0; index < frames.length; index++) {
      const frame = frames[index]!;
      if (record.blocks[index]!.image) usage.walImages++;
      setPageLsn(frame, lsn);
      frame.file!.noteBlock(frame.block);
      frame.writtenLsn = lsn;
    }
    return lsn;
  }

  #forget(): void {
    for (const fork of this.forks) fork.cut(0, INVALID_LSN);
    this.onGone();
  }
}

function imageOf(frame: Frame, apply: boolean): PageImage {
  // The maps keep their contents where other pages have their hole.
  const holeLength = frame.fork === Fork.main ? pageUpper(frame) - pageLower(frame) : 0;
  const holeOffset = holeLength > 0 ? pageLower(frame) : 0;
  const bytes = Buffer.allocUnsafe(PAGE_SIZE - holeLength);
  frame.bytes.copy(bytes, 0, 0, holeOffset);
  frame.bytes.copy(bytes, holeOffset, holeOffset + holeLength);
  return { bytes, holeOffset, holeLength, apply };
}
