/**
 * The part of streaming that physical and logical replication share: the log goes out, reports come back at any time,
 * and either side may end it. A client that stays silent is asked for a reply, and in the end dropped.
 */
import { decodeStandbyMessage, encodeSenderMessage, type StandbyMessage, type StandbyPositions } from '@quintet/format';
import { Bell, Lifetime, SqlError, type Task, unsupported, waitFor } from '@quintet/runtime';
import type { Duplexing } from '../engine-api.ts';
import type { Sender } from './sender.ts';

const POSITIONS = ['writtenLsn', 'flushedLsn', 'appliedLsn'] as const;
const MAX_LAG_SAMPLES = 4096;

export class Conversation {
  /** The client has said that it wants no more. */
  isOver = false;
  /** The end of this server's log, for the client to know how far behind it is. */
  endLsn = 0;
  readonly #lifetime: Lifetime;
  readonly #wake: Bell;
  readonly #link: Duplexing;
  /** When each stretch of the log was sent, until the client has applied it. */
  readonly #samples: { readonly lsn: number; readonly ms: number }[] = [];
  #heardMs: number;
  #hasEnded = false;

  /** `onReport` hears each message once the standby's entry shows it. */
  constructor(
    private readonly sender: Sender,
    private readonly onReport: (message: StandbyMessage) => void,
  ) {
    const { client, environment } = sender.session;
    const { clock, settings } = environment;
    if (!client.beginCopyBoth) throw unsupported('streaming replication on this kind of connection');
    this.#lifetime = new Lifetime(clock);
    this.#wake = new Bell(this.#lifetime);
    this.#heardMs = clock.monotonicMs();
    sender.standby.state = 'catchup';
    sender.standby.askForReply = () => this.keepAlive(true);
    this.#link = client.beginCopyBoth((bytes) => this.#hear(bytes));
    const timeoutMs = settings.get('wal_sender_timeout');
    if (timeoutMs === 0) return;
    this.#lifetime.every(timeoutMs / 4, () => {
      const silentMs = clock.monotonicMs() - this.#heardMs;
      if (silentMs >= timeoutMs)
        sender.holder.terminate(
          new SqlError('admin_shutdown', 'terminating walsender process due to replication timeout'),
        );
      else if (silentMs >= timeoutMs / 2) this.keepAlive(true);
    });
  }

  /** Waits if the client is behind. */
  *send(startLsn: number, bytes: Buffer, endLsn = this.endLsn): Task<void> {
    const { client, environment } = this.sender.session;
    const wallMs = environment.clock.wallMs();
    const backlog = client.copyData(encodeSenderMessage({ kind: 'log', startLsn, endLsn, wallMs, bytes }));
    if (backlog) yield* waitFor(backlog, 'Client:WalSenderWriteData');
  }

  /** All that the log holds up to `lsn` has been given to `send`. */
  noteSent(lsn: number): void {
    const { standby, replication, session } = this.sender;
    if (lsn > standby.sentLsn && this.#samples.length < MAX_LAG_SAMPLES) {
      this.#samples.push({ lsn, ms: session.environment.clock.monotonicMs() });
    }
    standby.sentLsn = lsn;
    this.#link.flush();
    if (standby.state !== 'catchup' || lsn < this.endLsn) return;
    standby.state = 'streaming';
    replication.standbys.changed();
  }

  keepAlive(wantsReply: boolean): void {
    if (this.#hasEnded) return;
    const { session, standby } = this.sender;
    const wallMs = session.environment.clock.wallMs();
    void session.client.copyData(
      encodeSenderMessage({ kind: 'keepalive', endLsn: standby.sentLsn, wallMs, wantsReply }),
    );
    this.#link.flush();
  }

  /** Gives undefined if the client ends the conversation first. */
  *await<T>(work: Promise<T>): Task<T | undefined> {
    let isSettled = false;
    const settle = (): void => ((isSettled = true), this.#wake.ring());
    work.then(settle, settle);
    while (!this.isOver && !isSettled) yield* waitFor(this.#wake.wait(), 'Activity:WalSenderMain');
    return this.isOver ? undefined : yield* waitFor(work, 'Activity:WalSenderMain');
  }

  /** Says that no more will come, and waits for the client to say the same. */
  *finish(): Task<void> {
    this.#hasEnded = true;
    this.sender.session.client.endCopyOut();
    this.#link.flush();
    while (!this.isOver) yield* waitFor(this.#wake.wait(), 'Client:ClientRead');
  }

  /** In any case. */
  close(): void {
    this.#hasEnded = true;
    this.#lifetime.end();
    this.#link.close();
    this.sender.standby.state = 'startup';
    this.sender.replication.standbys.changed();
  }

  #hear(bytes: Buffer | undefined): void {
    const { standby, replication, session } = this.sender;
    const { clock } = session.environment;
    this.#heardMs = clock.monotonicMs();
    if (!bytes) {
      this.isOver = true;
      return this.#wake.ring();
    }
    const message = decodeStandbyMessage(bytes);
    standby.replyMs = clock.wallMs();
    if (message.kind === 'progress') {
      this.#noteLags(message);
      standby.positions = message;
      if (message.wantsReply) this.keepAlive(false);
    }
    this.onReport(message);
    replication.standbys.changed();
  }

  #noteLags(positions: StandbyPositions): void {
    const { standby } = this.sender;
    const samples = this.#samples;
    for (const name of POSITIONS) {
      const sample = samples.findLast(({ lsn }) => lsn <= positions[name] && lsn > standby.positions[name]);
      if (sample) standby.lagsMs[name] = this.#heardMs - sample.ms;
    }
    // A client that applies nothing reports zero.
    const doneLsn = positions.appliedLsn || positions.flushedLsn || positions.writtenLsn;
    samples.splice(0, samples.findLastIndex(({ lsn }) => lsn <= doneLsn) + 1);
  }
}
