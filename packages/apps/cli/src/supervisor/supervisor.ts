/**
 * Runs the five services as child processes, and starts again any that dies.
 *
 * They start together and wait for each other. Each picks its own port and reports it, and the supervisor passes the
 * addresses round. A child ends when its channel to the supervisor closes, so none outlives it, even by kill -9.
 * Readers are further frontends. When one takes over, it and the writer change roles, and each keeps its ports.
 * With faults enabled, each link between two services runs through a proxy here.
 */
import { SERVICE_NAMES, type ServiceName } from '@quintet/rpc';
import { type Configuration, type Logger, type ServerSettings, sleep, systemClock } from '@quintet/runtime';
import type { LinkProxy } from '../faults/link-proxy.ts';
import { type RosterEntry, writeRoster } from '../folder/roster.ts';
import { namedPorts, type ServerOptions, type ServiceLink, type Surroundings } from '../hosting.ts';
import type { HandedConfiguration } from './messages.ts';
import type { Reading } from '../monitoring/readings.ts';
import { type Overseer, SupervisedService } from './supervised-service.ts';

/** A shutdown that has not finished by then is given up. The next start recovers. */
const SHUTDOWN_TIMEOUT_MS = 120_000;

export class Supervisor implements Overseer {
  /** Resolves with the frontend's port once all five are up. Rejects if one fails before that. */
  readonly ready: Promise<number>;
  stopping = false;
  configuration: HandedConfiguration;
  /** Hears that the server has no more to do. */
  finished: (reason: string) => void = () => undefined;
  readonly #services: SupervisedService[];
  readonly #logger: Logger;
  readonly #settings: ServerSettings;
  #frontend: SupervisedService;
  #wantsReload = false;
  /** For each frontend but the first, the settings that give it ports of its own. */
  readonly #ownPorts = new Map<SupervisedService, string[]>();
  #startup: { resolve(port: number): void; reject(error: Error): void } | undefined;

  constructor(
    private readonly options: ServerOptions,
    { logger, settings }: Surroundings,
    readonly proxies: ReadonlyMap<ServiceLink, LinkProxy>,
    readerPorts: readonly number[] = [],
  ) {
    [this.#logger, this.#settings] = [logger, settings];
    const [first, reservedPorts] = [settings.configuration, [...namedPorts(settings), ...readerPorts]];
    this.configuration = { kind: 'configuration', first, latest: first, reservedPorts };
    this.ready = new Promise((resolve, reject) => (this.#startup = { resolve, reject }));
    this.#services = SERVICE_NAMES.map((name) => new SupervisedService(name, this, logger));
    this.#frontend = this.#services.at(-1)!;
    for (const port of readerPorts) {
      const reader = new SupervisedService('frontend', this, logger);
      this.#ownPorts.set(reader, ['--port', String(port), '-c', 'grpc_port=0']);
      this.#services.push(reader);
    }
    for (const service of this.#services) service.start();
  }

  service(name: ServiceName): SupervisedService {
    return name === 'frontend' ? this.#frontend : this.#services[SERVICE_NAMES.indexOf(name)]!;
  }

  get readers(): SupervisedService[] {
    return this.#services.filter((service) => service.name === 'frontend' && service !== this.#frontend);
  }

  /** Wal does it, as soon as it is up. */
  reload(): void {
    const wal = this.service('wal');
    this.#wantsReload = wal.address === undefined;
    if (!this.#wantsReload) wal.order({ kind: 'reload' });
  }

  reloaded(latest: Configuration): void {
    this.configuration = { ...this.configuration, latest };
    this.#settings.reload(latest);
  }

  takeReadings(): Promise<Reading[]> {
    return Promise.all(this.#services.map((service) => service.takeReading()));
  }

  takingOver(reader: SupervisedService): void {
    this.#frontend = reader;
  }

  argumentsFor(service: SupervisedService): string[] {
    const { data, assignments } = this.options;
    const { name, port } = service;
    const settings = assignments.flatMap(([setting, value]) => ['-c', `${setting}=${value}`]);
    return [
      ...['service', name, '--data', data, ...settings, ...(this.#ownPorts.get(service) ?? [])],
      // A frontend that picked a free port must come back on the same one.
      ...(port === undefined ? [] : ['--port', String(port)]),
      ...(this.readers.includes(service) ? ['--reader'] : []),
    ];
  }

  changed(): void {
    const services = this.#services;
    if (this.#wantsReload) this.reload();
    for (const service of services) service.order({ kind: 'peers', addresses: this.#routesFrom(service.name) });
    try {
      const entryOf = ({ name, pid, address, port }: SupervisedService): RosterEntry => ({
        name,
        pid: pid ?? null,
        address: address ?? null,
        port,
      });
      const readers = this.readers.map((reader): RosterEntry => ({ ...entryOf(reader), name: 'reader' }));
      writeRoster(this.options.data, [...SERVICE_NAMES.map((name) => entryOf(this.service(name))), ...readers]);
    } catch (error) {
      this.#logger.error({ err: error }, 'could not record where the services are');
    }
    if (services.every(({ address }) => address !== undefined)) {
      this.#startup?.resolve(this.#frontend.port!);
      this.#startup = undefined;
    }
  }

  failed(name: ServiceName, reason: string): void {
    if (!this.#startup) return this.#logger.error({ service: name }, reason);
    this.#startup.reject(new Error(reason));
    void this.kill();
  }

  async drain(): Promise<void> {
    await Promise.all([this.#frontend, ...this.readers].map((frontend) => frontend.drain()));
  }

  /** The frontend goes first, since its last checkpoint needs the others. Resolves with whether all went well. */
  async stop(): Promise<boolean> {
    this.stopping = true;
    void sleep(systemClock, SHUTDOWN_TIMEOUT_MS).then(() => this.kill());
    await Promise.all(this.readers.map((reader) => reader.retire('cleanly')));
    const wasUp = this.#frontend.address !== undefined;
    const clean = await this.#frontend.retire('cleanly');
    await Promise.all(this.#services.map((service) => service.retire('cleanly')));
    return clean || !wasUp;
  }

  async kill(): Promise<void> {
    this.stopping = true;
    await Promise.all(this.#services.map((service) => service.retire('at once')));
  }

  /** Where `name` is to find the services that are up. */
  #routesFrom(name: ServiceName): Partial<Record<ServiceName, string>> {
    const addresses = Object.fromEntries(this.#services.map((service) => [service.name, service.address]));
    for (const [{ caller, callee }, proxy] of this.proxies) {
      if (caller !== name) continue;
      const address = addresses[callee];
      proxy.target = address === undefined ? undefined : Number(address.split(':').at(-1));
      addresses[callee] &&= proxy.address;
    }
    return addresses;
  }
}
