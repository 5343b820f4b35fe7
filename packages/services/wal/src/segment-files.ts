/**
 * The files in `pg_wal`.
 *
 * A commit's fsync is cheapest in a file whose blocks are all allocated, so the next segment is made ready ahead of
 * time, by renaming an old one or by writing zeros. Only where none is ready, as in a new folder, does the log go
 * into a sparse file, which takes no time to create.
 */
import {
  FIRST_HISTORY,
  type History,
  parseSegmentFileName,
  segmentFileName,
  segmentOf,
  timelineOfSegment,
  WAL_PAGE_SIZE,
  WAL_SEGMENT_SIZE,
} from '@quintet/format';
import { type FileSystem, type Logger, type OpenFile, readWholeFile, replaceFile, SerialQueue } from '@quintet/runtime';

export const WAL_FOLDER = 'pg_wal';
const DRAFT_PATH = `${WAL_FOLDER}/xlogtemp`;
const ZEROS = Buffer.alloc(1024 * 1024);

function segmentPath(history: History, segment: number): string {
  return `${WAL_FOLDER}/${segmentFileName(segment, timelineOfSegment(history, segment))}`;
}

export class SegmentFiles {
  history = FIRST_HISTORY;
  /** During recovery the files past the log's end may be the only copy of what comes next, and are left as they are. */
  isReceiving = false;
  /** Whatever adds, renames or removes a file. */
  readonly #naming = new SerialQueue();
  #current: { readonly segment: number; readonly file: OpenFile } | undefined;
  /** Files that are full, and are closed by the next sync. */
  readonly #finished: OpenFile[] = [];
  #preparedSegment = 0;

  constructor(
    readonly files: FileSystem,
    private readonly logger: Logger,
  ) {}

  pathOf(segment: number): string {
    return segmentPath(this.history, segment);
  }

  /** Those of every timeline. */
  async list(): Promise<{ segment: number; path: string }[]> {
    return (await this.files.list(WAL_FOLDER)).flatMap((name) => {
      const segment = parseSegmentFileName(name);
      return segment === undefined ? [] : { segment, path: `${WAL_FOLDER}/${name}` };
    });
  }

  /** One write at a time, each where the last ended. */
  async write(startLsn: number, bytes: Buffer): Promise<void> {
    const endLsn = startLsn + bytes.length;
    for (let lsn = startLsn; lsn < endLsn;) {
      const segment = segmentOf(lsn);
      const file = this.#current?.segment === segment ? this.#current.file : await this.#switchTo(segment);
      const offset = lsn % WAL_SEGMENT_SIZE;
      const count = Math.min(endLsn - lsn, WAL_SEGMENT_SIZE - offset);
      await file.write(bytes.subarray(lsn - startLsn, lsn - startLsn + count), offset);
      lsn += count;
    }

    if (this.isReceiving) return;
    // In a recycled file, old records would follow the last one on its page.
    const used = endLsn % WAL_PAGE_SIZE;
    if (used > 0 && endLsn - used >= startLsn) {
      await this.#current!.file.write(ZEROS.subarray(0, WAL_PAGE_SIZE - used), endLsn % WAL_SEGMENT_SIZE);
    }
    if (endLsn % WAL_SEGMENT_SIZE > WAL_SEGMENT_SIZE / 2) this.#prepare(segmentOf(endLsn) + 1);
  }

  /** Makes the writes that have finished durable. One sync at a time, though writes may go on meanwhile. */
  async sync(isBrief = false): Promise<void> {
    const current = this.#current?.file;
    for (const file of this.#finished.splice(0)) {
      await file.sync();
      await file.close();
    }
    await current?.sync(isBrief);
  }

  /** Erases all that follows `endLsn`, where records of an earlier life could pass for the next ones. */
  async eraseFrom(endLsn: number): Promise<void> {
    await this.files.makeFolder(WAL_FOLDER);
    for (const { segment, path } of (await this.list()).reverse()) {
      if (segment * WAL_SEGMENT_SIZE >= endLsn) await this.files.remove(path);
    }
    const file = await this.files.open(this.pathOf(segmentOf(endLsn)));
    if (file) {
      await file.resize(endLsn % WAL_SEGMENT_SIZE);
      await file.resize(WAL_SEGMENT_SIZE);
      await file.sync();
      await file.close();
    }
    await this.files.syncFolder(WAL_FOLDER);
  }

  /** Renames the segments before `firstNeeded` for reuse until there are `keep` files in all, and removes the rest. */
  recycle(firstNeeded: number, keep: number): Promise<void> {
    return this.#naming.run(async () => {
      const segments = await this.list();
      let next = segments.reduce((last, { segment }) => Math.max(last, segment), 0) + 1;
      for (const { path } of segments.filter(({ segment }) => segment < firstNeeded)) {
        if (next - firstNeeded < keep && !this.isReceiving) await this.files.rename(path, this.pathOf(next++));
        else await this.files.remove(path);
      }
      await this.files.syncFolder(WAL_FOLDER);
    });
  }

  /** Copies the start of the segment in which the last of `history` begins. No write or sync may be under way. */
  async prepareBranch(history: History): Promise<void> {
    const { beginLsn } = history.at(-1)!;
    const [segment, used] = [segmentOf(beginLsn), beginLsn % WAL_SEGMENT_SIZE];
    await this.close();
    if (used === 0) return;
    const shared = (await readWholeFile(this.files, this.pathOf(segment)))!;
    const path = segmentPath(history, segment);
    // A standby may have been given that file already, with more in it.
    const given = this.isReceiving ? await readWholeFile(this.files, path) : undefined;
    if (!given?.subarray(0, used).equals(shared.subarray(0, used)))
      await replaceFile(this.files, path, shared.fill(0, used));
  }

  close(): Promise<void> {
    return this.#naming.run(async () => {
      const open = [...this.#finished.splice(0), ...(this.#current ? [this.#current.file] : [])];
      this.#current = undefined;
      for (const file of open) await file.close();
    });
  }

  async #switchTo(segment: number): Promise<OpenFile> {
    const file = await this.#naming.run(() => this.#openOrCreate(segment, false));
    if (this.#current) this.#finished.push(this.#current.file);
    this.#current = { segment, file };
    return file;
  }

  #prepare(segment: number): void {
    if (segment <= this.#preparedSegment) return;
    this.#preparedSegment = segment;
    this.#naming
      .run(async () => (await this.#openOrCreate(segment, true)).close())
      .catch((error: unknown) => this.logger.warn({ err: error }, 'could not prepare the next WAL segment'));
  }

  /** A file gets its name only once it has its size. */
  async #openOrCreate(segment: number, allocate: boolean): Promise<OpenFile> {
    const existing = await this.files.open(this.pathOf(segment));
    if (existing) return existing;
    const file = await this.files.create(DRAFT_PATH);
    try {
      await file.resize(WAL_SEGMENT_SIZE);
      for (let offset = 0; allocate && offset < WAL_SEGMENT_SIZE; offset += ZEROS.length) {
        await file.write(ZEROS, offset);
      }
      await file.sync();
      await this.files.rename(DRAFT_PATH, this.pathOf(segment));
      await this.files.syncFolder(WAL_FOLDER);
      return file;
    } catch (error) {
      await file.close();
      throw error;
    }
  }
}
