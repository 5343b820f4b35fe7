/**
 * What the engine needs of the other four services. The frontend implements these over its links, which
 * reconnect and resend by themselves: a promise here stays pending while its service is away.
 */
import type { Fork, MultiXact, MultiXactCounters, PreparedState, RelFileNode, WalRecord } from '@quintet/format';
import type { BlockNumber, Failpoints, Lsn, Oid, Xid } from '@quintet/runtime';
import type { Replication } from './replication/replication.ts';

/** In a frontend that only reads, every position is that of replay, and nothing may be inserted. */
export interface WalWriter {
  /** Where this term began. Everything before it is durable. */
  readonly termStartLsn: Lsn;
  /** The end of the last inserted record. */
  readonly insertLsn: Lsn;
  readonly durableLsn: Lsn;
  /** The latest checkpoint's redo point: a page whose LSN is not past it is logged whole at its next change. */
  readonly redoLsn: Lsn;
  /** A backup is being made, so that holds even without `full_page_writes`. */
  readonly forcesImages?: boolean;
  /** Copies `record` into the log and returns its end. Never waits and never fails. */
  insert(record: WalRecord): Lsn;
  /** Ends the present segment, and returns the end of the record that does so. */
  switchSegment(): Lsn;
  /** Resolves once `lsn` is durable. */
  flush(lsn: Lsn): Promise<void>;
  /** Defined while too much WAL is unacknowledged or unreplayed. A writer waits for it between changes. */
  readonly congestion: Promise<void> | undefined;
  /** Defined while wal's lease has lapsed, so that another frontend may be the writer. Resolves if it is renewed. */
  readonly lapse: Promise<void> | undefined;
}

/** Reads send the log up to `lsn` on its way, and are answered once replay has passed it. */
export interface PageStore {
  /**
   * Up to `count` consecutive pages in one buffer, and at least one. A damaged first page rejects with XX001;
   * a later one only shortens the answer. A block past the end of the fork reads as zeros.
   */
  readPages(node: RelFileNode, fork: Fork, first: BlockNumber, count: number, lsn: Lsn): Promise<Buffer>;
  /** The number of blocks, which is zero for a fork that does not exist. */
  forkSize(node: RelFileNode, fork: Fork, lsn: Lsn): Promise<number>;
  /** Hands over a copy of a page that has no WAL, to take effect when replay is at `lsn` or later. */
  putUnloggedPage(node: RelFileNode, fork: Fork, block: BlockNumber, page: Buffer, lsn: Lsn): Promise<void>;
  /** Defined while too many such pages are on their way. */
  readonly congestion: Promise<void> | undefined;
  /** Called if pages of unlogged tables turn out to be lost, before the reply that showed it is delivered. */
  onUnloggedLoss: () => void;
}

/** Consecutive transaction ids. They carry their epoch: the low 32 bits are the `Xid`. */
export interface XidRange {
  readonly first: number;
  readonly count: number;
}

/** What a term takes over from earlier ones. */
export interface Inheritance extends MultiXactCounters {
  readonly prepared: readonly PreparedState[];
  /** No tuple names an older transaction. With its epoch. */
  readonly oldestXid: number;
  readonly oldestXidDatabase: Oid;
  readonly oldestMultiXact: number;
  readonly oldestMultiXactOffset: number;
  readonly oldestMultiXactDatabase: Oid;
}

/** The transactions that were running at one place in the log. */
export interface RunningSet {
  /** With its epoch. */
  readonly nextXid: number;
  readonly running: readonly Xid[];
}

export interface TransactionAuthority {
  /** To be asked before the term logs anything. */
  recover(): Promise<Inheritance>;
  /** `lsn` lies past the record that made the multixact. */
  readMultiXact(id: number, lsn: Lsn): Promise<MultiXact>;
  /**
   * Ranges ascend, and begin no earlier than `from`. Any earlier transaction that is neither prepared nor running in
   * this frontend has ended. The wraparound limit is that of the log at `lsn`.
   */
  allocateXids(from?: number, lsn?: Lsn): Promise<XidRange>;
  /** The CLOG page that holds `xid`, as of `lsn` or later. */
  readClogPage(xid: Xid, lsn: Lsn): Promise<Buffer>;
  /** An OID that has never been handed out. */
  allocateOid(): Promise<Oid>;
}

export interface Cluster {
  /** It is replaced when a frontend that was replaying becomes the writer. */
  readonly wal: WalWriter;
  /** The log is another's, and this frontend follows it. */
  readonly isReplaying?: boolean;
  readonly replication?: Replication;
  readonly pages: PageStore;
  readonly transactions: TransactionAuthority;
  readonly failpoints: Failpoints;
  /** Resolves once a checkpoint that began after this call is complete. */
  checkpoint(): Promise<void>;
}
