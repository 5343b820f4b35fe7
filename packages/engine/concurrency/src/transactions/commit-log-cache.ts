/**
 * The frontend's copy of some CLOG pages. Hint bits are lost whenever a page is evicted,
 * so setting them again must not cost a call to the txn service for each tuple.
 */
import { ClogStatus, clogPageNumberOf, getClogStatus, setClogStatus } from '@quintet/format';
import { type Lsn, type Xid, waitFor } from '@quintet/runtime';
import type { Cluster } from '../cluster.ts';
import { Stall } from '../stall.ts';

/** Eight million transactions in 2 MB. */
const CAPACITY_PAGES = 256;

interface PendingRead {
  readonly done: Promise<void>;
  /** Commits that the reply is too old to show. */
  readonly overtaking: Xid[];
}

export class CommitLogCache {
  /** In the order of their arrival, which is also the order of eviction. */
  readonly #pages = new Map<number, Buffer>();
  readonly #reads = new Map<number, PendingRead>();
  #lastCommitLsn: Lsn;

  constructor(private readonly cluster: Cluster) {
    this.#lastCommitLsn = cluster.wal.termStartLsn;
  }

  /** `xid` must have ended. If it has no commit record it aborted, or crashed. May stall. */
  didCommit(xid: Xid): boolean {
    const page = this.#pages.get(clogPageNumberOf(xid));
    if (!page) throw new Stall(() => waitFor(this.#read(xid), 'IO:SLRURead'));
    return getClogStatus(page, xid) === ClogStatus.committed;
  }

  noteCommit(xid: Xid, lsn: Lsn): void {
    if (lsn > this.#lastCommitLsn) this.#lastCommitLsn = lsn;
    const number = clogPageNumberOf(xid);
    const page = this.#pages.get(number);
    if (page) setClogStatus(page, xid, ClogStatus.committed);
    else this.#reads.get(number)?.overtaking.push(xid);
  }

  /** After a truncation, so that no page is left when its ids come round again. */
  clear(): void {
    this.#pages.clear();
  }

  #read(xid: Xid): Promise<void> {
    const number = clogPageNumberOf(xid);
    let read = this.#reads.get(number);
    if (!read) {
      const overtaking: Xid[] = [];
      const done = this.cluster.transactions
        .readClogPage(xid, this.#lastCommitLsn)
        .then((reply) => this.#install(number, Buffer.from(reply), overtaking))
        .finally(() => this.#reads.delete(number));
      this.#reads.set(number, (read = { done, overtaking }));
    }
    return read.done;
  }

  #install(number: number, page: Buffer, overtaking: readonly Xid[]): void {
    for (const xid of overtaking) setClogStatus(page, xid, ClogStatus.committed);
    if (this.#pages.size >= CAPACITY_PAGES) this.#pages.delete(this.#pages.keys().next().value!);
    this.#pages.set(number, page);
  }
}
