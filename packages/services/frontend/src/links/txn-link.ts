import type { Inheritance, RunningSet, TransactionAuthority, XidRange } from '@quintet/concurrency';
import { clogPageNumberOf, decodeStateFile, type Member, type MultiXact, nextOidRecord } from '@quintet/format';
import {
  type AllocateResponse,
  asBuffer,
  Counter,
  type LogPosition,
  persistently,
  type ServiceHost,
} from '@quintet/rpc';
import { type Lifetime, type Lsn, type Oid, SerialQueue, type Xid } from '@quintet/runtime';
import { statementError } from './link-errors.ts';
import type { HasLog } from './log-view.ts';

/** The frontend's way to the txn service. */
export class TxnLink implements TransactionAuthority {
  readonly #allocations = new SerialQueue();
  #xidsHeldUntil = 0;
  #oidsHeldUntil = 0;
  #nextOid = 0;

  constructor(
    private readonly host: ServiceHost,
    private readonly lifetime: Lifetime,
    private readonly cluster: HasLog,
  ) {}

  allocateXids(from = 0, lsn = this.cluster.wal.termStartLsn): Promise<XidRange> {
    return this.#allocations.run(async () => {
      await this.cluster.wal.flush(lsn);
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
        this.cluster.wal.insert(nextOidRecord(this.#oidsHeldUntil as Oid));
      }
      return this.#nextOid++ as Oid;
    });
  }

  async readClogPage(xid: Xid, lsn: Lsn): Promise<Buffer> {
    const pageNumber = clogPageNumberOf(xid);
    return asBuffer(
      (await this.#ask(lsn, (position) => this.host.peers.txn.getClogPage({ position, pageNumber }))).page,
    );
  }

  async readMultiXact(id: number, lsn: Lsn): Promise<MultiXact> {
    const { members, offset } = await this.#ask(lsn, (position) => this.host.peers.txn.getMultiXact({ position, id }));
    return { id, offset, members: members as Member[] };
  }

  /** At `position` or later, and where exactly. Fails as fenced if that term is over. */
  async running(position: LogPosition): Promise<RunningSet & { lsn: Lsn }> {
    const { lsn, nextXid, running } = await persistently(this.lifetime, () =>
      this.host.peers.txn.getRunning({ position }),
    );
    return { lsn: lsn as Lsn, nextXid, running: running as Xid[] };
  }

  async recover(): Promise<Inheritance> {
    const { termStartLsn } = this.cluster.wal;
    const { prepared, ...counters } = await this.#ask(termStartLsn, (position) =>
      this.host.peers.txn.recover({ position }),
    );
    return {
      ...(counters as Omit<Inheritance, 'prepared'>),
      prepared: prepared.map((file) => decodeStateFile(asBuffer(file))),
    };
  }

  #allocate(counter: Counter, heldUntil: number, lsn = this.cluster.wal.termStartLsn): Promise<AllocateResponse> {
    return this.#ask(lsn, (position) => this.host.peers.txn.allocate({ position, counter, heldUntil }));
  }

  #ask<T>(lsn: Lsn, call: (position: LogPosition) => Promise<T>): Promise<T> {
    return this.cluster.wal
      .ask(lsn, (position) => persistently(this.lifetime, () => call(position)))
      .catch((error: unknown) => {
        throw statementError(this.host, error);
      });
  }
}
