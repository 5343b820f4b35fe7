import type { Inheritance, TransactionAuthority, XidRange } from '@quintet/concurrency';
import { clogPageNumberOf, decodeStateFile, type Member, type MultiXact, nextOidRecord } from '@quintet/format';
import { type AllocateResponse, asBuffer, Counter, persistently, type ServiceHost } from '@quintet/rpc';
import { type Lifetime, type Lsn, type Oid, SerialQueue, type Xid } from '@quintet/runtime';
import { statementError } from './link-errors.ts';
import type { WalLink } from './wal-link.ts';

/** The frontend's way to the txn service. */
export class TxnLink implements TransactionAuthority {
  readonly #allocations = new SerialQueue();
  #xidsHeldUntil = 0;
  #oidsHeldUntil = 0;
  #nextOid = 0;

  constructor(
    private readonly host: ServiceHost,
    private readonly lifetime: Lifetime,
    private readonly wal: WalLink,
  ) {}

  allocateXids(from = 0, lsn = this.wal.termStartLsn): Promise<XidRange> {
    return this.#allocations.run(async () => {
      await this.wal.flush(lsn);
      const range = await this.#allocate(Counter.COUNTER_XID, Math.max(from, this.#xidsHeldUntil), lsn);
      this.#xidsHeldUntil = range.first + range.count;
      return range;
    });
  }

  allocateOid(): Promise<Oid> {
    return this.#allocations.run(async () => {
      if (this.#nextOid === this.#oidsHeldUntil) {
        const { first, count } = await this.#allocate(Counter.COUNTER_OID, this.#oidsHeldUntil);
        this.#nextOid = first;
        this.#oidsHeldUntil = first + count;
        // This need not be flushed: any record that uses one of the OIDs comes after it.
        this.wal.insert(nextOidRecord(this.#oidsHeldUntil as Oid));
      }
      return this.#nextOid++ as Oid;
    });
  }

  async readClogPage(xid: Xid, lsn: Lsn): Promise<Buffer> {
    const request = { position: this.wal.publish(lsn), pageNumber: clogPageNumberOf(xid) };
    return asBuffer((await this.#call(() => this.host.peers.txn.getClogPage(request))).page);
  }

  async readMultiXact(id: number, lsn: Lsn): Promise<MultiXact> {
    const request = { position: this.wal.publish(lsn), id };
    const { members, offset } = await this.#call(() => this.host.peers.txn.getMultiXact(request));
    return { id, offset, members: members as Member[] };
  }

  async recover(): Promise<Inheritance> {
    const position = this.wal.publish(this.wal.termStartLsn);
    const { prepared, ...counters } = await this.#call(() => this.host.peers.txn.recover({ position }));
    return {
      ...(counters as Omit<Inheritance, 'prepared'>),
      prepared: prepared.map((file) => decodeStateFile(asBuffer(file))),
    };
  }

  #allocate(counter: Counter, heldUntil: number, lsn = this.wal.termStartLsn): Promise<AllocateResponse> {
    const position = this.wal.publish(lsn);
    return this.#call(() => this.host.peers.txn.allocate({ position, counter, heldUntil }));
  }

  #call<T>(call: () => Promise<T>): Promise<T> {
    return persistently(this.lifetime, call).catch((error: unknown) => {
      throw statementError(this.host, error);
    });
  }
}
