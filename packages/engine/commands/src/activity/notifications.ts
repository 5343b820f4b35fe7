/**
 * LISTEN and NOTIFY. Both take effect when their transaction commits, so notifications are queued in commit order.
 * A listener hears them only between its own transactions. Nothing is logged: listeners do not outlive the frontend.
 */
import type { Notifier } from '@quintet/builtins';
import type { Transaction } from '@quintet/concurrency';
import { SqlError } from '@quintet/runtime';
import type { Client, Notification } from '../engine-api.ts';

const MAX_CHANNEL_BYTES = 63;
const MAX_PAYLOAD_BYTES = 7999;
/** For each listener. When one is this far behind, NOTIFY fails on its channels. */
const MAX_QUEUE_BYTES = 64 * 1024 * 1024;
const OVERHEAD_BYTES = 64;

/** The listeners of each channel that has any. */
export type Channels = Map<string, Set<Notifications>>;

/** What one transaction has asked for, in order. */
interface Pending {
  readonly subscriptions: (() => void)[];
  /** Keyed by channel and payload, since a transaction sends equal notifications once. */
  readonly messages: Map<string, Notification>;
}

function sizeOf({ channel, payload }: Notification): number {
  return OVERHEAD_BYTES + channel.length + payload.length;
}

export class Notifications implements Notifier {
  readonly channels = new Set<string>();
  #pending: Pending | undefined;
  #queue: Notification[] = [];
  #queuedBytes = 0;
  #congested = false;

  constructor(
    private readonly everyone: Channels,
    private readonly pid: number,
    private readonly client: Pick<Client, 'notification'>,
    private readonly isIdle: () => boolean,
  ) {}

  get queueUsage(): number {
    let most = 0;
    for (const listeners of this.everyone.values())
      for (const each of listeners) most = Math.max(most, each.#queuedBytes);
    return Math.min(1, most / MAX_QUEUE_BYTES);
  }

  /** Whether the present transaction has anything to do here at its commit. */
  get hasPending(): boolean {
    return this.#pending !== undefined;
  }

  listen(transaction: Transaction, channel: string): void {
    this.#subscribeAtCommit(transaction, () => {
      this.channels.add(channel);
      this.everyone.set(channel, (this.everyone.get(channel) ?? new Set()).add(this));
    });
  }

  /** Without a channel, from all. */
  unlisten(transaction: Transaction, channel: string | undefined): void {
    this.#subscribeAtCommit(transaction, () => this.leave(channel));
  }

  /** Stops listening at once. */
  leave(only?: string): void {
    for (const channel of only === undefined ? this.channels : [only]) {
      const listeners = this.everyone.get(channel);
      if (listeners?.delete(this) && listeners.size === 0) this.everyone.delete(channel);
      this.channels.delete(channel);
    }
  }

  notify(transaction: Transaction, channel: string, payload: string): void {
    if (channel === '') throw new SqlError('invalid_parameter_value', 'channel name cannot be empty');
    if (Buffer.byteLength(channel) > MAX_CHANNEL_BYTES)
      throw new SqlError('invalid_parameter_value', 'channel name too long');
    if (Buffer.byteLength(payload) > MAX_PAYLOAD_BYTES)
      throw new SqlError('invalid_parameter_value', 'payload string too long');
    for (const listener of this.everyone.get(channel) ?? []) {
      if (listener.#queuedBytes < MAX_QUEUE_BYTES) continue;
      throw new SqlError('program_limit_exceeded', 'too many notifications in the NOTIFY queue', {
        detail: `The server process with PID ${listener.pid} is not taking its notifications.`,
      });
    }
    const { messages } = this.#pendingIn(transaction);
    const key = `${channel}\0${payload}`;
    if (messages.has(key)) return;
    messages.set(key, { pid: this.pid, channel, payload });
    transaction.onAbort(() => messages.delete(key));
  }

  /** Sends what is queued, if the session is between transactions and its client keeps up. */
  deliver(): void {
    if (this.#queuedBytes === 0 || this.#congested || !this.isIdle()) return;
    let backlog: Promise<void> | undefined;
    let sent = 0;
    for (; sent < this.#queue.length && !backlog; sent++) {
      const message = this.#queue[sent]!;
      this.#queuedBytes -= sizeOf(message);
      if (this.channels.has(message.channel)) backlog = this.client.notification(message);
    }
    this.#queue = this.#queue.slice(sent);
    this.#congested = backlog !== undefined;
    void backlog?.then(() => {
      this.#congested = false;
      this.deliver();
    });
  }

  #subscribeAtCommit(transaction: Transaction, change: () => void): void {
    const { subscriptions } = this.#pendingIn(transaction);
    subscriptions.push(change);
    transaction.onAbort(() => subscriptions.pop());
  }

  #pendingIn(transaction: Transaction): Pending {
    if (this.#pending) return this.#pending;
    const pending: Pending = { subscriptions: [], messages: new Map() };
    transaction.onAbort(() => (this.#pending = undefined));
    transaction.onCommit(() => this.#publish(pending));
    return (this.#pending = pending);
  }

  #publish({ subscriptions, messages }: Pending): void {
    this.#pending = undefined;
    for (const change of subscriptions) change();
    const reached = new Set<Notifications>();
    for (const message of messages.values()) {
      for (const listener of this.everyone.get(message.channel) ?? []) {
        listener.#queue.push(message);
        listener.#queuedBytes += sizeOf(message);
        reached.add(listener);
      }
    }
    for (const listener of reached) listener.deliver();
  }
}
