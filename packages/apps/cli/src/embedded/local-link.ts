import { type Channel, type Endpoint, LocalChannel } from '@quintet/rpc';
import type { Impairment } from '../faults/link-proxy.ts';
import type { Life } from './life.ts';
import { Valve } from './valve.ts';

/** Fails every call as unavailable. */
const NOWHERE = new LocalChannel();

/** The way from one service to another in this process. It can be broken in the ways that a `LinkProxy` can. */
export class LocalLink {
  readonly valve = new Valve();
  readonly #channel = new LocalChannel();
  #endpoint: Endpoint | undefined;
  #resets = 0;

  /** Undefined while the callee is down. The streams that were open break. */
  leadTo(endpoint: Endpoint | undefined): void {
    this.#endpoint = endpoint;
    this.#reconnect();
  }

  /** The caller's end, for one of its lives. */
  channelFor({ lifetime }: Life): Channel {
    const { valve } = this;
    lifetime.onEnd(() => this.#reconnect());
    return {
      open: (service, method, receiver) => {
        const sender = (lifetime.ended ? NOWHERE : this.#channel).open(service, method, {
          message: (message) => valve.pass(() => lifetime.ended || receiver.message(message)),
          end: (error) => valve.pass(() => lifetime.ended || receiver.end(error)),
        });
        return {
          congestion: undefined,
          send: (message) => valve.pass(() => sender.send(message)),
          close: (error) => valve.pass(() => sender.close(error)),
        };
      },
    };
  }

  /** Returns a function that mends it. */
  impair(impairment: Impairment): () => void {
    if (impairment === 'silent') return this.valve.shut();
    if (impairment !== 'reset') return this.valve.slow(impairment);
    this.#resets++;
    this.#reconnect();
    return () => {
      this.#resets--;
      this.#reconnect();
    };
  }

  #reconnect(): void {
    this.#channel.disconnect();
    if (this.#endpoint && this.#resets === 0) this.#channel.serve(this.#endpoint);
  }
}
