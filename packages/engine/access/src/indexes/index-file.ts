/** An open index of any method: all that the executor, VACUUM and DDL ask of one. */
import { type RelationKey, type Target, type Transaction, type Writer, retrying } from '@quintet/concurrency';
import type { Tid } from '@quintet/format';
import type { Task, TimeSlice } from '@quintet/runtime';
import type { Row, Value } from '@quintet/types';
import type { RelationFile, RelationFiles } from '../cache/relation-file.ts';
import type { Heap } from '../heap/heap.ts';
import type { BuildSource } from './table-rows.ts';

/**
 * `wait` waits for transactions that have yet to decide, and inserts nothing if there is a conflict.
 * `report` waits for nobody, always inserts, and tells of a conflict that there may be.
 */
export type UniqueCheck = 'wait' | 'report';

export interface BuildReport {
  heapTuples: number;
  indexTuples: number;
  blocks: number;
  /** A key that two rows of a unique index share. The index is then unfinished, and the transaction must abort. */
  duplicate: Row | undefined;
  /** Whether some old snapshot might not find through the index a version that it can see. */
  skippedVersions: boolean;
}

/** A key column must match one of `probes`, or be null, or not be null. */
export type IndexCondition<Probe = unknown> = { readonly column: number } & (
  { readonly probes: readonly Probe[] } | { readonly isNull: boolean }
);

export interface IndexQuery<Probe = unknown, Distance = unknown> {
  readonly transaction: Transaction;
  readonly heap: Heap;
  /** All must hold. */
  readonly conditions: readonly IndexCondition<Probe>[];
  /** Asks for the nearest rows first. Without a distance, all are equally far. */
  readonly order?: { readonly column: number; readonly distance: Distance | undefined } | undefined;
  /** The search is a constraint's check and not a read, so it takes no predicate locks. */
  readonly isCheck?: boolean;
}

export interface Candidates {
  /** Roots of HOT chains. Line 0 stands for a whole page. */
  readonly tids: ArrayLike<Tid> & Iterable<Tid>;
  /** Whether they are known to meet the conditions. If not, each row must be tested. */
  readonly exact: boolean;
  /** In an ordered search, no later candidate is nearer than this. */
  readonly bound?: number;
}

/** It holds no page between calls, and gives no TID twice. */
export interface IndexCursor {
  next(): Task<Candidates | undefined>;
}

export interface IndexIdentity extends RelationFiles {
  readonly name: string;
  readonly lockedAs?: { readonly index: RelationKey; readonly table: RelationKey } | undefined;
}

/** Where an index lacks old versions, who built it, with the epoch. Snapshots die with the process, so memory is enough. */
const builders = new WeakMap<RelationFile, number>();

/** For a frontend that only reads, which cannot tell what a new index lacks, and so assumes the worst. */
export function noteBuilder(index: RelationFile, xid: number): void {
  builders.set(index, xid);
}

export abstract class IndexFile<Descriptor extends IndexIdentity = IndexIdentity> {
  constructor(
    readonly descriptor: Descriptor,
    readonly file: RelationFile,
  ) {}

  /** Makes an empty index. */
  abstract create(transaction: Transaction): Task<void>;

  /** Gives an empty index its entries. */
  protected abstract load(transaction: Transaction, heap: Heap, source: BuildSource): Task<BuildReport>;

  /** Returns NO_CONFLICT, or the TID of the row that has a unique key. `keyUnchanged` is for an update that kept it. */
  abstract insert(
    writer: Writer,
    heap: Heap,
    keys: readonly Value[],
    tid: Tid,
    check?: UniqueCheck,
    keyUnchanged?: boolean,
  ): Task<Tid>;

  /** A shortcut for `insert` that gives undefined, having done nothing, where that might wait. */
  tryInsert?(...args: Parameters<IndexFile['insert']>): Tid | undefined;

  abstract search(query: IndexQuery): IndexCursor;

  /** The same for a query, whose use of the index is counted. */
  searchCounted(query: IndexQuery): IndexCursor {
    const [cursor, { activity }] = [this.search(query), this.file];
    activity.readBy(query.transaction).indexScans++;
    return {
      *next() {
        const found = yield* cursor.next();
        if (found) activity.readBy(query.transaction).indexEntries += found.tids.length;
        return found;
      },
    };
  }

  /** Asks of every entry whether it is dead, and removes it if so. Returns how many rows remain, if it can tell. */
  abstract vacuum(isDead: (tid: Tid) => boolean, slice: TimeSlice): Task<number | undefined>;

  /** For a VACUUM that had no entries to remove. */
  tidy?(slice: TimeSlice): Task<void>;

  /** For the end of every VACUUM, if the method has work to do that needs the table's rows. */
  absorb?(transaction: Transaction, heap: Heap, source: BuildSource): Task<unknown>;

  /** Tells of every row that had its entries when it began. */
  *visitTids(visit: (tid: Tid) => void, slice: TimeSlice): Task<void> {
    yield* this.vacuum((tid) => (visit(tid), false), slice);
  }

  /** Makes an index of the rows in `heap`, which nobody else may be changing. */
  *build(transaction: Transaction, heap: Heap, source: BuildSource): Task<BuildReport> {
    yield* this.prepareBuild(transaction);
    return yield* this.fill(transaction, heap, source);
  }

  protected prepareBuild(transaction: Transaction): Task<void> {
    return this.create(transaction);
  }

  /** The same for an index that exists, and that nobody has used. */
  *fill(transaction: Transaction, heap: Heap, source: BuildSource): Task<BuildReport> {
    const report = yield* this.load(transaction, heap, source);
    if (report.skippedVersions) builders.set(this.file, transaction.fullXid!);
    return report;
  }

  /** For when its pages lose their meaning: serializable readers of any of them count as having read the table. */
  readonly widenPredicateLocks = (): void => {
    const { lockedAs } = this.descriptor;
    if (lockedAs) this.file.cache.transactions.serializable.widenLocks(lockedAs.index, lockedAs.table);
  };

  drop(transaction: Transaction): Task<void> {
    this.widenPredicateLocks();
    return this.file.drop(transaction);
  }

  get knownBlocks(): number | undefined {
    return this.file.main.knownSize;
  }

  blocks(): Task<number> {
    return retrying(() => this.file.main.size());
  }

  /** Whether the build left out row versions that some snapshot could still see. */
  get lacksOldVersions(): boolean {
    return builders.has(this.file);
  }

  /** Whether it has every version that the transaction's next statement may see. */
  usableBy(transaction: Transaction): boolean {
    const builder = builders.get(this.file);
    return builder === undefined || !transaction.mayOverlookOld(builder);
  }

  /** Takes a predicate lock, if the reader is serializable. What a target stands for is up to the method. */
  protected noteRead({ transaction: { serializable }, isCheck }: IndexQuery, target: Target): void {
    const { lockedAs } = this.descriptor;
    if (lockedAs && !isCheck) serializable?.lock(lockedAs.index, target);
  }

  /** It must be in the same attempt as the change, or a reader could come between the two and be missed by both. */
  protected checkWrite({ serializable }: Transaction, target: Target): void {
    const { lockedAs } = this.descriptor;
    if (lockedAs) serializable?.checkWrite(lockedAs.index, target);
  }

  /** Those who read one page now count as having read another too. */
  protected copyPredicateLocks(fromBlock: number, toBlock: number): void {
    const { lockedAs } = this.descriptor;
    if (lockedAs) this.file.cache.transactions.serializable.locks.split(lockedAs.index, fromBlock, toBlock);
  }
}
