/**
 * A frontend that only reads, on the writer's own services and with no copy of the data.
 *
 * It replays the durable log into its cache, and gets other pages from the buffer pool, which does not wait for it. A
 * page may therefore come from the reader's future, and is held back until its own replay has come that far. It tells
 * txn of its oldest snapshot, so that the writer removes nothing that it needs.
 */
import type { Engine } from '@quintet/commands';
import type { RunningSet } from '@quintet/concurrency';
import { type BeginTermResponse, hasStatus, type LogPosition, RpcError, Status } from '@quintet/rpc';
import { Bell, INVALID_LSN, type Lifetime, type Lsn, SqlError } from '@quintet/runtime';
import { readControl } from '../links/checkpoint-steps.ts';
import type { ClusterLinks, Follower } from '../links/cluster-links.ts';
import { RecordReader } from '../links/log-reader.ts';
import type { LogView } from '../links/log-view.ts';
import { CONFLICT_POLL_MS, ReplayedLog } from './replayed-log.ts';

const POLL_MS = 100;
const READ_WAIT_MS = 1000;
const HORIZON_INTERVAL_MS = 200;

class ReaderLog extends ReplayedLog {
  /** How many replies are being held back. */
  held = 0;
  successor: LogView | undefined;
  /** Rings when the position or the term changes. */
  readonly moved: Bell;

  constructor(lifetime: Lifetime, term: number, startLsn: Lsn) {
    super(term, { endLsn: startLsn, lastRecordLsn: INVALID_LSN });
    this.moved = new Bell(lifetime);
  }

  /** A new term may have taken back the part of the log that a reply showed, so then it asks again. */
  async ask<Reply>(
    lsn: Lsn,
    call: (position: LogPosition) => Promise<Reply>,
    asOf?: (reply: Reply) => number,
  ): Promise<Reply> {
    while (!this.successor) {
      const { term } = this;
      try {
        const reply = await call({ term, lsn: this.endLsn });
        const replyLsn = asOf?.(reply) ?? 0;
        await this.#hold(() => term === this.term && this.endLsn < replyLsn);
        if (term === this.term && this.endLsn >= replyLsn) return reply;
      } catch (error) {
        if (!hasStatus(error, Status.fenced)) throw error;
        await this.#hold(() => term === this.term);
      }
    }
    return this.successor.ask(lsn, call);
  }

  async #hold(isEarly: () => boolean): Promise<void> {
    this.held++;
    while (!this.successor && isEarly()) await this.moved.wait();
    this.held--;
  }
}

export class Reader implements Follower {
  readonly log: ReaderLog;
  readonly #lifetime: Lifetime;
  readonly #name: string;
  #engine!: Engine;
  #promotion: Promise<void> | undefined;
  #grant: BeginTermResponse | undefined;

  /** Waits until there is a writer. Gives undefined if this frontend is elected to be the one meanwhile. */
  static async open(
    cluster: ClusterLinks,
    openEngine: (start: RunningSet) => Promise<Engine>,
  ): Promise<Engine | undefined> {
    const { host, lifetime, replication } = cluster;
    for (; !host.reader!.isElected?.(); await lifetime.sleep(POLL_MS)) {
      const control = await readControl(host, lifetime);
      const { term, durableLsn, isRecovering, history } = await replication.read(0, 0, 0);
      if (isRecovering || !control) continue;
      const start = await cluster.transactions.running({ term, lsn: durableLsn }).catch((error: unknown) => {
        if (!hasStatus(error, Status.fenced)) throw error;
      });
      if (!start) continue;
      [replication.systemIdentifier, replication.history] = [control.systemIdentifier, history];
      const reader = new Reader(cluster, term, start.lsn);
      return reader.#start(openEngine(start));
    }
    return undefined;
  }

  private constructor(
    private readonly cluster: ClusterLinks,
    term: number,
    startLsn: Lsn,
  ) {
    this.#lifetime = cluster.lifetime.part();
    this.#name = cluster.host.randomInt(2 ** 47).toString(16);
    this.log = new ReaderLog(cluster.lifetime, term, startLsn);
    cluster.beginFollowing(this);
    cluster.replication.progress = this.log;
  }

  checkpoint(): Promise<void> {
    return Promise.reject(new SqlError('read_only_sql_transaction', 'cannot execute CHECKPOINT on a reader'));
  }

  takeOver(): Promise<void> {
    return (this.#promotion ??= this.#takeOver().catch((error: unknown) => this.cluster.host.fail(error)));
  }

  async halt(): Promise<void> {
    await this.#promotion;
    this.#lifetime.end();
    await this.#hold(0);
  }

  async #start(opening: Promise<Engine>): Promise<Engine> {
    const { host } = this.cluster;
    const ready = opening.then((engine) => {
      this.#engine = engine;
      this.log.target = engine.replica;
    });
    // It reads the log from the first, since opening the engine may have to hear of a new term.
    this.#replay(ready).catch((error: unknown) => this.#lifetime.ended || host.fail(error));
    await ready;
    this.#lifetime.every(HORIZON_INTERVAL_MS, () => this.#hold(this.log.target!.horizon));
    await this.#hold(this.log.target!.horizon);
    await this.log.lapse;
    return this.#engine;
  }

  /** One that is lost is made up for by the next. */
  async #hold(horizon: number): Promise<void> {
    await this.cluster.host.peers.txn.holdSnapshots({ reader: this.#name, horizon }).catch(() => undefined);
  }

  async #replay(ready: Promise<void>): Promise<void> {
    const { log } = this;
    const { host, replication } = this.cluster;
    const source = new RecordReader(replication.read, log);
    const noteTerm = (term: number): void => {
      log.term = Math.max(log.term, term);
      log.moved.ring();
    };
    let isReady = false;
    for (void ready.finally(() => (isReady = true)).catch(() => undefined); !isReady;) {
      noteTerm((await replication.read(log.endLsn, 0, 1)).term);
      await Promise.race([ready, this.#lifetime.sleep(POLL_MS)]);
    }
    const limitMs = host.settings.get('max_standby_streaming_delay');
    while (!this.#lifetime.ended) {
      const records = await source.next(READ_WAIT_MS);
      if (this.#lifetime.ended) return;
      noteTerm(source.latest!.term);
      const arrivalMs = host.clock.monotonicMs();
      // A query that waits for a page from the future waits for replay, so replay cannot wait for that query.
      const isPatient = (): boolean =>
        log.held === 0 && !this.#promotion && (limitMs < 0 || host.clock.monotonicMs() - arrivalMs < limitMs);
      for (const record of records) {
        if (this.#grant && record.endLsn > this.#grant.startLsn)
          throw new RpcError(Status.fenced, 'another frontend has taken over as the writer');
        while (!log.tryApply(record, isPatient)) await this.#lifetime.sleep(CONFLICT_POLL_MS);
      }
      log.moved.ring();
    }
  }

  async #takeOver(): Promise<void> {
    const { cluster, log } = this;
    await cluster.host.reader!.takingOver();
    const { grant, control } = await cluster.beginTerm();
    this.#grant = grant;
    const writer = cluster.linkToWal(grant);
    log.term = Math.max(log.term, grant.term);
    log.moved.ring();
    while (log.endLsn < grant.startLsn) await log.moved.wait();
    this.#lifetime.end();
    log.successor = writer;
    log.moved.ring();
    await cluster.promote(this.#engine, writer, control);
    void this.#hold(0);
  }
}
