import type { PageStore } from '@quintet/concurrency';
import { type Fork, forkPath, type RelFileNode } from '@quintet/format';
import { asBuffer, BatchClient, type PageAccess, type Reply, type ServiceHost } from '@quintet/rpc';
import type { BlockNumber, Lifetime, Lsn } from '@quintet/runtime';
import { statementError } from './link-errors.ts';
import type { WalLink } from './wal-link.ts';

/** The frontend's way to the buffer pool. */
export class PageLink implements PageStore {
  readonly #client: BatchClient<PageAccess>;
  /** Unlogged pages on their way, by fork and block. No LSN orders a later request after them, so it waits here. */
  readonly #puts = new Map<string, Map<number, Promise<unknown>>>();

  constructor(
    private readonly host: ServiceHost,
    lifetime: Lifetime,
    private readonly wal: WalLink,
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
    try {
      await put;
    } finally {
      if (puts.get(block) === put) puts.delete(block);
      if (puts.size === 0 && this.#puts.get(path) === puts) this.#puts.delete(path);
    }
  }

  #putsOf(node: RelFileNode, fork: Fork): Promise<unknown> {
    return Promise.allSettled(this.#puts.get(forkPath(node, fork))?.values() ?? []);
  }

  async #call(lsn: Lsn, action: PageAccess['action']): Promise<Reply> {
    const position = this.wal.publish(lsn);
    try {
      return await this.#client.call((id) => ({ id, position, action }));
    } catch (error) {
      throw statementError(this.host, error);
    }
  }
}
