/**
 * The five services in one process. They talk through the same interfaces as over gRPC, with messages passed as they
 * are, and each can still be killed, paused or cut off by itself.
 */
import { startBufferPool } from '@quintet/buffer-pool';
import { checkRequestSize, type RunningFrontend, startFrontend } from '@quintet/frontend';
import {
  type BackingServiceName,
  type Endpoint,
  peersOver,
  type ReloadConfigurationResponse,
  RpcError,
  type RunningService,
  SERVICE_NAMES,
  type ServiceHost,
  type ServiceName,
  SqlServiceDefinition,
  Status,
  LocalChannel,
} from '@quintet/rpc';
import { Failpoints, keepingAlive, systemClock } from '@quintet/runtime';
import { startStorage } from '@quintet/storage';
import { startTxn } from '@quintet/txn';
import { type RunningWal, startWal } from '@quintet/wal';
import { AdminService, type Injection } from '../faults/admin-service.ts';
import type { FaultPlan } from '../faults/fault-plan.ts';
import { suffer } from '../faults/trap-effects.ts';
import { hostFor, LINKS, type ServiceLink, type StartedService, type Surroundings } from '../hosting.ts';
import { FrontDoor } from './front-door.ts';
import { HostedService } from './hosted-service.ts';
import type { Life } from './life.ts';
import { LocalLink } from './local-link.ts';

export interface EmbeddedOptions extends Surroundings {
  /** The files are those that `atRest` has just seen, copied. */
  readonly isFreshCopy?: boolean;
}

export class EmbeddedServer {
  readonly door: FrontDoor;
  readonly admin: AdminService;
  /** Resolves with the reason if a service cannot go on. All five have ended by then. */
  readonly failed: Promise<unknown>;
  /** The same, as soon as it is known. */
  failure: { readonly reason: unknown } | undefined;
  readonly #failpoints = new Failpoints();
  readonly #links = new Map<ServiceLink, LocalLink>(LINKS.map((link) => [link, new LocalLink()]));
  readonly #services: Record<Exclude<BackingServiceName, 'wal'>, HostedService> & {
    wal: HostedService<RunningWal>;
    frontend: HostedService<RunningFrontend>;
  };
  #reportFailure!: (reason: unknown) => void;
  #stopped: Promise<void> | undefined;

  constructor(private readonly around: EmbeddedOptions) {
    this.door = new FrontDoor(around);
    this.admin = new AdminService((plan, struck) => this.#inject(plan, struck), around.logger);
    this.failed = new Promise((resolve) => (this.#reportFailure = resolve));
    this.#services = {
      wal: this.#host('wal', startWal),
      storage: this.#host('storage', startStorage),
      'buffer-pool': this.#host('buffer-pool', startBufferPool),
      txn: this.#host('txn', startTxn),
      frontend: this.#host('frontend', (host, life) => startFrontend(host, this.door.bindFor(life))),
    };
  }

  /** Clients that come meanwhile wait. */
  async start(): Promise<void> {
    const open = this.door.shut();
    for (const name of SERVICE_NAMES) {
      const starting = this.#services[name].start();
      if (name === 'frontend') open();
      await keepingAlive(Promise.race([starting, this.failed]));
    }
    if (this.failure) throw await this.failed;
  }

  /** The SQL API of whichever frontend is up, for a transport to serve. */
  readonly sqlEndpoint: Endpoint = {
    service: SqlServiceDefinition,
    screen: checkRequestSize,
    tls: () => this.#services.frontend.present?.service.endpoint.tls?.(),
    accept: (method, sender, caller) => {
      const { service, life } = this.#services.frontend.present ?? {};
      const breakOff = (): void => sender.close(new RpcError(Status.unavailable, 'the frontend is not running'));
      if (!service || !life) return { message: breakOff, end: breakOff };
      const forget = life.lifetime.onEnd(breakOff);
      const receiver = service.endpoint.accept(
        method,
        {
          get congestion() {
            return sender.congestion;
          },
          send: (message) => life.run(() => sender.send(message)),
          close: (error) => life.run(() => (forget(), sender.close(error))),
        },
        caller,
      );
      return {
        message: (message) => life.run(() => receiver.message(message)),
        end: (error) => life.run(() => (error && forget(), receiver.end(error))),
      };
    },
  };

  /** Undefined while it is down or starting. */
  running(name: ServiceName): StartedService | undefined {
    return this.#services[name].present?.service;
  }

  /** Calls `look` at an instant when a copy of the files would lose nothing. */
  atRest<T>(look: () => T): Promise<T> {
    return keepingAlive(this.#services.frontend.use((frontend) => frontend.atRest(look)));
  }

  /** The five share their settings, so wal's reload is everybody's. */
  reload(): Promise<ReloadConfigurationResponse> {
    return this.#services.wal.use((wal) => wal.reload());
  }

  /** Refuses new clients, and resolves once the present ones have left. */
  drain(): Promise<void> {
    return this.#services.frontend.use((frontend) => frontend.drain());
  }

  /** A fast shutdown, which leaves no timer, file or socket open. */
  stop(): Promise<void> {
    return (this.#stopped ??= keepingAlive(this.#stop()));
  }

  async #stop(): Promise<void> {
    try {
      // The shutdown checkpoint needs all the services.
      await this.admin.heal();
      await this.door.hearGoodbyes();
      for (const name of SERVICE_NAMES.toReversed()) {
        const hosted: HostedService = this.#services[name];
        await hosted.use((service) => service.stop());
        await hosted.retire();
      }
    } catch (error) {
      throw this.failure?.reason ?? error;
    } finally {
      await this.#release();
    }
  }

  async #release(): Promise<void> {
    await Promise.all([...SERVICE_NAMES.map((name) => this.#services[name].retire()), this.admin.heal()]);
    await this.door.close();
    // Node lets go of a closed socket at the end of the turn.
    await systemClock.nextTurn().then(systemClock.nextTurn);
  }

  #fail(reason: unknown): void {
    if (this.failure) return;
    this.failure = { reason };
    void this.#release().then(() => this.#reportFailure(reason));
  }

  #host<Service extends RunningService>(
    name: ServiceName,
    start: (host: ServiceHost, life: Life) => Promise<Service>,
  ): HostedService<Service> {
    const { around } = this;
    const links = [...this.#links];
    const outgoing = new Map(
      links.filter(([{ caller }]) => caller === name).map(([{ callee }, link]) => [callee, link]),
    );
    const valves = [...outgoing.values()].map(({ valve }) => valve);
    return new HostedService({
      files: around.files,
      callers: links.filter(([{ callee }]) => callee === name).map(([, link]) => link),
      outlets: name === 'frontend' ? [...valves, this.door] : valves,
      fail: (error) => this.#fail(error),
      start: (life, isFirst) => {
        const peers = peersOver((callee) => outgoing.get(callee)?.channelFor(life) ?? new LocalChannel());
        const fail = (error: unknown): void => void (life.lifetime.ended || this.#fail(error));
        const host = hostFor(name, { ...around, files: life.files, failpoints: this.#failpoints }, peers, fail);
        return start({ ...host, clock: life.clock, isFreshCopy: isFirst && around.isFreshCopy }, life);
      },
    });
  }

  #inject(plan: FaultPlan, struck: () => void): Injection {
    if (this.#stopped || this.failure) throw new RpcError(Status.unavailable, 'the server is shutting down');
    if (plan.kind === 'link') {
      const mends = plan.links.map((link) => this.#links.get(link)!.impair(plan.impairment));
      return { heal: () => mends.forEach((mend) => mend()) };
    }
    const hosted: HostedService = this.#services[plan.service];
    if (plan.kind !== 'trap') return hosted[plan.kind]();
    const spring = (): void => {
      struck();
      const { service, life } = hosted.present ?? {};
      suffer(plan.effect, plan.trap, service, {
        crash: () => void (life?.lifetime.ended || hosted.crash()),
        stall: (stallMs) => hosted.stall(stallMs),
        clock: life?.clock ?? systemClock,
      });
    };
    return { heal: this.#failpoints.set(plan.trap, spring) };
  }
}
