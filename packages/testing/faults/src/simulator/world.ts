/**
 * Time and chance for one simulation.
 *
 * Everything that happens is an event in one queue. The world takes the earliest, jumps to its time, runs it, and lets
 * all the promises that it settled run too before it takes the next. Nothing else can wake a service, so the order of
 * all things follows from the seed, and an idle second costs next to nothing.
 */
import { crc32c } from '@quintet/format';
import { Dice, type Timer } from '@quintet/runtime';

/** How often the real event loop gets a turn. */
const EVENTS_PER_TURN = 4096;
const RESOLVED = Promise.resolve();

class Event implements Timer {
  constructor(
    readonly atMs: number,
    readonly order: number,
    public action: (() => void) | undefined,
  ) {}

  cancel(): void {
    this.action = undefined;
  }

  precedes(other: Event): boolean {
    return this.atMs < other.atMs || (this.atMs === other.atMs && this.order < other.order);
  }
}

export class World {
  readonly dice: Dice;
  nowMs = 0;
  /** How many events have run. */
  events = 0;
  /** Of all that has been traced, and of when. */
  hash = 0;
  /** How often each kind of fault has struck. */
  readonly faults: Record<string, number> = {};
  /** What a sound cluster cannot do. */
  readonly violations: string[] = [];
  readonly firstViolation: Promise<void>;
  #noteViolation!: () => void;
  /** A binary heap. */
  readonly #queue: Event[] = [];
  readonly #stamp = new Float64Array(1);
  #scheduled = 0;

  /** `print` is given the trace, line by line. */
  constructor(
    seed: number,
    private readonly print?: (line: string) => void,
  ) {
    this.dice = new Dice(seed);
    this.firstViolation = new Promise((resolve) => (this.#noteViolation = resolve));
  }

  after(delayMs: number, action: () => void): Timer {
    return this.at(this.nowMs + delayMs, action);
  }

  at(atMs: number, action: () => void): Timer {
    const event = new Event(atMs, this.#scheduled++, action);
    const queue = this.#queue;
    let index = queue.length;
    for (let parent; index > 0 && event.precedes(queue[(parent = (index - 1) >> 1)]!); index = parent) {
      queue[index] = queue[parent]!;
    }
    return (queue[index] = event);
  }

  readonly sleep = (delayMs: number): Promise<void> => new Promise((resolve) => this.after(delayMs, resolve));

  /** A time between the two, with each order of magnitude as likely as the next. */
  duration(leastMs: number, mostMs: number): number {
    return leastMs * (mostMs / leastMs) ** (this.dice.below(1024) / 1024);
  }

  /** `describe` is called only if the trace is printed. */
  trace(describe: () => string, bytes?: Uint8Array): void {
    this.#stamp[0] = this.nowMs;
    this.hash = crc32c(new Uint8Array(this.#stamp.buffer), 0, 8, this.hash);
    if (bytes) this.hash = crc32c(bytes, 0, bytes.length, this.hash);
    this.print?.(`${this.nowMs.toFixed(3).padStart(11)} ${describe()}`);
  }

  count(fault: string, detail = ''): void {
    this.faults[fault] = (this.faults[fault] ?? 0) + 1;
    this.trace(() => `FAULT ${fault} ${detail}`);
  }

  readonly report = (violation: string): void => {
    this.violations.push(violation);
    this.#noteViolation();
    this.trace(() => `VIOLATION ${violation}`);
  };

  /** Runs events until `story` settles. It fails if the events run out first, or if there are more than `maxEvents`. */
  run<T>(story: Promise<T>, maxEvents = Infinity): Promise<T> {
    return new Promise((resolve, reject) => {
      let over = false;
      void story.then(resolve, reject).then(() => (over = true));
      // A tick that is asked for by a promise's callback comes only when no such callback is left.
      const afterPromises = (): void => process.nextTick(step);
      let wasIdle = false;
      const step = (): void => {
        if (over) return;
        const event = this.#takeEarliest();
        if (!event && wasIdle) return reject(new Error('hang: nothing is left to happen'));
        if (this.events >= maxEvents) return reject(new Error(`hang: ${maxEvents} events were not enough`));
        wasIdle = !event;
        try {
          if (event) this.#perform(event);
        } catch (error) {
          return reject(error);
        }
        if (wasIdle || this.events % EVENTS_PER_TURN === 0) setImmediate(step);
        else void RESOLVED.then(afterPromises);
      };
      setImmediate(step);
    });
  }

  #perform({ atMs, action }: Event): void {
    this.events++;
    this.nowMs = Math.max(this.nowMs, atMs);
    action?.();
  }

  #takeEarliest(): Event | undefined {
    const queue = this.#queue;
    const earliest = queue[0];
    const last = queue.pop();
    if (!last || last === earliest) return earliest;
    let index = 0;
    for (let child; (child = 2 * index + 1) < queue.length; index = child) {
      if (queue[child + 1]?.precedes(queue[child]!)) child++;
      if (!queue[child]!.precedes(last)) break;
      queue[index] = queue[child]!;
    }
    queue[index] = last;
    return earliest;
  }
}
