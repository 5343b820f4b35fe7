/** The engine of a frontend that only reads: each record of the log changes its pages, its snapshots and its catalogs. */
import { type ClusterCatalog, isCatalogFile } from '@quintet/catalog';
import type { Inheritance } from '@quintet/concurrency';
import {
  parseClogTruncation,
  parseFolderChange,
  parseRunningTransactions,
  parseTransactionEnd,
  snapshotConflictOf,
  type TransactionEnd,
  type WalRecord,
  xidPrecedes,
} from '@quintet/format';
import type { Lsn, Oid, Xid } from '@quintet/runtime';
import type { Surroundings } from '../session/session-context.ts';
import { CatalogFollower } from './catalog-follower.ts';
import { type Conflict, databaseConflict, lockConflict, snapshotConflict } from './conflicts.ts';

export class Replica {
  readonly catalogs: CatalogFollower;
  /** The running transactions that may have changed a catalog. */
  readonly #definers: Set<Xid>;

  constructor(
    private readonly around: Surroundings,
    catalog: ClusterCatalog,
    private readonly forgetDatabase: (database: Oid) => void,
  ) {
    this.catalogs = new CatalogFollower(around, catalog);
    this.#definers = new Set(around.storage.transactions.running.keys());
    void this.catalogs.refresh();
  }

  get settling(): Promise<void> | undefined {
    return this.catalogs.settling;
  }

  get horizon(): number {
    const { transactions } = this.around.storage;
    return transactions.widen(transactions.horizon);
  }

  apply(record: WalRecord, endLsn: Lsn): Conflict | undefined {
    const { storage, logger, neighbourhood } = this.around;
    const { transactions } = storage;
    const removal = snapshotConflictOf(record);
    if (removal && !xidPrecedes(removal.xid, transactions.ownHorizon)) {
      const conflict = snapshotConflict(neighbourhood, removal);
      if (conflict) return conflict;
      this.catalogs.noteRemoval(removal);
    }
    const end = parseTransactionEnd(record);
    if (end) return this.#end(end, endLsn);
    const folder = parseFolderChange(record);
    if (folder?.kind === 'drop database') {
      const conflict = databaseConflict(neighbourhood, folder.database);
      if (conflict) return conflict;
      this.catalogs.spoil();
      this.forgetDatabase(folder.database);
    }

    transactions.replayBeginning(record.xid);
    storage.replay(record, endLsn, logger);
    if (record.blocks.length > 0) {
      if (record.xid && isCatalogFile(record.blocks[0]!.node)) this.#definers.add(record.xid);
      return undefined;
    }
    const list = parseRunningTransactions(record);
    if (list) {
      transactions.replayList(list);
      for (const xid of this.#definers) if (!transactions.ownerOf(xid)) this.#definers.delete(xid);
    }
    const truncation = parseClogTruncation(record);
    if (truncation) transactions.replayTruncation(truncation.oldest);
    return undefined;
  }

  /** Before a promotion: those who hold locks that the prepared transactions will take again. */
  conflictWith({ prepared }: Inheritance): Conflict | undefined {
    const { storage, neighbourhood } = this.around;
    return lockConflict(neighbourhood, storage.transactions.prepared.rivalsOf(prepared));
  }

  #end(end: TransactionEnd & { committed: boolean }, endLsn: Lsn): Conflict | undefined {
    const { storage, neighbourhood } = this.around;
    const { committed, drops } = end;
    if (committed && drops.length > 0) {
      const conflict = lockConflict(neighbourhood, this.catalogs.claim(drops));
      if (conflict) return conflict;
    }
    let hasDefined = drops.length > 0;
    for (const xid of [end.xid, ...end.subtransactions]) {
      storage.transactions.replayEnd(xid, committed ? endLsn : undefined);
      hasDefined = this.#definers.delete(xid) || hasDefined;
    }
    storage.replayDrops(drops);
    if (committed && hasDefined) void this.catalogs.refresh();
    return undefined;
  }
}
