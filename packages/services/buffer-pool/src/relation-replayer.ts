/** Continuous redo: turns the log into changes of pages and of files. */
import {
  type FolderChange,
  Fork,
  forkPath,
  isMarkedDamaged,
  mapTruncations,
  overwritesPage,
  type Page,
  type PageAddress,
  parseFolderChange,
  parseStorageChange,
  parseTransactionEnd,
  redoPage,
  type RelFileNode,
  RESOURCE_MANAGERS,
  type StoredRecord,
  TruncateFlag,
  type WalRecord,
} from '@quintet/format';
import type { BufferPoolCounters, FlushPagesResponse, ForkAddress, Generation, Replayer } from '@quintet/rpc';
import type { Lsn, Oid } from '@quintet/runtime';
import { SharedBuffers } from './shared-buffers.ts';

/** An unlogged page is late by moments at most, so only the latest cuts matter. */
const REMEMBERED_CUTS = 4096;

export class RelationReplayer implements Replayer {
  readonly buffers: SharedBuffers;
  /** Forks to create, gathered so that a run of them costs one call. */
  readonly #newForks: ForkAddress[] = [];
  /** By path: when a fork was last shortened or dropped, and to what size. */
  readonly #cuts = new Map<string, { readonly lsn: Lsn; readonly blocks: number }>();
  readonly #droppedDatabases = new Set<Oid>();

  constructor(
    readonly generation: Generation,
    private readonly counters: BufferPoolCounters,
  ) {
    const { settings } = generation.host;
    this.buffers = new SharedBuffers(generation, settings.get('shared_buffers'), counters);
    const delayMs = (): number => settings.get('bgwriter_delay');
    settings.every(generation.lifetime, delayMs, () =>
      this.buffers
        .writeAhead(settings.get('bgwriter_lru_multiplier'), settings.get('bgwriter_lru_maxpages'))
        .catch((error: unknown) => generation.abandon(error)),
    );
  }

  async replay(batch: readonly StoredRecord[]): Promise<void> {
    const records = batch.map((stored) => stored.decode());
    this.counters.recordsReplayed += records.length;
    let prefetchedUntil = 0;
    for (let index = 0; index < records.length; index++) {
      const record = records[index]!;
      const { endLsn } = batch[index]!;
      const waiting =
        record.blocks.length > 0 ? this.#changePages(record, endLsn, 0) : this.#changeFiles(record, batch[index]!);
      if (!waiting) continue;
      prefetchedUntil = this.#prefetch(records, Math.max(prefetchedUntil, index + 1));
      await waiting;
    }
    await this.#createForks();
  }

  /** Takes a page as it was at `lsn`, unless replay has since cut it off: it would bring a dropped file back. */
  async putUnlogged(address: PageAddress, bytes: Uint8Array, lsn: number): Promise<void> {
    const isCutOff = (): boolean => {
      if (this.#droppedDatabases.has(address.node.database)) return true;
      const cut = this.#cuts.get(forkPath(address.node, address.fork));
      return cut !== undefined && cut.lsn > lsn && address.block >= cut.blocks;
    };
    if (isCutOff()) return;
    await this.buffers.change(address, true, (page) => {
      page.bytes.set(bytes);
      return !isCutOff();
    });
  }

  async flush(): Promise<FlushPagesResponse> {
    const { clock, failpoints } = this.generation.host;
    const [startMs, writtenBefore] = [clock.monotonicMs(), this.counters.writtenByCheckpoints];
    await this.buffers.flush();
    failpoints.reach('checkpoint.pages-written');
    const writtenMs = clock.monotonicMs();
    return {
      incarnation: await this.generation.sync(),
      pagesWritten: this.counters.writtenByCheckpoints - writtenBefore,
      writeMs: writtenMs - startMs,
      syncMs: clock.monotonicMs() - writtenMs,
    };
  }

  /**
   * While replay waits anyway, asks for the pages that later records will need, so that many misses share one
   * message to storage. Returns the first record that it has not seen to.
   */
  #prefetch(records: readonly WalRecord[], from: number): number {
    const overwritten = new Set<number>();
    for (let index = from; index < records.length; index++) {
      for (const block of records[index]!.blocks) {
        if (this.buffers.holds(block)) continue;
        // Should two pages share a key, one is just not read ahead.
        const key = (Math.imul(block.node.relation * 4 + block.fork, 0x9e3779b1) + block.block) | 0;
        if (overwritesPage(block)) overwritten.add(key);
        else if (!overwritten.has(key) && !this.buffers.prefetch(block)) return index;
      }
    }
    return records.length;
  }

  async #createForks(): Promise<void> {
    const forks = this.#newForks.splice(0);
    if (forks.length > 0) await this.generation.storage((storage, caller) => storage.createForks({ caller, forks }));
  }

  /** Goes on from block number `from`. Each page is redone by itself, so only one need be in the cache at a time. */
  #changePages(record: WalRecord, endLsn: Lsn, from: number): Promise<void> | undefined {
    const { logger } = this.generation.host;
    for (let index = from; index < record.blocks.length; index++) {
      const block = record.blocks[index]!;
      const redo = (page: Page): boolean => redoPage(record, endLsn, block, page, logger);
      const waiting = this.buffers.change(block, overwritesPage(block), redo);
      if (waiting) return waiting.then(() => this.#changePages(record, endLsn, index + 1));
    }
    // A file that is never read but after a crash would otherwise stay empty until the next checkpoint.
    if (record.blocks[0]!.fork === Fork.init) return this.buffers.writeNow(record.blocks[0]!);
    const implied = RESOURCE_MANAGERS[record.resourceManager]?.impliedChanges?.(record);
    return implied?.length ? this.#changeMaps(implied) : undefined;
  }

  async #changeMaps(changes: readonly (PageAddress & { apply(page: Page): void })[]): Promise<void> {
    for (const change of changes) {
      await this.buffers.change(change, false, (page) => {
        if (isMarkedDamaged(page)) page.bytes.fill(0);
        change.apply(page);
        return true;
      });
    }
  }

  #changeFiles(record: WalRecord, stored: StoredRecord): Promise<void> | undefined {
    const { endLsn } = stored;
    const folderChange = parseFolderChange(record);
    if (folderChange) return this.#changeFolders(folderChange, stored);
    const change = parseStorageChange(record);
    if (change?.kind === 'truncate') return this.#truncate(change.node, change.blocks, change.flags, endLsn);
    if (change?.kind === 'create') this.#newForks.push({ node: change.node, fork: change.fork });
    const drops = parseTransactionEnd(record)?.drops;
    return drops?.length ? this.#drop(drops, endLsn) : undefined;
  }

  async #changeFolders(change: FolderChange, { bytes: record, endLsn: lsn }: StoredRecord): Promise<void> {
    await this.#createForks();
    const dropped = change.kind === 'drop database' ? change.database : undefined;
    if (dropped) this.#droppedDatabases.add(dropped);
    await this.#cutting(dropped ? this.buffers.forksOf(dropped) : [], 0, lsn, () =>
      this.generation.storage((storage, caller) => storage.changeFolders({ caller, record, lsn })),
    );
  }

  async #truncate(node: RelFileNode, heapBlocks: number, flags: number, lsn: Lsn): Promise<void> {
    await this.#createForks();
    if (flags & TruncateFlag.main) await this.#shorten({ node, fork: Fork.main }, heapBlocks, lsn);
    for (const { fork, blocks, straddling } of mapTruncations(heapBlocks)) {
      if (!(flags & (fork === Fork.freeSpaceMap ? TruncateFlag.freeSpaceMap : TruncateFlag.visibilityMap))) continue;
      await this.#shorten({ node, fork }, blocks, lsn);
      if (straddling && straddling.block < (await this.buffers.size({ node, fork }))) {
        await this.#changeMaps([{ node, fork, ...straddling }]);
      }
    }
  }

  async #shorten(fork: ForkAddress, blocks: number, lsn: Lsn): Promise<void> {
    await this.#cutting([fork], blocks, lsn, () =>
      this.generation.storage((storage, caller) => storage.truncateFork({ caller, fork, blocks, lsn })),
    );
  }

  async #drop(dropped: readonly RelFileNode[], lsn: Lsn): Promise<void> {
    await this.#createForks();
    const forks = dropped.flatMap((node) => Object.values(Fork).map((fork) => ({ node, fork })));
    await this.#cutting(forks, 0, lsn, () =>
      this.generation.storage((storage, caller) => storage.dropRelations({ caller, nodes: [...dropped], lsn })),
    );
  }

  /** Discards the pages before the files change, lest one be written, and again after, lest one was read. */
  async #cutting(forks: ForkAddress[], blocks: number, lsn: Lsn, changeFiles: () => Promise<unknown>): Promise<void> {
    for (const address of forks) {
      const path = forkPath(address.node, address.fork);
      this.#cuts.delete(path);
      this.#cuts.set(path, { lsn, blocks });
      if (this.#cuts.size > REMEMBERED_CUTS) this.#cuts.delete(this.#cuts.keys().next().value!);
      await this.buffers.discard(address, blocks);
    }
    await changeFiles();
    for (const address of forks) await this.buffers.discard(address, blocks);
  }
}
