/**
 * A service's surroundings that can be cut off at any moment. From then on its timers do not fire, its file
 * operations never finish and its messages go nowhere, which is all that others can see of a kill -9.
 */
import {
  type BackingServiceName,
  type Channel,
  peersOver,
  RpcError,
  type Sender,
  type ServiceHost,
  Status,
} from '@quintet/rpc';
import {
  type Clock,
  Failpoints,
  type FileSystem,
  Lifetime,
  type Logger,
  type OpenFile,
  type ServerSettings,
  systemClock,
} from '@quintet/runtime';

export interface World {
  readonly files: FileSystem;
  readonly settings: ServerSettings;
  readonly logger: Logger;
  channelTo(service: BackingServiceName): Channel;
}

const NEVER = new Promise<never>(() => undefined);

export class SimulatedProcess {
  readonly host: ServiceHost;
  readonly lifetime = new Lifetime(systemClock);
  /** Resolves with the reason if the service ends itself. */
  readonly failure: Promise<unknown>;

  constructor(world: World) {
    let report!: (reason: unknown) => void;
    this.failure = new Promise((resolve) => (report = resolve));
    this.host = {
      clock: this.#clock(),
      failpoints: new Failpoints(),
      files: this.#files(world.files),
      settings: world.settings,
      logger: world.logger,
      peers: peersOver((service) => this.#channel(world.channelTo(service))),
      randomInt: (limit) => Math.floor(Math.random() * limit),
      fail: (reason) => {
        this.kill();
        report(reason);
      },
    };
  }

  kill(): void {
    this.lifetime.end();
  }

  #clock(): Clock {
    return {
      ...systemClock,
      after: (delayMs, callback) => this.lifetime.after(delayMs, callback),
      soon: (callback) => systemClock.soon(() => this.lifetime.ended || callback()),
    };
  }

  /** Each operation takes a turn of the event loop, as on a real disk, so that others can come between. */
  async #io<T>(operation: () => Promise<T>): Promise<T> {
    await systemClock.nextTurn();
    if (this.lifetime.ended) return NEVER;
    const result = await operation();
    return this.lifetime.ended ? NEVER : result;
  }

  #files(files: FileSystem): FileSystem {
    const guard = (file: OpenFile): OpenFile => ({
      read: (target, position) => this.#io(() => file.read(target, position)),
      write: (source, position) => this.#io(() => file.write(source, position)),
      size: () => this.#io(() => file.size()),
      resize: (size) => this.#io(() => file.resize(size)),
      sync: () => this.#io(() => file.sync()),
      close: () => this.#io(() => file.close()),
    });
    return {
      open: (path) => this.#io(() => files.open(path)).then((file) => file && guard(file)),
      create: (path) => this.#io(() => files.create(path)).then(guard),
      rename: (from, to) => this.#io(() => files.rename(from, to)),
      remove: (path) => this.#io(() => files.remove(path)),
      list: (folder) => this.#io(() => files.list(folder)),
      makeFolder: (folder) => this.#io(() => files.makeFolder(folder)),
      removeFolder: (folder) => this.#io(() => files.removeFolder(folder)),
      link: (path, target) => this.#io(() => files.link(path, target)),
      stat: (path) => this.#io(() => files.stat(path)),
      syncFolder: (folder) => this.#io(() => files.syncFolder(folder)),
      createTemporaryFile: () => files.createTemporaryFile(),
    };
  }

  #channel(channel: Channel): Channel {
    const { lifetime } = this;
    return {
      open(service, method, receiver): Sender<unknown> {
        if (lifetime.ended) return { congestion: undefined, send: () => undefined, close: () => undefined };
        const sender = channel.open(service, method, {
          message: (message) => lifetime.ended || receiver.message(message),
          end: (error) => lifetime.ended || receiver.end(error),
        });
        lifetime.onEnd(() => sender.close(new RpcError(Status.cancelled, 'the process was killed')));
        return sender;
      },
    };
  }
}
