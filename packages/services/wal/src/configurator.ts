/**
 * Wal keeps the configuration files, since it has a disk and every other service knows where to find it.
 *
 * A reload reads them once, here. If they are sound, each process that watches gets the lines and says how it fared. One
 * may know better than wal, as the frontend does of time zones, and refuse them. Then all go back to the old lines.
 */
import {
  type AlterConfigurationRequest,
  type Receiver,
  type ReloadConfigurationResponse,
  type ReloadOutcome,
  RpcError,
  type Sender,
  type ServiceHost,
  Status,
  takeConfiguration,
  type WatchConfigurationRequest,
  type WatchConfigurationResponse,
} from '@quintet/rpc';
import {
  Bell,
  type Configuration,
  ConfigurationFiles,
  errorCodeOf,
  findSettingName,
  formatSetting,
  definitionOf,
  type Lifetime,
  needsRestart,
  OperatorFiles,
  SerialQueue,
  type SettingLine,
} from '@quintet/runtime';

/** A process that takes longer still gets the lines, but is not waited for. */
const ANSWER_PATIENCE_MS = 2000;
/** The values of these may hold a password. */
const UNLOGGED = /_conninfo$|_command$/;

export class Configurator {
  readonly #files: ConfigurationFiles;
  readonly #turns = new SerialQueue();
  /** Each with its last answer. */
  readonly #watchers = new Map<Sender<WatchConfigurationResponse>, WatchConfigurationRequest>();
  readonly #answers: Bell;
  #reloads = 0;

  constructor(
    private readonly host: ServiceHost,
    lifetime: Lifetime,
  ) {
    this.#files = new ConfigurationFiles(host.files, host.operatorFiles ?? new OperatorFiles(), host.settings);
    this.#answers = new Bell(lifetime);
  }

  read(): Promise<SettingLine[]> {
    return this.#turns.run(() => this.#files.read());
  }

  async alter({ name, value }: AlterConfigurationRequest): Promise<void> {
    if (!/^[\p{L}\d_.$]*$/u.test(name) || (name === '' && value !== undefined))
      throw new RpcError(Status.invalidArgument, 'that is not the name of a setting');
    await this.#turns
      .run(() => this.#files.alter(name, value))
      .catch((error: unknown) => {
        throw new RpcError(Status.resourceExhausted, `could not write postgresql.auto.conf: ${errorCodeOf(error)}`);
      });
  }

  watch(sender: Sender<WatchConfigurationResponse>): Receiver<WatchConfigurationRequest> {
    return {
      message: (answer) => {
        if (!this.#watchers.has(sender)) sender.send(this.#news(0));
        this.#watchers.set(sender, answer.reload === 0 ? { ...answer, reload: this.#reloads } : answer);
        this.#answers.ring();
      },
      end: () => {
        this.#watchers.delete(sender);
        this.#answers.ring();
        sender.close();
      },
    };
  }

  reload(): Promise<ReloadConfigurationResponse> {
    return this.#turns.run(async () => {
      const { settings, clock, logger } = this.host;
      const former = settings.configuration;
      const { changed, refusal, problems } = await this.#spread({
        lines: await this.#files.read(),
        loadedMs: clock.wallMs(),
      });
      if (refusal && settings.configuration !== former) await this.#spread(former);
      if (refusal) problems.unshift(`${refusal}${refusal.endsWith('?') ? '' : '.'} No setting has been changed.`);
      const notes = refusal
        ? []
        : [...changed.map((key) => this.#describe(key)), ...[...settings.pendingRestart].map(needsRestart)];
      logger.log({}, 'reloading the configuration files');
      for (const note of notes) logger.log({}, note);
      for (const problem of problems) logger.warn({}, problem);
      return { notes, problems };
    });
  }

  async #spread(configuration: Configuration): Promise<ReloadOutcome> {
    const { settings, clock } = this.host;
    const own = takeConfiguration(settings, configuration);
    const reload = ++this.#reloads;
    for (const watcher of this.#watchers.keys()) watcher.send(this.#news(reload));
    const answers = (): WatchConfigurationRequest[] =>
      [...this.#watchers.values()].filter((answer) => answer.reload === reload);
    const deadlineMs = clock.monotonicMs() + ANSWER_PATIENCE_MS;
    while (answers().length < this.#watchers.size && clock.monotonicMs() < deadlineMs)
      await this.#answers.wait(deadlineMs - clock.monotonicMs());
    const all = [own, ...answers()];
    return {
      changed: own.changed,
      refusal: all.find(({ refusal }) => refusal)?.refusal ?? '',
      problems: [...new Set(all.flatMap(({ problems }) => problems))],
    };
  }

  #news(reload: number): WatchConfigurationResponse {
    const { lines, loadedMs } = this.host.settings.configuration;
    return { reload, lines: [...lines], loadedMs };
  }

  /** An application's own setting may be a secret too. */
  #describe(key: string): string {
    const name = findSettingName(key);
    if (!name || UNLOGGED.test(name)) return `parameter "${key}" changed`;
    return `parameter "${name}" changed to "${formatSetting(definitionOf(name), this.host.settings.get(name))}"`;
  }
}
