import { SingleBar } from 'cli-progress';

export function megabytes(bytes: number): string {
  return `${(bytes / 2 ** 20).toFixed(1)} MB`;
}

/** A bar, which shows only on a terminal. Its total may be an estimate. */
export class ByteProgress {
  done = 0;
  readonly #bar: SingleBar;

  constructor(verb: string) {
    this.#bar = new SingleBar({ format: `${verb} [{bar}] {percentage}%  {size}`, clearOnComplete: true });
  }

  start(totalBytes: number): void {
    this.#bar.start(totalBytes, 0, { size: megabytes(0) });
  }

  add(bytes: number): void {
    this.done += bytes;
    if (this.done > this.#bar.getTotal()) this.#bar.setTotal(this.done);
    this.#bar.update(this.done, { size: megabytes(this.done) });
  }

  stop(): void {
    this.#bar.stop();
  }
}
