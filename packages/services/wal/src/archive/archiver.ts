/**
 * Hands each finished segment to `archive_command`, in order, and tries again until that succeeds.
 *
 * What is left to do is one number in wal's state, saved after each success. A crash in between archives a file twice,
 * as it does in PostgreSQL, so a command should accept a file that the archive has already if the bytes are the same.
 */
import { segmentOf, WAL_SEGMENT_SIZE } from '@quintet/format';
import type { ArchiverStatus } from '@quintet/rpc';
import { Bell } from '@quintet/runtime';
import { WAL_FOLDER } from '../segment-files.ts';
import type { StoredLog } from '../stored-log.ts';
import { runCommand } from './commands.ts';

const FIRST_PAUSE_MS = 1000;
const LONGEST_PAUSE_MS = 60_000;

export class Archiver {
  readonly #tally: Omit<ArchiverStatus, 'archivedLsn' | 'waiting'>;
  readonly #work: Bell;
  #running: Promise<void> | undefined;
  #isFinishing = false;

  constructor(
    private readonly log: StoredLog,
    private readonly announce: (status: ArchiverStatus) => void,
  ) {
    this.#work = new Bell(log.lifetime);
    this.#tally = {
      ...{ archivedCount: 0, lastArchived: '', lastArchivedMs: 0, failedCount: 0, lastFailed: '', lastFailedMs: 0 },
      sinceMs: log.host.clock.wallMs(),
    };
  }

  get status(): ArchiverStatus {
    const { nextSegment = 0, historyFiles = [] } = this.log.state.backlog ?? {};
    return { ...this.#tally, archivedLsn: nextSegment * WAL_SEGMENT_SIZE, waiting: [...historyFiles] };
  }

  /** For a server that is not in recovery. Where archiving has just been turned on, it begins with the present segment. */
  async start(): Promise<void> {
    const { log } = this;
    const isOn = log.host.settings.get('archive_mode') === 'on';
    if (isOn !== (log.state.backlog !== undefined)) {
      await log.save({ backlog: isOn ? { nextSegment: segmentOf(log.durableLsn), historyFiles: [] } : undefined });
    }
    this.poke();
  }

  async addHistoryFile(name: string): Promise<void> {
    await this.log.save(({ backlog }) => ({
      backlog: backlog && { ...backlog, historyFiles: [...new Set([...backlog.historyFiles, name])] },
    }));
    this.announce(this.status);
    this.poke();
  }

  /** There may be something new to archive. */
  poke(): void {
    if (this.#running || this.#next() === undefined) return;
    // A failure to save has ended the service already.
    this.#running = this.#run().catch(() => undefined);
  }

  /** The command may have been given, or mended. */
  hurry(): void {
    this.#work.ring();
    this.poke();
  }

  /** Archives what is left, and gives up at the first failure. */
  async finish(): Promise<void> {
    this.#isFinishing = true;
    this.#work.ring();
    await this.#running;
  }

  #next(): string | undefined {
    const { state, durableLsn, segments, host } = this.log;
    if (!state.backlog || host.settings.get('archive_command') === '') return undefined;
    const { nextSegment, historyFiles } = state.backlog;
    if (historyFiles.length > 0) return `${WAL_FOLDER}/${historyFiles[0]!}`;
    return nextSegment < segmentOf(durableLsn) ? segments.pathOf(nextSegment) : undefined;
  }

  async #run(): Promise<void> {
    for (let path, pauseMs = FIRST_PAUSE_MS; (path = this.#next()) !== undefined;) {
      const isArchived = await this.#archive(path);
      this.announce(this.status);
      if (isArchived) pauseMs = FIRST_PAUSE_MS;
      else if (this.#isFinishing) break;
      else {
        await this.#work.wait(pauseMs);
        pauseMs = Math.min(2 * pauseMs, LONGEST_PAUSE_MS);
      }
    }
    this.#running = undefined;
  }

  async #archive(path: string): Promise<boolean> {
    const { log } = this;
    const { clock, logger } = log.host;
    const name = path.slice(WAL_FOLDER.length + 1);
    const outcome = await runCommand(log, 'archive_command', log.lifetime, { name, path });
    const tally = this.#tally;
    if (outcome.status !== 0) {
      Object.assign(tally, { failedCount: tally.failedCount + 1, lastFailed: name, lastFailedMs: clock.wallMs() });
      logger.warn({ file: name, ...outcome }, 'archive_command failed');
      return false;
    }
    await log.save(({ backlog }) => {
      const { nextSegment, historyFiles } = backlog!;
      const others = historyFiles.filter((each) => each !== name);
      return {
        backlog: { nextSegment: nextSegment + Number(others.length === historyFiles.length), historyFiles: others },
      };
    });
    if (name.endsWith('.backup')) await log.host.files.remove(path);
    Object.assign(tally, {
      archivedCount: tally.archivedCount + 1,
      lastArchived: name,
      lastArchivedMs: clock.wallMs(),
    });
    return true;
  }
}
