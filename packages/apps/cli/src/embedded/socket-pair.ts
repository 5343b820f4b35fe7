import { Duplex } from 'node:stream';
import { systemClock } from '@quintet/runtime';

/** One end of a connection that never leaves the process. */
class LocalSocket extends Duplex {
  peer!: LocalSocket;
  #underway = 0;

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

  /** In a later turn of the event loop, or a loop of queries would keep timers and other clients from ever running. */
  #deliver(action: () => void): void {
    this.#underway++;
    systemClock.soon(() => {
      this.#underway--;
      if (!this.peer.destroyed) action();
    });
  }
}

export function socketPair(): [Duplex, Duplex] {
  const [one, other] = [new LocalSocket(), new LocalSocket()];
  one.peer = other;
  other.peer = one;
  return [one, other];
}
