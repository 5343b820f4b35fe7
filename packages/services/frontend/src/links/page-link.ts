import type { PageStore } from '@quintet/concurrency';
import { Fork, forkPath, type RelFileNode } from '@quintet/format';
import { asBuffer, BatchClient, hasStatus, type PageAccess, type Reply, type ServiceHost, Status } from '@quintet/rpc';
import type { BlockNumber, Lifetime, Lsn } from '@quintet/runtime';
import { statementError } from './link-errors.ts';
import type { HasLog } from './log-view.ts';

/** Writers of unlogged tables stop while this many of their pages are on the way. */
const MAX_PUTS = 512;

const asOf = ({ asOfLsn }: Reply): number => asOfLsn;

/**
 * The frontend's way to the buffer pool.
 *
 * No log can bring back a page of an unlogged table. Once the buffer pool has taken one, it is at risk until the next
 * checkpoint is complete, and is lost if the buffer pool drops its cache before then.
 */
export class PageLink implements PageStore {
  congestion: Promise<void> | undefined;
  onUnloggedLoss: () => void = () => {};
  readonly #client: BatchClient<PageAccess>;
  /** Unlogged pages on their way, by fork and block. No LSN orders a later request after them, so it waits here. */
  readonly #puts = new Map<string, Map<number, Promise<unknown>>>();
  #putCount = 0;
  #relieve: (() => void) | undefined;
  #incarnation = 0;
  /** How many pages of unlogged tables the buffer pool has taken, and how many of those are no longer at risk. */
  #taken = 0;
  #safe = 0;

  constructor(
    private readonly host: ServiceHost,
    lifetime: Lifetime,
    private readonly cluster: HasLog,
  ) {
    this.#client = new BatchClient(lifetime, host.peers.bufferPool.access);
  }

  async readPages(node: RelFileNode, fork: Fork, first: BlockNumber, count: number, lsn: Lsn): Promise<Buffer> {
    if (this.#puts.size > 0) await this.#putsOf(node, fork);
    const { pages } = await this.#call(lsn, { $case: 'getPages', value: { fork: { node, fork }, first, count } });
    return asBuffer(pages);
  }

  async forkSize(node: RelFileNode, fork: Fork, lsn: Lsn): Promise<number> {
    if (this.#puts.size > 0) await this.#putsOf(node, fork);
    return (await this.#call(lsn, { $case: 'getSize', value: { node, fork } })).blocks;
  }

  async putUnloggedPage(node: RelFileNode, fork: Fork, block: BlockNumber, page: Buffer, lsn: Lsn): Promise<void> {
    const path = forkPath(node, fork);
    const puts = this.#puts.get(path) ?? new Map<number, Promise<unknown>>();
    const value = { fork: { node, fork }, first: block, pages: Buffer.from(page) };
    const send = (): Promise<Reply> => this.#call(lsn, { $case: 'putUnlogged', value });
    const put = puts.get(block)?.then(send, send) ?? send();
    this.#puts.set(path, puts.set(block, put));
    if (++this.#putCount > MAX_PUTS) this.congestion ??= new Promise((resolve) => (this.#relieve = resolve));
    try {
      await put;
    } finally {
      if (--this.#putCount <= MAX_PUTS / 2) {
        this.#relieve?.();
        this.congestion = this.#relieve = undefined;
      }
      if (puts.get(block) === put) puts.delete(block);
      if (puts.size === 0 && this.#puts.get(path) === puts) this.#puts.delete(path);
    }
  }

  async awaitReplay(lsn: Lsn): Promise<void> {
    await this.#call(lsn, undefined);
  }

  /** Each incarnation of the buffer pool begins with an empty cache. */
  noteIncarnation(incarnation: number): void {
    if (incarnation <= this.#incarnation) return;
    this.#incarnation = incarnation;
    if (this.#taken === this.#safe) return;
    this.#safe = this.#taken;
    this.onUnloggedLoss();
  }

  /** Whether every page of an unlogged table that was sent is in its file. */
  get isSettled(): boolean {
    return this.#puts.size === 0 && this.#taken === this.#safe;
  }

  /** For a checkpoint: waits for the pages that are on their way. Call the result once the checkpoint is complete. */
  async settle(): Promise<() => void> {
    await Promise.allSettled([...this.#puts.values()].flatMap((puts) => [...puts.values()]));
    const taken = this.#taken;
    return () => (this.#safe = Math.max(this.#safe, taken));
  }

  #putsOf(node: RelFileNode, fork: Fork): Promise<unknown> {
    return Promise.allSettled(this.#puts.get(forkPath(node, fork))?.values() ?? []);
  }

  async #call(lsn: Lsn, action: PageAccess['action']): Promise<Reply> {
    try {
      const reply = await this.cluster.wal.ask(
        lsn,
        (position) => this.#client.call((id) => ({ id, position, action })),
        asOf,
      );
      this.noteIncarnation(reply.incarnation);
      if (action?.$case !== 'putUnlogged') return reply;
      // A checkpoint's answer comes another way, and may already have told of the end of the cache that took this page.
      if (reply.incarnation < this.#incarnation) return this.#call(lsn, action);
      if (action.value.fork!.fork === Fork.main) this.#taken++;
      return reply;
    } catch (error) {
      // A refusal names no incarnation. If the page is unlogged and a crash tore it, that is a loss, and no corruption.
      if (hasStatus(error, Status.dataLoss) && action && this.#taken > this.#safe) await this.awaitReplay(lsn);
      throw statementError(this.host, error);
    }
  }
}
