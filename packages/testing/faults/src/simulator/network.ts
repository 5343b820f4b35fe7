/**
 * A network of connections like TCP's. Each direction keeps its order, but takes its own time. A connection that breaks
 * may lose what was on its way, or may deliver it long after the sender has given up and tried again on another.
 */
import type { SimulatedProcess } from './process.ts';
import type { World } from './world.ts';

/** What is wrong with the way from one role to another. */
export interface Obstacle {
  readonly from: string;
  readonly to: string;
  /** `silent` holds messages back until it is removed, and `refusing` breaks connections. */
  readonly kind: 'silent' | 'refusing' | 'slow';
}

/** One direction of a connection. */
export class Wire {
  #arrivalMs = 0;
  #closed = false;
  /** In flight, oldest first. The first `#due` of them have arrived, unless an obstacle is holding them. */
  readonly #queue: (() => void)[] = [];
  #due = 0;

  constructor(
    private readonly network: Network,
    readonly from: SimulatedProcess,
    readonly to: SimulatedProcess,
  ) {}

  /** `arrive` runs in the receiving process. */
  send(arrive: () => void): void {
    if (!this.#closed && this.from.alive) this.#enqueue(arrive, 0);
  }

  /** Nothing more can be sent. The receiver learns of it by `arrive`, after whatever is not lost. */
  cut(arrive: () => void): void {
    const { dice } = this.network.world;
    this.#closed = true;
    if (dice.chance(50)) this.#queue.fill(() => undefined, dice.below(this.#queue.length));
    this.#enqueue(arrive, dice.chance(10) ? this.network.world.duration(1, 1000) : 0);
  }

  /** Hands over the next message that has arrived. */
  readonly advance = (): void => {
    if (this.#due === 0) return;
    if (this.network.meets(this, 'silent')) return this.network.hold(this);
    const arrive = this.#queue.shift()!;
    if (--this.#due > 0) this.network.world.after(0, this.advance);
    this.to.deliver(() => this.to.survivesAwait() && arrive());
  };

  #enqueue(arrive: () => void, extraMs: number): void {
    const { world } = this.network;
    const isSlow = this.network.meets(this, 'slow');
    const delayMs = isSlow ? world.duration(5, 400) : world.duration(0.03, world.dice.chance(2) ? 30 : 0.5);
    this.#arrivalMs = Math.max(this.#arrivalMs, world.nowMs + delayMs + extraMs);
    this.#queue.push(arrive);
    world.at(this.#arrivalMs, () => {
      this.#due++;
      this.advance();
    });
  }
}

export interface Connection {
  readonly toServer: Wire;
  readonly toClient: Wire;
  /** As by a reset. */
  sever(): void;
  /** For one that has ended in good order. */
  forget(): void;
}

export class Network {
  readonly connections = new Set<Connection>();
  readonly #obstacles = new Set<Obstacle>();
  readonly #held = new Set<Wire>();

  constructor(readonly world: World) {}

  /** If it breaks, each end hears of that in its own time. */
  connect(client: SimulatedProcess, server: SimulatedProcess, broken: { client(): void; server(): void }): Connection {
    const connection: Connection = {
      toServer: new Wire(this, client, server),
      toClient: new Wire(this, server, client),
      sever: () => {
        if (!this.connections.has(connection)) return;
        connection.forget();
        connection.toServer.cut(broken.server);
        connection.toClient.cut(broken.client);
      },
      forget: () => {
        this.connections.delete(connection);
        for (const unwatch of watches) unwatch();
      },
    };
    const watches = [client, server].map((process) => process.onEnd(connection.sever));
    this.connections.add(connection);
    if (!client.alive || !server.alive || this.#isRefused(connection)) connection.sever();
    return connection;
  }

  /** Returns a function that removes it. */
  obstruct(obstacle: Obstacle): () => void {
    this.#obstacles.add(obstacle);
    for (const connection of this.connections) if (this.#isRefused(connection)) connection.sever();
    return () => {
      this.#obstacles.delete(obstacle);
      for (const wire of this.#held) this.world.after(this.world.duration(0.1, 50), wire.advance);
      this.#held.clear();
    };
  }

  meets(wire: Wire, wanted: Obstacle['kind']): boolean {
    for (const { from, to, kind } of this.#obstacles) {
      if (kind === wanted && from === wire.from.role && to === wire.to.role) return true;
    }
    return false;
  }

  hold(wire: Wire): void {
    this.#held.add(wire);
  }

  #isRefused({ toServer, toClient }: Connection): boolean {
    return this.meets(toServer, 'refusing') || this.meets(toClient, 'refusing');
  }
}
