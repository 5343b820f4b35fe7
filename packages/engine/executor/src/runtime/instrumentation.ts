/** The counters of EXPLAIN ANALYZE. A node's clock runs while it or its inputs work, and stops while its row is consumed. */
import { Usage } from '@quintet/access';

export interface Gauges {
  nowMs(): number;
  /** What this statement has used so far. */
  usage(): Usage;
}

export class Meter {
  loops = 0;
  rows = 0;
  /** By the filter, and by a join's conditions. */
  removed = 0;
  unmatched = 0;
  /** By the test of an index's conditions on the rows that it could not vouch for. */
  refuted = 0;
  heapBlocks = 0;
  /** Those that a bitmap names as a whole. */
  lossyBlocks = 0;
  startupMs = 0;
  totalMs = 0;
  readonly usage = new Usage();
  /** The sorter, hash table or scan, which has figures of its own. */
  subject: object | undefined;
  #running = false;
  #totalAtBegin: number | undefined;

  constructor(private readonly gauges: Gauges) {}

  begin(): void {
    this.loops++;
    this.leave();
    this.#totalAtBegin = this.totalMs;
    this.enter();
  }

  emit(): void {
    this.rows++;
    this.leave();
  }

  enter(): void {
    this.#read(-1);
    this.#running = true;
  }

  leave(): void {
    if (!this.#running) return;
    this.#running = false;
    this.#read(1);
    if (this.#totalAtBegin !== undefined) this.startupMs += this.totalMs - this.#totalAtBegin;
    this.#totalAtBegin = undefined;
  }

  #read(sign: 1 | -1): void {
    this.totalMs += sign * this.gauges.nowMs();
    this.usage.add(this.gauges.usage(), sign);
  }
}

export class Instrumentation {
  readonly #meters = new Map<object, Meter>();

  constructor(private readonly gauges: Gauges) {}

  meterOf(node: object): Meter {
    let meter = this.#meters.get(node);
    if (!meter) this.#meters.set(node, (meter = new Meter(this.gauges)));
    return meter;
  }

  /** Stops the clocks of nodes that were left in the middle. */
  stop(): void {
    for (const meter of this.#meters.values()) meter.leave();
  }
}
