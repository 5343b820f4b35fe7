/**
 * A TCP proxy on loopback, through which one service reaches another, so that the link can be broken without root.
 *
 * A silent link behaves as TCP does across a cut cable: nothing arrives, not even a close, and nothing is lost if the
 * two ends are still there when it is mended.
 */
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { listenOn, systemClock, type Timer } from '@quintet/runtime';

const MAX_QUEUED_BYTES = 4 * 1024 * 1024;

/** A number is a delay in milliseconds. */
export type Impairment = 'silent' | 'reset' | number;

export class LinkProxy {
  /** The port on loopback that it leads to. Undefined while that service is down. */
  target: number | undefined;
  readonly #server = createServer({ noDelay: true, allowHalfOpen: true }, (socket) => this.#accept(socket));
  readonly #impairments = new Set<{ readonly impairment: Impairment }>();
  readonly #flows = new Set<Flow>();

  static async open(): Promise<LinkProxy> {
    const proxy = new LinkProxy();
    await listenOn(proxy.#server, { host: '127.0.0.1', port: 0 });
    return proxy;
  }

  get address(): string {
    return `127.0.0.1:${(this.#server.address() as AddressInfo).port}`;
  }

  get delayMs(): number {
    let total = 0;
    for (const { impairment } of this.#impairments) if (typeof impairment === 'number') total += impairment;
    return total;
  }

  is(state: 'silent' | 'reset'): boolean {
    return this.#impairments.size > 0 && [...this.#impairments].some(({ impairment }) => impairment === state);
  }

  /** Returns a function that mends it. */
  impair(impairment: Impairment): () => void {
    const entry = { impairment };
    this.#impairments.add(entry);
    if (impairment === 'reset') this.#dropConnections();
    return () => {
      this.#impairments.delete(entry);
      for (const flow of this.#flows) flow.deliver();
    };
  }

  close(): void {
    this.#server.close();
    this.#dropConnections();
  }

  #dropConnections(): void {
    for (const { to } of this.#flows) to.destroy();
  }

  #accept(caller: Socket): void {
    if (this.target === undefined || this.is('reset')) return void caller.destroy();
    const callee = connect({ host: '127.0.0.1', port: this.target, noDelay: true, allowHalfOpen: true });
    for (const flow of [new Flow(this, caller, callee), new Flow(this, callee, caller)]) {
      this.#flows.add(flow);
      flow.to.on('close', () => this.#flows.delete(flow));
    }
  }
}

/** One direction of a connection. */
class Flow {
  /** The last has no bytes, and stands for the close. */
  readonly #queue: { readonly sentMs: number; readonly bytes?: Buffer }[] = [];
  #queuedBytes = 0;
  #timer: Timer | undefined;

  constructor(
    private readonly link: LinkProxy,
    private readonly from: Socket,
    readonly to: Socket,
  ) {
    const enqueue = (bytes?: Buffer): void => {
      this.#queue.push({ sentMs: systemClock.monotonicMs(), bytes });
      this.#queuedBytes += bytes?.length ?? 0;
      this.deliver();
    };
    // A socket that fails also closes.
    from.on('error', () => undefined);
    from.on('data', enqueue).on('end', () => from.destroy());
    from.on('close', () => enqueue());
    to.on('drain', () => this.deliver());
  }

  deliver(): void {
    const { link, from, to } = this;
    this.#timer?.cancel();
    for (let next; (next = this.#queue[0]) && !link.is('silent') && !to.writableNeedDrain; this.#queue.shift()) {
      const earlyMs = next.sentMs + link.delayMs - systemClock.monotonicMs();
      if (earlyMs > 0) {
        this.#timer = systemClock.after(earlyMs, () => this.deliver());
        break;
      }
      this.#queuedBytes -= next.bytes?.length ?? 0;
      if (next.bytes) to.write(next.bytes);
      else to.destroySoon();
    }
    if (this.#queuedBytes > MAX_QUEUED_BYTES) from.pause();
    else from.resume();
  }
}
