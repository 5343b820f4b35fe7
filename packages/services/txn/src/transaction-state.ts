/** What the log says about transactions: how each one ended, which are prepared, and which identifiers are spent. */
import {
  clogPageNumberOf,
  ClogStatus,
  decodeRecord,
  decodeStateFile,
  FIRST_NORMAL_XID,
  parseMultiXactRecord,
  parseNextOidRecord,
  parseTransactionEnd,
  recordResourceManager,
  recordXid,
  ResourceManagerId,
  setClogStatus,
  stateFileOf,
  type WalRecord,
} from '@quintet/format';
import {
  type AllocateResponse,
  Counter,
  type FlushClogResponse,
  type Generation,
  type RawRecord,
  type RecoverResponse,
  type Replayer,
  RpcError,
  SlruKind,
  Status,
} from '@quintet/rpc';
import { FIRST_USER_OID, type Lsn, type Xid } from '@quintet/runtime';
import { MultiXactLog } from './multixact-log.ts';
import { PreparedSet } from './prepared-set.ts';
import { Slru } from './slru.ts';

const XID_RANGE = 8192;
const OID_RANGE = 1024;
/** Half the circle of ids, less a margin. Beyond it, the oldest rows would seem to lie in the future. */
const MAX_XID_AGE = 2 ** 31 - 3_000_000;
const OID_LIMIT = 2 ** 32 - 1;

export class TransactionState implements Replayer {
  readonly multiXacts: MultiXactLog;
  readonly #prepared: PreparedSet;
  readonly #clog: Slru;
  /** With its epoch. */
  #nextXid: number;
  #nextOid: number;
  readonly #xidLimit: number;

  constructor(private readonly generation: Generation) {
    const { checkpoint } = generation;
    this.#clog = new Slru(generation, SlruKind.SLRU_KIND_COMMIT_LOG);
    this.multiXacts = new MultiXactLog(generation);
    this.#prepared = new PreparedSet(generation);
    this.#nextXid = checkpoint?.nextXid ?? FIRST_NORMAL_XID;
    this.#nextOid = checkpoint?.nextOid ?? FIRST_USER_OID;
    const age = (this.#nextXid - (checkpoint?.oldestXid ?? FIRST_NORMAL_XID)) >>> 0;
    this.#xidLimit = this.#nextXid - age + MAX_XID_AGE;
  }

  async replay(records: readonly RawRecord[]): Promise<void> {
    for (const { bytes, endLsn } of records) {
      this.#noteXid(recordXid(bytes));
      const manager = recordResourceManager(bytes);
      if (manager === ResourceManagerId.xlog) {
        this.#nextOid = Math.max(this.#nextOid, parseNextOidRecord(decodeRecord(bytes)) ?? 0);
      }
      if (manager === ResourceManagerId.multixact)
        await this.multiXacts.add(parseMultiXactRecord(decodeRecord(bytes))!, endLsn);
      if (manager !== ResourceManagerId.transaction) continue;
      const record = decodeRecord(bytes);
      const end = parseTransactionEnd(record);
      if (!end) {
        this.#prepare(record, endLsn);
        continue;
      }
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
      if (first + XID_RANGE > this.#xidLimit) {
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
    if (first + OID_RANGE > OID_LIMIT) throw new RpcError(Status.resourceExhausted, 'all OIDs have been used');
    this.#nextOid = first + OID_RANGE;
    return { first, count: OID_RANGE };
  }

  clogPage(pageNumber: number): Promise<Buffer> {
    return this.#clog.load(pageNumber, ({ page }) => Buffer.from(page));
  }

  async recover(): Promise<RecoverResponse> {
    return { ...this.multiXacts.counters, prepared: await this.#prepared.list() };
  }

  async flush(): Promise<FlushClogResponse> {
    // Read first, so that they count no multixact whose pages this flush may miss.
    const { counters } = this.multiXacts;
    await this.#clog.flush();
    await this.multiXacts.flush();
    await this.#prepared.flush();
    return { incarnation: await this.generation.sync(), nextOid: this.#nextOid, ...counters };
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
    const ahead = (xid - this.#nextXid) | 0;
    if (xid >= FIRST_NORMAL_XID && ahead >= 0) this.#nextXid += ahead + 1;
  }
}
