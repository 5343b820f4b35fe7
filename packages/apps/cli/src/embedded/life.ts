/**
 * One run of a service, as a process would be, in a process that it has to share.
 *
 * JavaScript cannot stop code from outside. But a service touches the world only through what it is handed, and a life
 * hands it a clock and files that can be taken back. Once the life has ended no timer fires and no file answers, so the
 * service's code runs on to its next wait, with no effect, and is then garbage.
 *
 * Its timers do not keep the process alive. A port does, or a caller that waits.
 */
import {
  backgroundClock,
  type Clock,
  type FileSystem,
  Lifetime,
  type OpenFile,
  systemClock,
  type TemporaryFile,
} from '@quintet/runtime';
import type { Valve } from './valve.ts';

export class Life {
  readonly lifetime = new Lifetime(backgroundClock);
  readonly clock: Clock = {
    monotonicMs: systemClock.monotonicMs,
    wallMs: systemClock.wallMs,
    after: (delayMs, callback) => {
      let isCancelled = false;
      const timer = this.lifetime.after(delayMs, () => this.run(() => isCancelled || callback()));
      return { cancel: () => ((isCancelled = true), timer.cancel()) };
    },
    soon: (callback) => systemClock.soon(() => this.run(callback)),
    nextTurn: () => new Promise((resolve) => this.clock.soon(resolve)),
  };
  readonly files: FileSystem;
  readonly #operations = new Set<Promise<void>>();
  readonly #openFiles = new Set<OpenFile | TemporaryFile>();
  #released: Promise<void> | undefined;

  /** `valve` is shut while the service is paused. */
  constructor(
    files: FileSystem,
    private readonly valve: Valve,
  ) {
    this.files = {
      open: (path) => this.#io(() => files.open(path).then((file) => file && this.#lend(file))),
      create: (path) => this.#io(() => files.create(path).then((file) => this.#lend(file))),
      rename: (from, to) => this.#io(() => files.rename(from, to)),
      remove: (path) => this.#io(() => files.remove(path)),
      list: (folder) => this.#io(() => files.list(folder)),
      makeFolder: (folder) => this.#io(() => files.makeFolder(folder)),
      removeFolder: (folder) => this.#io(() => files.removeFolder(folder)),
      link: (path, target) => this.#io(() => files.link(path, target)),
      stat: (path) => this.#io(() => files.stat(path)),
      syncFolder: (folder) => this.#io(() => files.syncFolder(folder)),
      ...(files.run && { run: (command, lifetime) => this.#io(() => files.run!(command, lifetime)) }),
      createTemporaryFile: () => this.#lendTemporary(this.#whileAlive(() => files.createTemporaryFile())),
    };
  }

  /** Now, or after a pause, or never. */
  run(action: () => unknown): void {
    this.valve.pass(() => void (this.lifetime.ended || action()));
  }

  /** Takes effect at once. Resolves when the last write has landed and the files are closed, so that another life may begin. */
  end(): Promise<void> {
    this.lifetime.end();
    return (this.#released ??= Promise.all(this.#operations).then(async () => {
      await Promise.allSettled([...this.#openFiles].map(async (file) => file.close()));
    }));
  }

  #io<T>(operate: () => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) =>
      this.run(() => {
        const finish = (settle: () => void): void => {
          this.#operations.delete(operation);
          this.run(settle);
        };
        const operation = operate().then(
          (result) => finish(() => resolve(result)),
          (error: unknown) => finish(() => reject(error)),
        );
        this.#operations.add(operation);
      }),
    );
  }

  #lend(file: OpenFile): OpenFile {
    this.#openFiles.add(file);
    return {
      read: (target, position) => this.#io(() => file.read(target, position)),
      write: (source, position) => this.#io(() => file.write(source, position)),
      size: () => this.#io(() => file.size()),
      resize: (size) => this.#io(() => file.resize(size)),
      sync: () => this.#io(() => file.sync()),
      close: () => this.#io(async () => void (this.#openFiles.delete(file) && (await file.close()))),
    };
  }

  #lendTemporary(file: TemporaryFile): TemporaryFile {
    this.#openFiles.add(file);
    return {
      read: (target, position) => this.#whileAlive(() => file.read(target, position)),
      write: (source, position) => this.#whileAlive(() => file.write(source, position)),
      close: () => void (!this.lifetime.ended && this.#openFiles.delete(file) && file.close()),
    };
  }

  /** A descriptor that has been closed may be somebody else's by now. */
  #whileAlive<T>(operate: () => T): T {
    if (this.lifetime.ended) throw new Error('the service has ended');
    return operate();
  }
}
