import { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { type Accept, type Bind, bindTcp, type Listener } from '@quintet/frontend';
import { sleep, systemClock } from '@quintet/runtime';
import type { Surroundings } from '../hosting.ts';
import type { Life } from './life.ts';
import { socketPair } from './socket-pair.ts';
import { Valve } from './valve.ts';

const GOODBYE_TRIES = 10;

/** Where clients come in, by TCP or from this process. It outlasts each life of the frontend, so the port stays the same. */
export class FrontDoor {
  readonly #newcomers = new Valve();
  readonly #sockets = new Set<Duplex>();
  readonly #listeners: Promise<Listener | undefined>[] = [];
  #accept: Accept | undefined;

  constructor(private readonly around: Surroundings) {}

  /** Resolves with the port. */
  async listen(port: number): Promise<number> {
    const binding = bindTcp(this.around, (socket, address) => this.#admit(socket, address), port);
    this.#listeners.push(binding.catch(() => undefined));
    return (await binding).port;
  }

  /** The client's end of a new connection. */
  connect(): Duplex {
    const { client, server } = socketPair();
    this.#admit(server);
    return client;
  }

  /** What one life of the frontend listens with. Its connections break when it ends. */
  bindFor({ lifetime }: Life): Bind {
    return async (_host, accept) => {
      const close = (): void => void (this.#accept === accept && (this.#accept = undefined));
      this.#accept = accept;
      lifetime.onEnd(() => {
        close();
        for (const socket of this.#sockets) socket.destroy();
      });
      return { port: 0, close, dropConnections: () => undefined };
    };
  }

  /** Lets nothing in or out. Returns a function that ends that. */
  shut(): () => void {
    const open = this.#newcomers.shut();
    const sockets = [...this.#sockets];
    for (const socket of sockets) socket.pause().cork();
    return () => {
      for (const socket of sockets) socket.resume().uncork();
      open();
    };
  }

  /**
   * A driver's `end()` may resolve before its goodbye has been read here. To a shutdown such a client looks present, and
   * is sent an error, which node-postgres's pool throws at the whole program.
   */
  async hearGoodbyes(): Promise<void> {
    const hasTcpClients = (): boolean => [...this.#sockets].some((each) => each instanceof Socket && each.writable);
    for (let tries = 0; tries < GOODBYE_TRIES && hasTcpClients(); tries++) await sleep(systemClock, 1);
  }

  async close(): Promise<void> {
    for (const listener of await Promise.all(this.#listeners.splice(0))) {
      listener?.close();
      listener?.dropConnections();
    }
  }

  #admit(socket: Duplex, address?: Parameters<Accept>[1]): void {
    // A socket that fails also closes.
    socket.on('error', () => undefined);
    this.#newcomers.pass(() => {
      if (!this.#accept || socket.destroyed) return void socket.destroy();
      this.#sockets.add(socket.on('close', () => this.#sockets.delete(socket)));
      this.#accept(socket, address);
    });
  }
}
