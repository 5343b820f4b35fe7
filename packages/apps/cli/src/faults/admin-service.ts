/** The admin API: it checks each fault, has it carried out, and keeps the list of those in force. An observatory does the watching. */
import {
  AdminServiceDefinition,
  type Endpoint,
  endpointFor,
  type Fault,
  type InjectedFault,
  required,
  RpcError,
  Status,
} from '@quintet/rpc';
import { type Logger, systemClock, type Timer } from '@quintet/runtime';
import type { Observatory } from '../console/observatory.ts';
import { describeFault } from './describe-fault.ts';
import { type FaultPlan, planFault } from './fault-plan.ts';

export const FAULTS_ARE_OFF = 'fault injection is off: start the server with --faults';

export interface Injection {
  /** Resolves once the fault is in force, if it is not at once. */
  readonly ready?: Promise<void>;
  heal(): void | Promise<void>;
}

/** What carries faults out. It calls `struck` each time that a trap springs. */
export type Injector = (plan: FaultPlan, struck: () => void) => Injection;

export class AdminService {
  readonly endpoint: Endpoint = endpointFor(AdminServiceDefinition, {
    getCluster: async () => ({
      ...(await (await this.#observatory()).describeCluster(this.#paused())),
      faultsEnabled: this.injector !== undefined,
    }),
    listWalRecords: async (request) => (await this.#observatory()).listRecords(request, this.#paused()),
    listFrames: async (request) => (await this.#observatory()).listFrames(request, this.#paused()),
    injectFault: async ({ fault }) => ({ id: await this.#injectAndLog(required(fault, 'fault')) }),
    listFaults: async () => (this.#injector(), { faults: [...this.#active.values()].map(({ listed }) => listed) }),
    healFaults: async ({ ids }) => (this.#injector(), { faults: await this.heal(ids) }),
  });
  readonly #active = new Map<number, { listed: InjectedFault; injection: Injection; expiry: Timer | undefined }>();
  #lastId = 0;
  /** Called at the first look, since most servers are never watched. */
  openObservatory: (() => Promise<Observatory>) | undefined;
  #opened: Promise<Observatory> | undefined;

  /** Without an injector it refuses every call about faults. */
  constructor(
    private readonly injector: Injector | undefined,
    private readonly logger: Logger,
  ) {}

  /** Without ids, all. */
  async heal(ids: readonly number[] = []): Promise<InjectedFault[]> {
    const chosen = [...this.#active.values()].filter(({ listed }) => ids.length === 0 || ids.includes(listed.id));
    await Promise.all(
      chosen.map(({ listed, injection, expiry }) => {
        this.#active.delete(listed.id);
        expiry?.cancel();
        return injection.heal();
      }),
    );
    return chosen.map(({ listed }) => listed);
  }

  #observatory(): Promise<Observatory> {
    if (!this.openObservatory) throw new RpcError(Status.failedPrecondition, 'only "quintet start" can be watched');
    return (this.#opened ??= this.openObservatory());
  }

  #paused(): string[] {
    return [...this.#active.values()].flatMap(({ listed: { fault } }) =>
      fault?.kind?.$case === 'pause' ? fault.kind.value : [],
    );
  }

  #injector(): Injector {
    if (!this.injector) throw new RpcError(Status.failedPrecondition, FAULTS_ARE_OFF);
    return this.injector;
  }

  async #injectAndLog(fault: Fault): Promise<number> {
    const { id } = await this.inject(fault);
    this.logger.warn({ id }, `injected a fault: ${describeFault(fault)}`);
    return id;
  }

  /** The result goes on counting strikes. */
  async inject(fault: Fault): Promise<InjectedFault> {
    const inject = this.#injector();
    const plan = planFault(fault);
    const listed = { id: ++this.#lastId, fault, strikes: 0 };
    const heal = (): void => void this.heal([listed.id]);
    const injection = inject(plan, () => {
      if (plan.kind === 'trap' && ++listed.strikes >= plan.trap.times) heal();
    });
    const expiry = fault.durationMs > 0 ? systemClock.after(fault.durationMs, heal) : undefined;
    this.#active.set(listed.id, { listed, injection, expiry });
    await injection.ready;
    if (plan.kind === 'kill' && !expiry) heal();
    return listed;
  }
}
