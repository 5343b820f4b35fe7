/** What the log says about transactions: how each one ended, which are prepared, and which identifiers are spent. */
import {
  clogPageNumberOf,
  ClogStatus,
  decodeStateFile,
  FIRST_LSN,
  FIRST_NORMAL_XID,
  KnownTransactions,
  parseClogTruncation,
  parseMultiXactRecord,
  parseMultiXactTruncation,
  parseNextOidRecord,
  parseRunningTransactions,
  parseTransactionEnd,
  ResourceManagerId,
  type StoredRecord,
  setClogStatus,
  stateFileOf,
  type WalRecord,
} from '@quintet/format';
import {
  type AllocateResponse,
  Counter,
  type FlushClogResponse,
  type Generation,
  type GetRunningResponse,
  type RecoverResponse,
  type Replayer,
  RpcError,
  SlruKind,
  Status,
} from '@quintet/rpc';
import { FIRST_EXTENSION_OID, FIRST_USER_OID, INVALID_OID, type Lsn, type Oid, type Xid } from '@quintet/runtime';
import { MultiXactLog } from './multixact-log.ts';
import { PreparedSet } from './prepared-set.ts';
import { Slru } from './slru.ts';
import type { Tallies } from './tallies.ts';

const XID_RANGE = 8192;
const OID_RANGE = 1024;
/** Nearly half the circle of ids. The frontend refuses its clients earlier, so this only stands behind it. */
const MAX_XID_AGE = 2 ** 31 - 1_000_000;

export class TransactionState implements Replayer {
  readonly multiXacts: MultiXactLog;
  readonly #prepared: PreparedSet;
  readonly #clog: Slru;
  /** With its epoch. */
  #nextXid: number;
  #nextOid: number;
  /** With its epoch. */
  #oldestXid: number;
  #oldestXidDatabase: Oid;
  readonly #running = new Set<Xid>();
  readonly #known: KnownTransactions;
  /** The end of the last record that `#known` has seen. */
  #knownLsn: number;

  constructor(
    private readonly generation: Generation,
    private readonly tallies: Tallies,
  ) {
    const { checkpoint } = generation;
    this.#clog = new Slru(generation, SlruKind.SLRU_KIND_COMMIT_LOG, tallies.commitLog);
    this.multiXacts = new MultiXactLog(generation, tallies);
    this.#prepared = new PreparedSet(generation);
    this.#nextXid = checkpoint?.nextXid ?? FIRST_NORMAL_XID;
    this.#known = new KnownTransactions(this.#nextXid, this.#running);
    this.#knownLsn = checkpoint?.redoLsn ?? FIRST_LSN;
    this.#nextOid = checkpoint?.nextOid ?? FIRST_USER_OID;
    this.#oldestXid = this.#widen(checkpoint?.oldestXid ?? FIRST_NORMAL_XID);
    this.#oldestXidDatabase = checkpoint?.oldestXidDatabase ?? INVALID_OID;
  }

  async replay(records: readonly StoredRecord[]): Promise<void> {
    const { counters } = this.tallies;
    counters.recordsReplayed += records.length;
    for (const stored of records) {
      const { xid, endLsn, resourceManager: manager } = stored;
      this.#noteXid(xid);
      this.#known.noteBegun(xid);
      this.#knownLsn = endLsn;
      if (manager === ResourceManagerId.standby) this.#noteList(stored.decode());
      if (manager === ResourceManagerId.xlog) {
        this.#nextOid = Math.max(this.#nextOid, parseNextOidRecord(stored.decode()) ?? 0);
      }
      if (manager === ResourceManagerId.multixact) await this.#replayMultiXact(stored.decode(), endLsn);
      if (manager === ResourceManagerId.clog) await this.#truncate(stored.decode(), endLsn);
      if (manager !== ResourceManagerId.transaction) continue;
      const record = stored.decode();
      const end = parseTransactionEnd(record);
      if (!end) {
        this.#prepare(record, endLsn);
        continue;
      }
      for (const xid of [end.xid, ...end.subtransactions]) this.#known.noteEnded(xid);
      if (end.committed) counters.commits++;
      else counters.aborts++;
      if (end.prepared) this.#prepared.remove(end.xid, endLsn);
      for (const xid of [end.xid, ...end.subtransactions]) {
        const loading = this.#setStatus(xid, end.committed ? ClogStatus.committed : ClogStatus.aborted, endLsn);
        if (loading) await loading;
      }
    }
  }

  /** A range is not logged. Ids that the log never mentions have left no trace, so a later term may have them again. */
  allocate(counter: Counter, heldUntil: number): AllocateResponse {
    if (counter === Counter.COUNTER_XID) {
      const first = Math.max(this.#nextXid, heldUntil);
      // A frontend cannot start without a range, and only a running one can vacuum.
      if (heldUntil > 0 && first + XID_RANGE > this.#oldestXid + MAX_XID_AGE) {
        throw new RpcError(
          Status.resourceExhausted,
          'database is not accepting commands to avoid wraparound data loss',
        );
      }
      this.#nextXid = first + XID_RANGE;
      return { first, count: XID_RANGE };
    }
    if (counter !== Counter.COUNTER_OID) throw new RpcError(Status.invalidArgument, `there is no counter ${counter}`);
    const first = Math.max(this.#nextOid, heldUntil);
    if (first + OID_RANGE > FIRST_EXTENSION_OID)
      throw new RpcError(Status.resourceExhausted, 'all OIDs have been used');
    this.#nextOid = first + OID_RANGE;
    return { first, count: OID_RANGE };
  }

  running(): GetRunningResponse {
    return { lsn: this.#knownLsn, nextXid: this.#known.nextXid, running: [...this.#running] };
  }

  standing(): { nextXid: number; oldestXid: number; running: number } {
    return { nextXid: this.#known.nextXid, oldestXid: this.#oldestXid, running: this.#running.size };
  }

  clogPage(pageNumber: number): Promise<Buffer> {
    return this.#clog.load(pageNumber, ({ page }) => Buffer.from(page));
  }

  async recover(): Promise<RecoverResponse> {
    return {
      ...this.#counters(),
      oldestMultiXactOffset: await this.multiXacts.offsetOf(this.multiXacts.oldest.id),
      prepared: await this.#prepared.list(),
    };
  }

  async flush(): Promise<FlushClogResponse> {
    // Read first, so that they count no multixact whose pages this flush may miss.
    const counters = { ...this.#counters(), oldestXid: this.#oldestXid >>> 0 };
    await this.#clog.flush();
    await this.multiXacts.flush();
    await this.#prepared.flush();
    this.generation.host.failpoints.reach('checkpoint.clog-written');
    return { incarnation: await this.generation.sync(), nextOid: this.#nextOid, ...counters };
  }

  #counters(): Omit<FlushClogResponse, 'incarnation' | 'nextOid'> {
    const { counters, oldest } = this.multiXacts;
    return {
      ...counters,
      oldestXid: this.#oldestXid,
      oldestXidDatabase: this.#oldestXidDatabase,
      oldestMultiXact: oldest.id,
      oldestMultiXactDatabase: oldest.database,
    };
  }

  /** Readers take the ids before the list's end for spent, so no later term may have them. */
  #noteList(record: WalRecord): void {
    const list = parseRunningTransactions(record);
    if (!list) return;
    this.#known.noteList(list);
    this.#nextXid = Math.max(this.#nextXid, this.#known.nextXid);
  }

  #replayMultiXact(record: WalRecord, lsn: Lsn): Promise<void> {
    const made = parseMultiXactRecord(record);
    return made ? this.multiXacts.add(made, lsn) : this.multiXacts.truncate(parseMultiXactTruncation(record)!, lsn);
  }

  /** Done even if the checkpoint knew of it, since replay may have brought old pages back. */
  #truncate(record: WalRecord, lsn: Lsn): Promise<void> {
    const { oldest, database } = parseClogTruncation(record)!;
    if (this.#widen(oldest) >= this.#oldestXid)
      [this.#oldestXid, this.#oldestXidDatabase] = [this.#widen(oldest), database];
    this.#nextXid = Math.max(this.#nextXid, this.#oldestXid);
    const pageOf = (fullXid: number): number => clogPageNumberOf((fullXid >>> 0) as Xid);
    return this.#clog.truncate({ firstPage: pageOf(this.#oldestXid), lastPage: pageOf(this.#nextXid) }, lsn);
  }

  /** Adds the epoch that puts it nearest to the next id. */
  #widen(xid: Xid): number {
    return this.#nextXid + ((xid - this.#nextXid) | 0);
  }

  #prepare(record: WalRecord, lsn: Lsn): void {
    const stateFile = stateFileOf(record)!;
    for (const xid of decodeStateFile(stateFile).subtransactions) this.#noteXid(xid);
    this.#prepared.add(record.xid, stateFile, lsn);
  }

  #setStatus(xid: Xid, status: ClogStatus, lsn: Lsn): Promise<void> | void {
    this.#noteXid(xid);
    return this.#clog.change(clogPageNumberOf(xid), lsn, (page) => setClogStatus(page, xid, status));
  }

  #noteXid(xid: Xid): void {
    if (xid >= FIRST_NORMAL_XID) this.#nextXid = Math.max(this.#nextXid, this.#widen(xid) + 1);
  }
}
