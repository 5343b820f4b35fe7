/**
 * What buffer-pool and txn have in common: each is a cache of the log, backed by storage's files.
 *
 * Such a cache lives in generations. One begins by attaching to storage and replaying from the redo point. It ends at
 * the first doubt: storage restarted, a write's fate is unknown, or a new term took back records that were replayed.
 * Nothing is repaired. The next generation starts empty, and the requests that were under way are run again on it.
 */
import { type Checkpoint, decodeControlFile, FIRST_LSN } from '@quintet/format';
import { Lifetime, Watermark } from '@quintet/runtime';
import type { LogPosition } from '../generated/quintet/v1/common.ts';
import { type AttachResponse, type Caller, Role } from '../generated/quintet/v1/storage.ts';
import { persistently } from '../links/reconnect.ts';
import { asBuffer } from '../messages.ts';
import type { Peers, ServiceHost } from '../service-host.ts';
import { hasStatus, isTransient, required, RpcError, Status } from '../transport/rpc-error.ts';
import { LogFollower, type Replayer } from './log-follower.ts';

/** Replay that fails this often in a row, for a reason other than a peer's restart, will not mend by itself. */
const MAX_FAILURES = 3;
const FAILURE_PAUSE_MS = 1000;

export class Generation<Cache extends Replayer = Replayer> {
  readonly lifetime: Lifetime;
  /** Undefined in a folder that has had none. */
  readonly checkpoint: Checkpoint | undefined;
  readonly cache: Cache;
  readonly follower: LogFollower;
  /** Resolves with the reason. */
  readonly ended: Promise<unknown>;
  #end!: (reason: unknown) => void;

  constructor(
    readonly host: ServiceHost,
    private readonly role: Role,
    private readonly attachment: AttachResponse,
    build: (generation: Generation) => Cache,
  ) {
    this.lifetime = new Lifetime(host.clock);
    this.ended = new Promise((resolve) => (this.#end = resolve));
    const { control } = attachment;
    this.checkpoint = control.length > 0 ? decodeControlFile(asBuffer(control)).checkpoint : undefined;
    this.cache = build(this);
    const subscription = {
      follower: Role[role]!,
      startLsn: this.checkpoint?.redoLsn ?? FIRST_LSN,
      durableOnly: role === Role.ROLE_TXN,
    };
    this.follower = new LogFollower(this.lifetime, host.peers.wal, subscription, this.cache, (reason) =>
      this.abandon(reason),
    );
  }

  get incarnation(): number {
    return this.attachment.incarnation;
  }

  /** Calls storage, once. Any failure ends the generation. */
  async storage<T>(call: (storage: Peers['storage'], caller: Caller) => Promise<T>): Promise<T> {
    if (this.lifetime.ended) throw abandoned();
    const { incarnation, epoch } = this.attachment;
    try {
      return await call(this.host.peers.storage, {
        role: this.role,
        incarnation,
        epoch,
        term: this.follower.term.level,
      });
    } catch (error) {
      this.abandon(error);
      throw error;
    }
  }

  /** Makes all that this generation has written durable, and returns its incarnation. */
  async sync(): Promise<number> {
    await this.storage((storage, caller) => storage.sync({ caller }));
    return this.incarnation;
  }

  /** Resolves once replay has passed `position`. */
  async reach({ term, lsn }: LogPosition): Promise<void> {
    const { follower } = this;
    if (follower.term.level < term) await follower.term.reached(term);
    if (this.lifetime.ended) throw abandoned();
    if (follower.term.level === term && follower.replayed.level < lsn) {
      follower.hurry(lsn);
      await follower.replayed.reached(lsn);
    }
    if (follower.term.level > term) throw new RpcError(Status.fenced, `term ${term} has ended`);
  }

  abandon(reason: unknown): void {
    this.#end(reason);
    this.lifetime.end();
    this.follower.term.rejectWaiters(abandoned());
    this.follower.replayed.rejectWaiters(abandoned());
  }
}

function abandoned(): RpcError {
  return new RpcError(Status.replay, 'the cache was dropped');
}

export class LogCache<Cache extends Replayer> {
  readonly #lifetime: Lifetime;
  readonly #generations = new Watermark<number>(0);
  #present: Generation<Cache> | undefined;

  constructor(
    private readonly host: ServiceHost,
    private readonly role: Role,
    private readonly build: (generation: Generation) => Cache,
  ) {
    this.#lifetime = new Lifetime(host.clock);
    host.stampLinesWith?.(() => this.#present?.follower.replayed.level);
    this.#run().catch((error: unknown) => this.#lifetime.ended || host.fail(error));
  }

  /** For a look that must not wait. Undefined until storage has been reached. */
  get present(): Generation<Cache> | undefined {
    return this.#present;
  }

  /** Runs `action` once replay has passed `position`, and again should its generation end meanwhile. */
  async at<T>(position: LogPosition | undefined, action: (cache: Cache) => T | Promise<T>): Promise<T> {
    const target = required(position, 'position');
    for (;;) {
      const generation = this.#present;
      if (!generation || generation.lifetime.ended) {
        await this.#generations.reached(this.#generations.level + 1);
        continue;
      }
      try {
        await generation.reach(target);
        const result = await action(generation.cache);
        if (!generation.lifetime.ended) return result;
      } catch (error) {
        if (!generation.lifetime.ended) throw error;
      }
    }
  }

  stop(): void {
    this.#lifetime.end();
    this.#present?.abandon(abandoned());
  }

  async #run(): Promise<void> {
    const { host, role } = this;
    const instance = host.randomInt(2 ** 47).toString(16);
    for (let failures = 0; ;) {
      const request = { role, instance, again: this.#present !== undefined };
      const attachment = await persistently(this.#lifetime, () => host.peers.storage.attach(request));
      if (this.#lifetime.ended) return;
      this.#present = new Generation(host, role, attachment, this.build);
      this.#generations.raise(this.#generations.level + 1);

      const reason = await this.#present.ended;
      if (this.#lifetime.ended) return;
      const routine = isTransient(reason) || hasStatus(reason, Status.replay);
      failures = routine ? 0 : failures + 1;
      if (hasStatus(reason, Status.fenced) || failures === MAX_FAILURES) throw reason;
      // One that has been replaced, and has yet to hear so, finds that its successor's checkpoints have let the log go.
      const level = routine ? 'info' : hasStatus(reason, Status.dataLoss) ? 'warn' : 'error';
      host.logger[level]({ err: reason }, 'replaying from the redo point');
      if (!routine) await this.#lifetime.sleep(FAILURE_PAUSE_MS);
    }
  }
}
