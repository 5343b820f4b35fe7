import type { Writable } from 'node:stream';
import { DirectSocket } from './direct-socket.ts';
import { MessageWriter } from './message-writer.ts';

const FULL_BYTES = 64 * 1024;

/** Decides when messages leave: once for each batch of requests, and no faster than they are read. */
export class Outbox {
  readonly writer = new MessageWriter();
  /** Set once the client may be waiting for what has been written. */
  due = false;
  /** Defined while the client is behind. */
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
    this.writer.drain(this.#write);
    if (this.socket.writableLength >= FULL_BYTES) this.#congest(this.#drained());
  }

  discard(): void {
    this.writer.drain(() => true);
  }

  readonly #write = (bytes: Buffer): boolean => {
    const { socket } = this;
    if (!socket.writable) return socket.writableLength === 0;
    if (socket instanceof DirectSocket) socket.send(bytes);
    else socket.write(bytes);
    return socket.writableLength === 0;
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
