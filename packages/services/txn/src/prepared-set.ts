/**
 * The transactions that are prepared: those in `pg_twophase`, and what the log has changed about that since.
 * A checkpoint writes the changes, so a transaction outlives the recycling of its PREPARE record.
 */
import { asBuffer, type Generation, NO_BYTES } from '@quintet/rpc';
import { INVALID_LSN, type Lsn, SerialQueue, type Xid } from '@quintet/runtime';

export class PreparedSet {
  /** Empty contents stand for a transaction that has ended. */
  #changes: Record<number, Buffer> = {};
  #lsn = INVALID_LSN;
  readonly #transfers = new SerialQueue();

  constructor(private readonly generation: Generation) {}

  add(xid: Xid, stateFile: Buffer, lsn: Lsn): void {
    this.#changes[xid] = stateFile;
    this.#lsn = lsn;
  }

  /** Even one that was added just now may have a file, from a checkpoint that did not complete. */
  remove(xid: Xid, lsn: Lsn): void {
    this.add(xid, NO_BYTES, lsn);
  }

  list(): Promise<Buffer[]> {
    return this.#transfers.run(async () => {
      return Object.values({ ...(await this.#stored()), ...this.#changes }).filter(({ length }) => length > 0);
    });
  }

  /** If this fails, the whole cache is dropped and replay starts again. */
  flush(): Promise<void> {
    return this.#transfers.run(async () => {
      const [changes, lsn] = [Object.entries(this.#changes), this.#lsn];
      this.#changes = {};
      if (changes.length === 0) return;
      // Most transactions come and go between two checkpoints, and need cost storage nothing.
      const stored = await this.#stored();
      const files = Object.fromEntries(changes.filter(([xid, { length }]) => length > 0 || xid in stored));
      await this.generation.storage((storage, caller) => storage.writePrepared({ caller, files, lsn }));
    });
  }

  async #stored(): Promise<Record<number, Buffer>> {
    const { files } = await this.generation.storage((storage, caller) => storage.readPrepared({ caller }));
    return Object.fromEntries(Object.entries(files).map(([xid, contents]) => [xid, asBuffer(contents)]));
  }
}
