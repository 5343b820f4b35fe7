/**
 * The way in to a frontend's pages. Handles are immutable and cheap: all that changes is kept with the file, so handles
 * made from different versions of a table's definition work side by side.
 */
import { type TransactionManager, retrying } from '@quintet/concurrency';
import { type Fork, redoPage, type RelFileNode, ResourceManagerId, type WalRecord } from '@quintet/format';
import type { FileSystem, Logger, Lsn, Oid, Task } from '@quintet/runtime';
import { BTree, type BTreeDescriptor } from './btree/btree.ts';
import type { Frame } from './cache/frame.ts';
import { PageCache } from './cache/page-cache.ts';
import { type LoggingOptions, RelationFile, type RelationFiles } from './cache/relation-file.ts';
import { replayOnCache } from './cache/replay.ts';
import type { Usage } from './cache/usage.ts';
import { AS_TOAST_CHUNKS } from './heap/decoding-notes.ts';
import { HeapChanges } from './heap/heap-changes.ts';
import { Heap, type HeapDescriptor } from './heap/heap.ts';
import type { IndexFile } from './indexes/index-file.ts';
import type { IndexDescriptor, IndexMethod } from './indexes/index-method.ts';
import { Sequence } from './sequence.ts';
import { TOAST_COLUMNS, Toast } from './toast/toast.ts';

export interface StorageOptions extends LoggingOptions {
  readonly transactions: TransactionManager;
  readonly files: FileSystem;
  /** `frontend_buffers`. */
  readonly cachePages: number;
}

interface OpenRelation {
  readonly file: RelationFile;
  changes?: HeapChanges;
  sequence?: Sequence;
}

function keyOf({ tablespace, database, relation }: RelFileNode): string {
  return `${tablespace}/${database}/${relation}`;
}

export class Storage {
  readonly transactions: TransactionManager;
  readonly files: FileSystem;
  readonly cache: PageCache;
  /** Totals since the start. */
  readonly usage: Usage;
  readonly #relations = new Map<string, OpenRelation>();

  constructor(private readonly options: StorageOptions) {
    this.transactions = options.transactions;
    this.files = options.files;
    this.cache = new PageCache(options.transactions, options.files, options.cachePages);
    this.usage = this.cache.usage;
  }

  heap(descriptor: HeapDescriptor): Heap {
    const relation = this.#open(descriptor);
    return new Heap(descriptor, (relation.changes ??= new HeapChanges(relation.file)), this.#toastOf(descriptor));
  }

  btree(descriptor: BTreeDescriptor): BTree {
    return new BTree(descriptor, this.#open(descriptor).file);
  }

  index(method: IndexMethod, descriptor: IndexDescriptor): IndexFile {
    return method.open(descriptor, this.#open(descriptor).file);
  }

  sequence(files: RelationFiles): Sequence {
    const relation = this.#open(files);
    return (relation.sequence ??= new Sequence(relation.file));
  }

  file(files: RelationFiles): RelationFile {
    return this.#open(files).file;
  }

  /** For a frontend that only reads. */
  replay(record: WalRecord, endLsn: Lsn, logger: Logger): void {
    replayOnCache(record, endLsn, (node) => this.#relations.get(keyOf(node))?.file, logger);
    const block = record.resourceManager === ResourceManagerId.sequence ? record.blocks[0]! : undefined;
    if (block)
      this.#relations.get(keyOf(block.node))?.sequence?.replay((page) => redoPage(record, endLsn, block, page, logger));
  }

  replayDrops(nodes: readonly RelFileNode[]): void {
    for (const node of nodes) this.#relations.get(keyOf(node))?.file.forget();
  }

  /** Drops what is cached of a database whose files are gone. */
  forgetDatabase(database: Oid): void {
    for (const { file } of this.#relations.values()) if (file.files.node.database === database) file.forget();
  }

  forkBlocks(files: RelationFiles, fork: Fork): Task<number> {
    return retrying(() => this.#open(files).file.forks[fork]!.size());
  }

  /** A copy of the page as this frontend sees it, hints and all. */
  readPage(files: RelationFiles, fork: Fork, block: number): Task<Buffer> {
    return retrying(() => Buffer.from(this.#open(files).file.forks[fork]!.page(block).bytes));
  }

  /** Runs `task`, and adds to `usage` what was used between its waits, when nobody else ran. */
  *measure<T>(task: Task<T>, usage: Usage): Task<T> {
    for (let resume = (): ReturnType<Task<T>['next']> => task.next(); ;) {
      usage.add(this.usage, -1);
      let step;
      try {
        step = resume();
      } finally {
        usage.add(this.usage);
      }
      if (step.done) return step.value;
      try {
        yield step.value;
        resume = () => task.next();
      } catch (interrupt) {
        resume = () => task.throw(interrupt);
      }
    }
  }

  /** Hands the pages that have no WAL to the buffer pool, for a checkpoint to write. */
  async flushUnlogged(): Promise<void> {
    await Promise.all(this.unsentFrames.map((frame) => frame.file!.sendUnlogged(frame)));
  }

  get unsentFrames(): Frame[] {
    return this.cache.frames.filter(({ dirty, file }) => dirty && file && !file.temporary);
  }

  logSequencesExactly(): void {
    for (const { sequence } of this.#relations.values()) sequence?.logExactly();
  }

  /** For a clean stop, before its checkpoint. */
  async close(): Promise<void> {
    this.logSequencesExactly();
    await this.flushUnlogged();
  }

  #open({ node, temporary, unlogged, activity }: RelationFiles): OpenRelation {
    const key = keyOf(node);
    let relation = this.#relations.get(key);
    if (!relation) {
      const file = new RelationFile(this.cache, { node, temporary, unlogged }, this.options, () =>
        this.#relations.delete(key),
      );
      this.#relations.set(key, (relation = { file }));
    }
    if (activity && activity !== relation.file.activity) relation.file.countIn(activity);
    return relation;
  }

  #toastOf({ toast, temporary, unlogged, decodedAs }: HeapDescriptor): Toast | undefined {
    if (!toast) return undefined;
    const name = `pg_toast_${toast.oid}`;
    const keys = { columns: TOAST_COLUMNS.slice(0, 2), keyCount: 2, unique: false };
    return new Toast(
      toast.oid,
      this.heap({
        name,
        node: toast.node,
        temporary,
        unlogged,
        columns: TOAST_COLUMNS,
        activity: toast.activity,
        decodedAs: decodedAs && AS_TOAST_CHUNKS,
      }),
      this.btree({
        name: `${name}_index`,
        node: toast.indexNode,
        temporary,
        unlogged,
        activity: toast.indexActivity,
        ...keys,
      }),
    );
  }
}
