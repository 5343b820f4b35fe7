import type { Writable } from 'node:stream';
import type { Lease } from '../links/lease.ts';
import { MessageWriter } from './message-writer.ts';

const FULL_BYTES = 64 * 1024;

/** Decides when messages leave: once for each batch of requests, never without the lease, and no faster than they are read. */
export class Outbox {
  readonly writer = new MessageWriter();
  /** Undefined until there is a session, and so anything to be out of date about. */
  lease: Lease | undefined;
  /** Set once the client may be waiting for what has been written. */
  due = false;
  /** Defined while the client is behind or the lease has lapsed. */
  congestion: Promise<void> | undefined;

  constructor(private readonly socket: Writable) {}

  /** For producers of many messages. They wait for the result. */
  flushIfFull(): Promise<void> | undefined {
    if (this.writer.length >= FULL_BYTES) this.flush();
    return this.congestion;
  }

  flush(): void {
    this.due = false;
    if (this.writer.length === 0) return;
    const lapse = this.lease?.lapse;
    if (lapse) return this.#congest(lapse);
    this.writer.drain(this.#write);
    if (this.socket.writableLength >= FULL_BYTES) this.#congest(this.#drained());
  }

  /** Drops what may not be sent. */
  discardIfLapsed(): void {
    if (this.lease?.lapse) this.writer.drain(() => true);
    this.lease = undefined;
  }

  readonly #write = (bytes: Buffer): boolean => {
    if (this.socket.writable) this.socket.write(bytes);
    return this.socket.writableLength === 0;
  };

  #congest(relief: Promise<void>): void {
    this.congestion ??= relief.then(() => {
      this.congestion = undefined;
      this.flush();
    });
  }

  #drained(): Promise<void> {
    return new Promise((resolve) => {
      const done = (): void => {
        this.socket.off('drain', done).off('close', done);
        resolve();
      };
      this.socket.on('drain', done).on('close', done);
    });
  }
}
