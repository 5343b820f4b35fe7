import { type Transaction, TransactionManager } from '@quintet/concurrency';
import { MemoryCluster, TestBackend, VirtualClock } from '@quintet/concurrency/testing';
import {
  BTREE_MANAGER,
  Fork,
  HEAP_MANAGER,
  type RelFileNode,
  type Tid,
  Visibility,
  maskPage,
  pageOver,
} from '@quintet/format';
import { type BlockNumber, MemoryFileSystem, type Oid, type Task, assert, seededRandom } from '@quintet/runtime';
import type { Row } from '@quintet/types';
import { BTree } from '../btree/btree.ts';
import { Heap } from '../heap/heap.ts';
import type { IndexFile } from '../indexes/index-file.ts';
import { type VacuumOptions, type VacuumReport, vacuum } from '../maintenance/vacuum.ts';
import type { Scan } from '../scans/scan.ts';
import { Storage } from '../storage.ts';
import type { TupleLayout } from '../tuples/tuple-layout.ts';

export interface TestStorageOptions {
  readonly seed?: number;
  readonly cachePages?: number;
  readonly firstXid?: number;
}

/** A frontend's storage over a cluster in memory, with a cache so small that pages are evicted all the time. */
export class TestStorage {
  static async open({ seed = 1, cachePages = 24, firstXid = 3 }: TestStorageOptions = {}): Promise<TestStorage> {
    const random = seededRandom(seed);
    const clock = new VirtualClock();
    const cluster = new MemoryCluster(clock, random);
    cluster.nextXid = firstXid;
    return new TestStorage(cluster, await TransactionManager.open(cluster, clock), random, cachePages);
  }

  readonly storage: Storage;

  private constructor(
    readonly cluster: MemoryCluster,
    readonly transactions: TransactionManager,
    readonly random: () => number,
    private readonly cachePages: number,
  ) {
    this.storage = new Storage({ transactions, files: new MemoryFileSystem(), cachePages });
  }

  connect(): TestBackend {
    return new TestBackend(this.transactions);
  }

  transact<T>(body: (transaction: Transaction) => Task<T>): Promise<T> {
    return this.connect().transact(body);
  }

  /** A new frontend over the first `records` of the log. */
  async restart(records = this.cluster.log.length): Promise<TestStorage> {
    const cluster = this.cluster.afterCrash(records);
    const transactions = await TransactionManager.open(cluster, this.transactions.clock);
    return new TestStorage(cluster, transactions, this.random, this.cachePages);
  }

  vacuum(heap: Heap, indexes: readonly IndexFile[], options: Partial<VacuumOptions> = {}): Promise<VacuumReport> {
    const truncate = heap.descriptor.node.relation;
    const usual = {
      freezeMinAge: 1000,
      multiXactFreezeMinAge: 1000,
      skip: Visibility.allVisible,
      cleanIndexes: true,
      truncate,
      memoryBytes: 2 ** 20,
    };
    return this.transact((transaction) => vacuum(heap, indexes, { transaction, ...usual, ...options }));
  }

  /** All of a table's rows that are committed. */
  rowsOf(heap: Heap): Promise<Row[]> {
    return this.transact(function* (transaction) {
      return (yield* drain(heap.scan(transaction.takeSnapshot()), heap.layout)).map(({ row }) => row);
    });
  }

  /** Asserts that replay has made the pages that the frontend has, but for hints, and that no pin is left. */
  async checkReplay(...relations: readonly (Heap | IndexFile)[]): Promise<void> {
    assert(
      this.storage.cache.frames.every(({ pins }) => pins === 0),
      'a page is still pinned',
    );
    for (const relation of relations) {
      const mask =
        relation instanceof Heap ? HEAP_MANAGER.mask : relation instanceof BTree ? BTREE_MANAGER.mask : maskPage;
      for (const fork of [Fork.main, Fork.visibilityMap]) {
        for (const [block, page] of this.cluster.replayedFork(relation.descriptor.node, fork).entries()) {
          const replayed = pageOver(Buffer.from(page.bytes));
          const own = pageOver(await this.connect().run(this.storage.readPage(relation.descriptor, fork, block)));
          if (fork === Fork.main) for (const copy of [own, replayed]) mask!(copy, block as BlockNumber);
          assert(
            own.bytes.equals(replayed.bytes),
            `${relation.descriptor.name}: block ${block} of fork ${fork} differs`,
          );
        }
      }
    }
  }
}

export function testNode(relation: number): RelFileNode {
  return { tablespace: 1663 as Oid, database: 5 as Oid, relation: relation as Oid };
}

export function* drain(scan: Scan, layout: TupleLayout): Task<{ row: Row; tid: Tid }[]> {
  const read = layout.reader();
  const found = [];
  try {
    while (scan.next() || (!scan.done && (yield* scan.resume()))) {
      for (let index = 0; index < scan.count; index++) {
        found.push({ row: read(scan.bytes, scan.view, scan.offsets[index]!), tid: scan.tids[index]! });
      }
    }
    return found;
  } finally {
    scan.close();
  }
}
