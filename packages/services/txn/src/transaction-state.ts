/** What the log says about transactions: how each one ended, and which identifiers are spent. */
import {
  clogPageNumberOf,
  ClogStatus,
  decodeRecord,
  FIRST_NORMAL_XID,
  parseNextOidRecord,
  parseTransactionEnd,
  recordResourceManager,
  recordXid,
  ResourceManagerId,
  setClogStatus,
} from '@quintet/format';
import {
  type AllocateResponse,
  Counter,
  type FlushClogResponse,
  type Generation,
  type RawRecord,
  type Replayer,
  RpcError,
  Status,
} from '@quintet/rpc';
import { FIRST_USER_OID, type Lsn, type Xid } from '@quintet/runtime';
import { type ClogSlot, ClogSlru } from './clog-slru.ts';

const CLOG_BUFFERS = 32;
const XID_RANGE = 8192;
const OID_RANGE = 1024;
/** Half the circle of ids, less a margin. Beyond it, the oldest rows would seem to lie in the future. */
const MAX_XID_AGE = 2 ** 31 - 3_000_000;
const OID_LIMIT = 2 ** 32 - 1;

export class TransactionState implements Replayer {
  readonly #clog: ClogSlru;
  /** With its epoch. */
  #nextXid: number;
  #nextOid: number;
  readonly #xidLimit: number;

  constructor(private readonly generation: Generation) {
    const { checkpoint } = generation;
    this.#clog = new ClogSlru(generation, CLOG_BUFFERS);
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
      const end = manager === ResourceManagerId.transaction ? parseTransactionEnd(decodeRecord(bytes)) : undefined;
      if (!end) continue;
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

  async flush(): Promise<FlushClogResponse> {
    await this.#clog.flush();
    return { incarnation: await this.generation.sync(), nextOid: this.#nextOid };
  }

  #setStatus(xid: Xid, status: ClogStatus, lsn: Lsn): Promise<void> | void {
    this.#noteXid(xid);
    const mark = (slot: ClogSlot): void => {
      setClogStatus(slot.page, xid, status);
      slot.dirtyLsn = lsn;
    };
    const slot = this.#clog.lookup(clogPageNumberOf(xid));
    return slot ? mark(slot) : this.#clog.load(clogPageNumberOf(xid), mark);
  }

  #noteXid(xid: Xid): void {
    const ahead = (xid - this.#nextXid) | 0;
    if (xid >= FIRST_NORMAL_XID && ahead >= 0) this.#nextXid += ahead + 1;
  }
}
