/** What the methods that log through generic records share: a metapage, sorted builds, and work in short steps. */
import { type Transaction, pageTarget, retrying, type Target } from '@quintet/concurrency';
import type { Tid } from '@quintet/format';
import type { Task, TemporaryFiles, TimeSlice } from '@quintet/runtime';
import { type Row, textType } from '@quintet/types';
import type { Heap } from '../heap/heap.ts';
import { RowSorter } from '../spill/row-sorter.ts';
import { type BuildReport, type Candidates, type IndexCursor, IndexFile } from './index-file.ts';
import type { IndexDescriptor, KeyClass } from './index-method.ts';
import { type Bytes, compareBytes } from './pages/byte-strings.ts';
import type { Entry } from './pages/entry-page.ts';
import { PageKind } from './pages/index-page.ts';
import { PageChange } from './pages/page-change.ts';
import { type BuildSource, visitRows } from './table-rows.ts';

/** One attempt of a long job, which lets others run first if its time is up. */
export function* step<T>(slice: TimeSlice, attempt: () => T): Task<T> {
  if (slice.expired) yield* slice.pause();
  return yield* retrying(attempt);
}

/** A cursor for a search that finds all its rows at once. */
export function cursorOver(search: Task<Candidates>): IndexCursor {
  let done = false;
  return {
    *next() {
      if (done) return undefined;
      done = true;
      return yield* search;
    },
  };
}

/** A predicate lock on a key, as a page that need not exist. It needs no care when entries move. */
export function keyTarget(hash: number): Target {
  return pageTarget(hash >>> 1);
}

/** Entries, which come back in the order of their keys however many there are. */
export class EntrySorter {
  readonly #sorter: RowSorter;

  constructor(files: TemporaryFiles, memoryBytes: number) {
    const compare = (a: Row, b: Row): number => compareBytes(a[0] as Bytes, b[0] as Bytes);
    this.#sorter = new RowSorter({ files, types: [textType, textType], memoryBytes, compare });
  }

  add(key: Bytes, value: Bytes = ''): undefined {
    this.#sorter.add([key, value]);
  }

  finish(slice: TimeSlice): Task<void> {
    return this.#sorter.finish(slice);
  }

  next(): Entry | undefined {
    const row = this.#sorter.next();
    return row && { key: row[0] as Bytes, value: row[1] as Bytes };
  }

  close(): void {
    this.#sorter.close();
  }
}

/** A build that turns rows into entries, sorts those, and then writes them. */
export interface SortedBuild {
  add(keys: Row, tid: Tid, sorter: EntrySorter): void;
  /** After the last row. */
  flush?(sorter: EntrySorter): void;
  write(sorter: EntrySorter, slice: TimeSlice): Task<void>;
}

export abstract class PagedIndex<Class extends KeyClass> extends IndexFile<IndexDescriptor<Class>> {
  /** The metapage is all zeros unless `initialize` says otherwise, and is all that an empty index has. */
  *create(transaction: Transaction): Task<void> {
    yield* this.file.create(transaction);
    yield* retrying(() => {
      const change = new PageChange(this.file);
      change.extend(PageKind.meta);
      this.initialize?.(change);
      change.commit();
    });
    this.file.saveInitPage(transaction.xid);
  }

  protected initialize?(change: PageChange): void;

  protected *loadSorted(
    transaction: Transaction,
    heap: Heap,
    source: BuildSource,
    build: SortedBuild,
  ): Task<BuildReport> {
    const { slice } = transaction.backend;
    const report = { heapTuples: 0, indexTuples: 0, blocks: 0, duplicate: undefined, skippedVersions: false };
    const sorter = new EntrySorter(transaction.backend.temporaryFiles ?? this.file.cache.files, source.memoryBytes);
    const add = (keys: Row, root: Tid): undefined => {
      report.indexTuples++;
      build.add(keys, root, sorter);
    };
    try {
      yield* visitRows(heap, transaction, source, add, report);
      build.flush?.(sorter);
      yield* sorter.finish(slice);
      yield* build.write(sorter, slice);
    } finally {
      sorter.close();
    }
    report.blocks = yield* this.blocks();
    return report;
  }
}
