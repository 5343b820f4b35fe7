/** One run of a compiled statement: what it is given, and what it must give back at its end. */
import type { SessionCatalog } from '@quintet/catalog';
import type { Snapshot } from '@quintet/concurrency';
import type { Tid } from '@quintet/format';
import { type TemporaryFiles, type Oid, type Task, type TimeSlice } from '@quintet/runtime';
import type { Environment, Row, Value } from '@quintet/types';
import type { WorkerPool } from './parallel/worker-pool.ts';
import { HeapGuard } from './runtime/heap-guard.ts';
import type { PendingCheck } from './writing/pending-checks.ts';

/** Takes one row, which is its to keep. It returns a task if the statement has to wait. */
export type RowSink = (row: Row) => Task<void> | undefined;

/** Rows for an INSERT from outside the statement. */
export interface RowFeed {
  readonly done: boolean;
  /** Undefined at the end, and when it needs `resume`. */
  next(): Row | undefined;
  resume(): Task<void>;
  /** Lets an error say where the row came from that caused it. Rows count from 1. */
  annotate?(error: unknown, rowNumber: number): void;
}

/** Where a version of a row lies. */
export interface RowAddress {
  readonly table: Oid;
  readonly tid: Tid;
}

export interface ExecutionOptions {
  readonly env: Environment & { cursorRow(cursor: string, relation: Oid): RowAddress | null };
  readonly catalog: SessionCatalog;
  readonly snapshot: Snapshot;
  readonly files: TemporaryFiles;
  readonly parameters: readonly Value[];
  readonly memory: { readonly workMemoryBytes: number; readonly hashMemoryBytes: number };
  readonly workers?: WorkerPool | undefined;
  readonly sink: RowSink;
  readonly feed?: RowFeed | undefined;
  /** It adds what must be checked once it has ended. */
  readonly checks: PendingCheck[];
}

interface Resource {
  close(): void;
}

export class Execution {
  /** The rows returned, or changed. */
  processed = 0;
  readonly slice: TimeSlice;
  #resources: Resource[] = [];
  #heap: HeapGuard | undefined = undefined;

  constructor(readonly options: ExecutionOptions) {
    this.slice = options.snapshot.transaction.backend.slice;
  }

  /** Generated code leaves its loops by `break` and by exceptions, so pins and files are given back from here. */
  own<R extends Resource>(resource: R, replaced?: Resource): R {
    const position = replaced ? this.#resources.lastIndexOf(replaced) : -1;
    replaced?.close();
    this.#resources[position < 0 ? this.#resources.length : position] = resource;
    return resource;
  }

  /** The transaction may have changed the row since the cursor read it. */
  *cursorRow(cursor: string, relation: Oid): Task<Tid | null> {
    const { env, catalog, snapshot } = this.options;
    const row = env.cursorRow(cursor, relation);
    return row && (yield* catalog.heap(row.table).visibleVersion(snapshot, row.tid));
  }

  pause(): Task<void> {
    (this.#heap ??= new HeapGuard()).check();
    return this.slice.pause();
  }

  close(): void {
    for (const resource of this.#resources) resource.close();
    this.#resources = [];
  }
}
