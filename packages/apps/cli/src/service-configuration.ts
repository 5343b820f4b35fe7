/**
 * Where a service in a process of its own gets its settings. Wal reads the files, and the others get the lines from it.
 *
 * One that the supervisor starts again reads no file, for they may have been edited since, and may be bad. Like a child
 * of PostgreSQL's postmaster, it is handed what the server started with and what it last reloaded.
 */
import { followConfiguration, type Peers, persistently, type ServiceName } from '@quintet/rpc';
import { type Configuration, isAutomatic, Lifetime, reservePorts, systemClock } from '@quintet/runtime';
import { reloadAndReport } from './folder/reload-report.ts';
import { configurationFilesOf, readSettings, type StartedService, type Surroundings } from './hosting.ts';
import type { HandedConfiguration, Order, Report } from './supervisor/messages.ts';

const QUIET_WAIT_MS = 5000;

export class ServiceConfiguration {
  readonly #lifetime = new Lifetime(systemClock);
  readonly #handed: Promise<HandedConfiguration> | undefined;
  readonly #started: Promise<StartedService>;
  /** To be called once the service has started. */
  serve!: (service: StartedService) => void;

  /** Under the supervisor, this must come before the report that the process can take orders. */
  constructor(
    private readonly name: ServiceName,
    private readonly data: string,
    private readonly around: Surroundings,
    private readonly wal: Peers['wal'],
    report: ((message: Report) => void) | undefined,
  ) {
    this.#started = new Promise((resolve) => (this.serve = resolve));
    process.on('SIGHUP', () => void this.#reload());
    if (!report) return;
    this.#handed = new Promise((resolve) =>
      process.on('message', (order: Order) => {
        if (order.kind === 'configuration') resolve(order);
        if (order.kind === 'reload') void this.#reload();
      }),
    );
    const { settings } = around;
    if (name === 'wal')
      settings.onReload(this.#lifetime, () => report({ kind: 'reloaded', latest: settings.configuration }));
  }

  /** Gets at least as much as it takes to reach wal. */
  async load(): Promise<void> {
    const { settings } = this.around;
    if (this.#handed) {
      const { first, latest, reservedPorts } = await this.#handed;
      reservePorts(reservedPorts);
      settings.startWith(first);
      settings.reload(latest);
    } else if (this.name === 'wal') await readSettings(this.around);
    else settings.startWith(this.#amend({ lines: [], loadedMs: 0 }));
  }

  /** Gets the rest, and each reload from then on. */
  async follow(): Promise<void> {
    if (this.name === 'wal') return;
    const { settings, logger } = this.around;
    const amend = (configuration: Configuration): Configuration => this.#amend(configuration);
    const first = followConfiguration(this.#lifetime, this.wal, { settings, logger, amend });
    // It will hear of a refusal again, on the links that it works by.
    if (this.#handed) return void first.catch(() => undefined);
    const patience = systemClock.after(QUIET_WAIT_MS, () =>
      logger.warn({ service: this.name }, 'waiting for wal, which has the settings'),
    );
    settings.startWith(amend(await first.finally(patience.cancel)));
  }

  /** A `postgresql.conf` in the service's own folder overrides wal's, though not what ALTER SYSTEM has set. */
  #amend(configuration: Configuration): Configuration {
    if (this.#handed) return configuration;
    const { lines, loadedMs } = configuration;
    const own = configurationFilesOf(this.around).readOperators();
    return { lines: [...lines.filter((line) => !isAutomatic(line)), ...own, ...lines.filter(isAutomatic)], loadedMs };
  }

  async #reload(): Promise<void> {
    const service = await this.#started;
    const { logger } = this.around;
    if (service.reload) return reloadAndReport(this.data, logger, service.reload);
    await persistently(this.#lifetime, () => this.wal.reloadConfiguration({})).catch((error: unknown) =>
      logger.error({ service: this.name, err: error }, 'could not ask wal for a reload'),
    );
  }
}
