/**
 * A relation's forks, and the one way to change them.
 *
 * Doing is redoing: a change is a WAL record, applied here by the function that the buffer pool will replay it with.
 * A temporary or unlogged relation is changed by the same records, which are then thrown away. An unlogged one logs only
 * what makes, cuts and drops its files, and its init fork: the empty state that it goes back to after a crash.
 */
import { Stall, type Transaction, type WalWriter, retrying } from '@quintet/concurrency';
import {
  type CompressionMethod,
  compress,
  Fork,
  PAGE_SIZE,
  type PageImage,
  RESOURCE_MANAGERS,
  type RelFileNode,
  TruncateFlag,
  type WalRecord,
  XlogRecordKind,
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
  SqlError,
  type Task,
  type TimeSlice,
  type Xid,
  waitFor,
  waitUninterruptibly,
} from '@quintet/runtime';
import { ForkFile } from './fork-file.ts';
import type { Frame } from './frame.ts';
import type { PageCache } from './page-cache.ts';
import { RelationActivity } from '../heap/activity.ts';

export interface RelationFiles {
  readonly node: RelFileNode;
  /** It has no WAL, and never leaves the frontend. */
  readonly temporary: boolean;
  readonly unlogged?: boolean | undefined;
  /** Where its use is counted. */
  readonly activity?: RelationActivity | undefined;
}

export interface LoggingOptions {
  readonly fullPageWrites?: boolean;
  /** `wal_log_hints`. */
  readonly logHints?: boolean;
  /** `wal_compression`. */
  readonly imageCompression?: CompressionMethod | undefined;
  /** `wal_consistency_checking`: every record carries its pages, for replay to compare with its own. */
  readonly consistencyChecking?: boolean;
}

export class RelationFile {
  readonly main: ForkFile;
  readonly freeSpaceMap: ForkFile;
  readonly visibilityMap: ForkFile;
  readonly init: ForkFile;
  /** Whether changes to its pages are in the WAL. */
  readonly logged: boolean;
  /** The transaction or subtransaction that made it, if that was in this frontend. */
  creator = INVALID_XID;
  activity = new RelationActivity();

  constructor(
    readonly cache: PageCache,
    readonly files: RelationFiles,
    private readonly logging: LoggingOptions,
    private readonly onGone: () => void,
  ) {
    this.main = new ForkFile(cache, files.node, Fork.main, files.temporary, this.activity.counts);
    this.freeSpaceMap = new ForkFile(cache, files.node, Fork.freeSpaceMap, files.temporary, this.activity.counts);
    this.visibilityMap = new ForkFile(cache, files.node, Fork.visibilityMap, files.temporary, this.activity.counts);
    this.init = new ForkFile(cache, files.node, Fork.init, files.temporary, this.activity.counts);
    this.logged = !files.temporary && !files.unlogged;
    // What the writer has in an unlogged relation, no log tells.
    if (files.unlogged && cache.cluster.isReplaying) this.cut(0, INVALID_LSN);
    if (logging.logHints && this.logged) this.main.onHint = (frame) => this.#logHints(frame);
  }

  /** In the order of their numbers. */
  get forks(): readonly ForkFile[] {
    return [this.main, this.freeSpaceMap, this.visibilityMap, this.init];
  }

  /** A relation's counts outlast its files. */
  countIn(activity: RelationActivity): void {
    this.activity = activity;
    for (const fork of this.forks) fork.counts = activity.counts;
  }

  get congested(): boolean {
    return this.#congestion !== undefined;
  }

  /** Stalls while the log is too far ahead of its disk or its replay, or too many unlogged pages are on their way. */
  admit(): void {
    this.#checkWritable();
    if (this.congested) throw new Stall(() => waitFor(this.#congestion ?? Promise.resolve(), 'IO:WALWrite'));
  }

  /** The first step of a change, which gives the id to put on it. May stall. */
  beginChange(transaction: Transaction): Xid {
    this.admit();
    return transaction.xidForChange();
  }

  /** `frames` are the pages of the record's blocks, in order. Never stalls. Returns the record's end. */
  apply(record: WalRecord, frames: readonly Frame[]): Lsn {
    this.#checkWritable();
    const manager = RESOURCE_MANAGERS[record.resourceManager]!;
    const { consistencyChecking = false } = this.logging;
    const fullPageWrites = this.logging.fullPageWrites !== false || this.#wal.forcesImages === true;
    for (let index = 0; index < frames.length; index++) {
      const block = record.blocks[index]!;
      const frame = frames[index]!;
      // After a torn write, replay has nothing to build on but the first image since the checkpoint.
      const mayBeTorn = fullPageWrites && !block.willInit && pageLsn(frame) <= this.#wal.redoLsn;
      manager.redo(record, block, frame);
      if ((mayBeTorn || consistencyChecking) && this.logged)
        block.image = imageOf(frame, mayBeTorn, this.logging.imageCompression);
    }
    const lsn = this.#log(record, frames);
    const implied = manager.impliedChanges?.(record);
    if (implied?.length) for (const change of implied) this.#follow(this.visibilityMap, change, lsn);
    return lsn;
  }

  /** Logs a page that was built in place. */
  logPage(xid: Xid, frame: Frame): void {
    const block = referTo(0, frame);
    block.image = imageOf(frame, true, this.logging.imageCompression);
    this.#log(pageImageRecord(xid, [block]), [frame]);
  }

  *create(transaction: Transaction): Task<void> {
    const { node, temporary } = this.files;
    const xid = yield* retrying(() => this.beginChange(transaction));
    const lsn = this.#log(createForkRecord(xid, node, Fork.main), []);
    if (this.files.unlogged) this.#log(createForkRecord(xid, node, Fork.init), []);
    for (const fork of this.forks) fork.cut(0, lsn);
    this.creator = xid;
    if (!temporary) transaction.dropFilesOn('abort', node);
    transaction.onAbort(() => this.forget());
  }

  *drop(transaction: Transaction): Task<void> {
    yield* retrying(() => this.beginChange(transaction));
    if (!this.files.temporary) transaction.dropFilesOn('commit', this.files.node);
    transaction.onCommit(() => this.forget());
  }

  /** Keeps the first `blocks` blocks. Nobody else may be using the relation. */
  *truncate(blocks: number): Task<void> {
    const lsn = this.#log(truncateRecord(INVALID_XID, this.files.node, blocks), []);
    if (!this.files.temporary) this.cache.cluster.failpoints.reach('truncation.logged');
    this.cut(blocks, lsn);
    if (lsn > this.#wal.durableLsn) yield* waitUninterruptibly(this.#wal.flush(lsn), 'IO:WALSync');
  }

  /** Follows the record, ending at `lsn`, that truncates it. */
  cut(blocks: number, lsn: Lsn): void {
    this.main.cut(blocks, lsn);
    for (const { fork, blocks: mapBlocks, straddling } of mapTruncations(blocks)) {
      const map = this.forks[fork]!;
      map.cut(mapBlocks, lsn);
      if (straddling) this.#follow(map, straddling, lsn);
    }
  }

  /** Nobody else may be using the relation. */
  *truncateVisibilityMap(): Task<void> {
    const lsn = this.#log(truncateRecord(INVALID_XID, this.files.node, 0, TruncateFlag.visibilityMap), []);
    this.visibilityMap.cut(0, lsn);
    if (lsn > this.#wal.durableLsn) yield* waitUninterruptibly(this.#wal.flush(lsn), 'IO:WALSync');
  }

  /** Makes the main fork's first page, which must be cached, all that an unlogged relation has after a crash. */
  saveInitPage(xid: Xid): void {
    if (this.files.unlogged) this.#copyPage(xid, this.main.cached(0)!, this.init);
  }

  /** Takes an unlogged relation back to its init fork. Nobody else may be using it. */
  *reset(slice: TimeSlice): Task<void> {
    yield* this.truncate(0);
    yield* this.#copyFork(INVALID_XID, slice, this.init, this.main);
  }

  /** Creates the relation as a copy of one that nobody is changing, page for page. */
  *createFrom(transaction: Transaction, source: RelationFile): Task<void> {
    yield* this.create(transaction);
    for (const [fork, target] of this.forks.entries()) {
      yield* this.#copyFork(this.creator, transaction.backend.slice, source.forks[fork]!, target);
    }
  }

  *#copyFork(xid: Xid, slice: TimeSlice, source: ForkFile, target: ForkFile): Task<void> {
    const blocks = yield* retrying(() => source.size());
    for (let block = 0; block < blocks; block++) {
      yield* retrying(() => {
        this.admit();
        this.#copyPage(xid, source.page(block, this.cache.readAhead), target);
      });
      if (slice.expired) yield* slice.pause();
    }
  }

  #copyPage(xid: Xid, original: Frame, target: ForkFile): void {
    const copy = target.overwrite(original.pin().block);
    original.release();
    copy.bytes.set(original.bytes);
    if (target === this.freeSpaceMap) copy.dirty = true;
    else this.logPage(xid, copy);
  }

  /** A page that differed from the writer's could not take the writer's next change. */
  #checkWritable(): void {
    if (this.cache.cluster.isReplaying)
      throw new SqlError('read_only_sql_transaction', 'cannot make changes during recovery');
  }

  get #wal(): WalWriter {
    return this.cache.cluster.wal;
  }

  get #congestion(): Promise<void> | undefined {
    if (this.logged) return this.#wal.congestion;
    return this.files.temporary ? undefined : this.cache.cluster.pages.congestion;
  }

  /** Makes a change that replay will make without the record listing the page. */
  #follow(file: ForkFile, change: { readonly block: number; apply(page: Frame): void }, lsn: Lsn): void {
    const frame = file.cached(change.block);
    if (!frame) return file.noteWritten(change.block, lsn);
    change.apply(frame);
    frame.writtenLsn = lsn;
  }

  #logHints(frame: Frame): void {
    if (pageLsn(frame) > this.#wal.redoLsn || this.cache.cluster.isReplaying) return;
    const block = referTo(0, frame);
    block.image = imageOf(frame, true, this.logging.imageCompression);
    this.#log({ ...pageImageRecord(INVALID_XID, [block]), info: XlogRecordKind.pageImageForHint }, [frame]);
  }

  #log(record: WalRecord, frames: readonly Frame[]): Lsn {
    if (!this.logged && (this.files.temporary || frames.some(({ file }) => file !== this.init))) {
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

  /** For when its files are gone. */
  forget(): void {
    for (const fork of this.forks) fork.cut(0, INVALID_LSN);
    this.onGone();
  }
}

function imageOf(frame: Frame, apply: boolean, compression: CompressionMethod | undefined): PageImage {
  // The maps keep their contents where other pages have their hole.
  const holeLength = frame.fork === Fork.main ? pageUpper(frame) - pageLower(frame) : 0;
  const holeOffset = holeLength > 0 ? pageLower(frame) : 0;
  const bytes = Buffer.allocUnsafe(PAGE_SIZE - holeLength);
  frame.bytes.copy(bytes, 0, 0, holeOffset);
  frame.bytes.copy(bytes, holeOffset, holeOffset + holeLength);
  const compressed = compression && compress(compression, bytes);
  const image = { bytes, holeOffset, holeLength, apply };
  return compressed ? { ...image, bytes: compressed, compression } : image;
}
