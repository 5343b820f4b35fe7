import { SqlError } from '../errors/sql-error.ts';
import { SerialQueue } from '../tasks/serial-queue.ts';
import { type FileSystem, readWholeFile, replaceFile } from './file-system.ts';

/** Holds what PostgreSQL's layout has no place for. */
export const STATE_FOLDER = 'quintet';

/** Rises whenever a release writes something that earlier releases would misread. */
export const FORMAT_VERSION = 1;

/** The few durable facts of one service, as JSON. Each such file records the folder's format version. */
export class StateFile<State extends object> {
  readonly #writes = new SerialQueue();

  private constructor(
    private readonly files: FileSystem,
    private readonly path: string,
    private current: State,
  ) {}

  /** Refuses a folder of a newer format. `initial` gives the state of a new one, which the first update saves. */
  static async open<State extends object>(
    files: FileSystem,
    service: string,
    initial: () => State | Promise<State>,
  ): Promise<StateFile<State>> {
    const path = `${STATE_FOLDER}/${service}.json`;
    const contents = await readWholeFile(files, path);
    if (contents) return new StateFile(files, path, parseState(path, contents) as State);
    const state = await initial();
    await files.makeFolder(STATE_FOLDER);
    await files.syncFolder('');
    return new StateFile(files, path, state);
  }

  /** As last saved. */
  get state(): State {
    return this.current;
  }

  update(changes: Partial<State>): Promise<void> {
    return this.#writes.run(async () => {
      const state = { formatVersion: FORMAT_VERSION, ...this.current, ...changes };
      await replaceFile(this.files, this.path, Buffer.from(`${JSON.stringify(state, undefined, 2)}\n`));
      this.current = state;
    });
  }
}

function parseState(path: string, contents: Buffer): object {
  let state: { formatVersion?: unknown } | null = null;
  try {
    state = JSON.parse(contents.toString()) as { formatVersion?: unknown } | null;
  } catch {
    // Reported below, like any other contents without a version.
  }
  if (typeof state?.formatVersion !== 'number') throw new SqlError('data_corrupted', `file "${path}" is damaged`);
  if (state.formatVersion > FORMAT_VERSION) {
    throw new SqlError(
      'object_not_in_prerequisite_state',
      `the data folder has format version ${state.formatVersion}, and this release reads only up to ${FORMAT_VERSION}: upgrade Quintet`,
    );
  }
  return state;
}
