/**
 * The horizons of the frontends that only read, for the writer's VACUUM to respect.
 *
 * Nothing of this is saved. Each reader renews a lease, so one that has died holds nothing back for long. A txn that has
 * just started cannot know whom it has forgotten, and leaves the writer's horizon where it is until they would all have
 * renewed. A reader that loses its lease gives no wrong answers: its replay cancels the queries that would.
 */
import type { Receiver, Sender, WatchHorizonRequest, WatchHorizonResponse } from '@quintet/rpc';
import type { Lifetime, Timer } from '@quintet/runtime';

const LEASE_MS = 5000;

export class SnapshotLeases {
  readonly #leases = new Map<string, { readonly horizon: number; readonly expiry: Timer }>();
  /** Each with what it was last told. */
  readonly #watchers = new Map<Sender<WatchHorizonResponse>, number | undefined>();
  #knowsAll = false;

  constructor(private readonly lifetime: Lifetime) {
    lifetime.after(LEASE_MS, () => {
      this.#knowsAll = true;
      this.#announce();
    });
  }

  hold(reader: string, horizon: number): void {
    this.#leases.get(reader)?.expiry.cancel();
    if (horizon === 0) this.#leases.delete(reader);
    else this.#leases.set(reader, { horizon, expiry: this.lifetime.after(LEASE_MS, () => this.hold(reader, 0)) });
    this.#announce();
  }

  watch(sender: Sender<WatchHorizonResponse>): Receiver<WatchHorizonRequest> {
    return {
      message: () => {
        this.#watchers.set(sender, undefined);
        this.#announce();
      },
      end: () => {
        this.#watchers.delete(sender);
        sender.close();
      },
    };
  }

  #announce(): void {
    const horizons = Array.from(this.#leases.values(), ({ horizon }) => horizon);
    const horizon = horizons.length > 0 ? Math.min(...horizons) : 0;
    const news = 2 * horizon + Number(this.#knowsAll);
    for (const [watcher, told] of this.#watchers) {
      if (told === news) continue;
      this.#watchers.set(watcher, news);
      watcher.send({ horizon, isComplete: this.#knowsAll });
    }
  }
}
