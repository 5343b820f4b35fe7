import { Duplex } from 'node:stream';
import { systemClock } from '@quintet/runtime';

/** One end of a connection that never leaves the process. */
class LocalSocket extends Duplex {
  peer!: LocalSocket;
  #underway = 0;

  constructor(private readonly later: (action: () => void) => void) {
    super();
  }

  override _read(): void {
    // The peer pushes as it writes. Each end takes all that it is sent, so there is nobody to slow down.
  }

  override _write(chunk: Buffer, _encoding: string, done: () => void): void {
    // The writer may use its buffer again.
    const copy = Buffer.from(chunk);
    this.#deliver(() => this.peer.push(copy));
    done();
  }

  override _final(done: () => void): void {
    this.#deliver(() => this.peer.push(null));
    done();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    if (this.#underway === 0) this.peer.destroy();
    else this.#deliver(() => this.peer.destroy());
    done(error);
  }

  #deliver(action: () => void): void {
    this.#underway++;
    this.later(() => {
      this.#underway--;
      if (!this.peer.destroyed) action();
    });
  }
}

/**
 * A request arrives in a later turn of the event loop, or a loop of queries would keep timers and other clients from ever
 * running. Its answer need not wait for another.
 */
export function socketPair(): { client: Duplex; server: Duplex } {
  const client = new LocalSocket(systemClock.soon);
  const server = new LocalSocket((action) => void Promise.resolve().then(action));
  client.peer = server;
  server.peer = client;
  return { client, server };
}
