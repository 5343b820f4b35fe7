/** A standby's connection to its primary, by PostgreSQL's streaming replication protocol. */
import {
  decodeSenderMessage,
  encodeStandbyMessage,
  formatLsn,
  type SenderMessage,
  type StandbyMessage,
} from '@quintet/format';
import { type ReceiverStatus, ReplicationClient } from '@quintet/rpc';
import { type Lifetime, SerialQueue } from '@quintet/runtime';
import type { StoredLog } from '../stored-log.ts';
import type { Intake } from './intake.ts';

/** With this much not yet durable, the socket is not read, and the primary is slowed. */
const MAX_UNSYNCED_BYTES = 16 * 1024 * 1024;

/** What the primary wants to hear of. */
export interface StandbyProgress {
  readonly released: { readonly endLsn: number };
  /** With its epoch. Zero for none. */
  readonly horizon: number;
}

export class PrimaryStream {
  status: ReceiverStatus | undefined;
  readonly #client: ReplicationClient;
  readonly #lifetime: Lifetime;
  readonly #arrivals = new SerialQueue();
  #heardMs: number;
  #reported = '';
  #reportedHorizon: number | undefined;

  constructor(
    private readonly log: StoredLog,
    private readonly progress: StandbyProgress,
  ) {
    const { settings, clock, socketToPrimary } = log.host;
    this.#client = new ReplicationClient(settings.get('primary_conninfo'), 'walreceiver', socketToPrimary);
    this.#lifetime = log.lifetime.part();
    this.#heardMs = clock.monotonicMs();
    const timeoutMs = settings.get('wal_receiver_timeout');
    if (timeoutMs === 0) return;
    this.#lifetime.every(timeoutMs / 4, () => {
      const silentMs = clock.monotonicMs() - this.#heardMs;
      if (silentMs >= timeoutMs) this.#client.close(new Error('it has been silent for too long'));
      else if (silentMs >= timeoutMs / 2) this.report('and ask for an answer');
    });
  }

  async connect(): Promise<{ systemIdentifier: string; timeline: number }> {
    await this.#client.connect();
    const [systemIdentifier, timeline] = (await this.#client.command('IDENTIFY_SYSTEM'))[0]!;
    return { systemIdentifier: systemIdentifier!, timeline: Number(timeline) };
  }

  async historyOf(timeline: number): Promise<string> {
    return (await this.#client.command(`TIMELINE_HISTORY ${timeline}`))[0]![1]!;
  }

  /** Resolves at the end of the log's timeline. */
  async follow(intake: Intake): Promise<void> {
    const { log } = this;
    const { settings } = log.host;
    const slot = settings.get('primary_slot_name');
    const command = `START_REPLICATION ${slot && `SLOT "${slot}" `}${formatLsn(intake.position)} TIMELINE ${log.timeline}`;
    const start = { ...this.#client.target, startLsn: intake.position, timeline: log.timeline };
    try {
      await this.#client.command(command, {
        begin: () => {
          this.status = { ...start, writtenLsn: 0, flushedLsn: 0, primaryLsn: 0, lastSentMs: 0, lastReceivedMs: 0 };
          const intervalMs = settings.get('wal_receiver_status_interval') * 1000;
          if (intervalMs > 0) this.#lifetime.every(intervalMs, () => this.report('in any case'));
          void this.#reportSyncs();
        },
        data: (bytes) => this.#arrivals.run(() => this.#receive(decodeSenderMessage(bytes), intake)),
      });
    } finally {
      this.status = undefined;
      await this.#arrivals.run(async () => undefined);
    }
  }

  /** Without `urgency`, only what has changed. */
  report(urgency?: 'in any case' | 'and ask for an answer'): void {
    const { log, progress, status } = this;
    if (!status) return;
    const [writtenLsn, flushedLsn, appliedLsn] = [log.tail.writtenLsn, log.durableLsn, progress.released.endLsn];
    const positions = [flushedLsn, appliedLsn].join();
    Object.assign(status, { writtenLsn, flushedLsn });
    if (urgency || positions !== this.#reported)
      this.#send({
        kind: 'progress',
        writtenLsn,
        flushedLsn,
        appliedLsn,
        wantsReply: urgency === 'and ask for an answer',
      });
    // Even a horizon of none is sent once, since a slot may hold an old one.
    if (progress.horizon !== this.#reportedHorizon) this.#send({ kind: 'horizon', horizon: progress.horizon });
    [this.#reported, this.#reportedHorizon] = [positions, progress.horizon];
  }

  close(): void {
    this.#lifetime.end();
    this.#client.close();
  }

  async #reportSyncs(): Promise<void> {
    for (; !this.#lifetime.ended; await this.log.news.wait(1000)) this.report();
  }

  async #receive(message: SenderMessage, intake: Intake): Promise<void> {
    const { log } = this;
    const { clock } = log.host;
    if (this.#lifetime.ended) return;
    this.#heardMs = clock.monotonicMs();
    if (this.status)
      Object.assign(this.status, {
        primaryLsn: message.endLsn,
        lastSentMs: message.wallMs,
        lastReceivedMs: clock.wallMs(),
      });
    if (message.kind === 'keepalive') return this.report(message.wantsReply ? 'in any case' : undefined);
    if (message.startLsn !== intake.position) throw new Error(`it sent ${formatLsn(message.startLsn)} out of order`);
    const problem = await intake.take(message.bytes);
    if (problem) throw problem;
    await log.tail.durable.reached(log.tail.end.endLsn - MAX_UNSYNCED_BYTES);
  }

  #send(message: StandbyMessage): void {
    this.#client.send(encodeStandbyMessage(message, this.log.host.clock.wallMs()));
  }
}
