/**
 * Gets the log from elsewhere: first from the archive and from files that somebody has put in `pg_wal`, and then, for a
 * standby, from the primary. A standby that finds no more starts over, for ever.
 */
import {
  parseHistory,
  segmentFileName,
  segmentOf,
  systemIdentifierOfSegment,
  WAL_PAGE_SIZE,
  WAL_SEGMENT_SIZE,
} from '@quintet/format';
import type { ReceiverStatus } from '@quintet/rpc';
import { Bell, type Lifetime, readWholeFile, SqlError } from '@quintet/runtime';
import { restoreFile } from '../archive/commands.ts';
import { WAL_FOLDER } from '../segment-files.ts';
import type { StoredLog } from '../stored-log.ts';
import { Intake } from './intake.ts';
import { PrimaryStream, type StandbyProgress } from './primary-stream.ts';
import { type Replay, Route } from './route.ts';

/** The archive keeps what replay is not ready for, so it need not fill this disk too. */
const MAX_RESTORED_AHEAD_BYTES = 4 * WAL_SEGMENT_SIZE;
const PIECE_BYTES = 1024 * 1024;
/** A stream reads these as it connects. */
const STREAM_SETTINGS = [
  'primary_conninfo',
  'primary_slot_name',
  'wal_receiver_timeout',
  'wal_receiver_status_interval',
] as const;

export class Receiver {
  readonly route: Route;
  /** Set once no more will come: the file at which the log ends. */
  lastWantedFile = '';
  readonly #lifetime: Lifetime;
  readonly #wake: Bell;
  readonly #finished: Promise<void>;
  #stream: PrimaryStream | undefined;
  #lastComplaint = '';

  constructor(
    private readonly log: StoredLog,
    private readonly replay: Replay & StandbyProgress,
    private waitsForMore: boolean,
  ) {
    this.#lifetime = log.lifetime.part();
    this.#wake = new Bell(log.lifetime);
    this.route = new Route(log, replay);
    this.#reconnectWhenSettingsChange();
    this.#finished = this.#run().catch((error: unknown) => {
      if (!this.#lifetime.ended) log.host.fail(error);
    });
  }

  get status(): ReceiverStatus | undefined {
    return this.#stream?.status;
  }

  /** Replay has advanced, or its horizon has. */
  noteProgress(): void {
    this.#stream?.report();
    if (this.log.durableLsn - this.replay.released.endLsn > MAX_RESTORED_AHEAD_BYTES / 2 && !this.#stream)
      this.#wake.ring();
  }

  /** Takes what is at hand, and waits for no more. */
  finish(): void {
    if (!this.waitsForMore) return;
    this.waitsForMore = false;
    this.#stream?.close();
    this.#wake.ring();
  }

  /** Resolves once nothing more will be appended. */
  stop(): Promise<void> {
    this.#lifetime.end();
    this.#stream?.close();
    this.#wake.ring();
    return this.#finished;
  }

  #reconnectWhenSettingsChange(): void {
    const { settings } = this.log.host;
    const describe = (): string => STREAM_SETTINGS.map((name) => settings.get(name)).join('\n');
    let present = describe();
    settings.onReload(this.#lifetime, () => {
      if (present !== describe()) this.#stream?.close();
      present = describe();
      this.#wake.ring();
    });
  }

  async #run(): Promise<void> {
    const { log } = this;
    const { settings } = log.host;
    while (!this.#lifetime.ended) {
      const isLastRound = !this.waitsForMore;
      await this.route.choose(this.#lifetime);
      const wanted = await this.#restore();
      if (isLastRound) {
        await log.settle();
        this.lastWantedFile = wanted;
        return log.news.ring();
      }
      const isWorthRepeating = settings.get('primary_conninfo') !== '' && (await this.#streamPatiently());
      if (!isWorthRepeating && this.#goesOn) await this.#wake.wait(settings.get('wal_retrieve_retry_interval'));
    }
  }

  get #goesOn(): boolean {
    return this.waitsForMore && !this.#lifetime.ended;
  }

  /** Takes files until one is missing or unfinished, and gives its name. */
  async #restore(): Promise<string> {
    const { log, route } = this;
    for (let intake = new Intake(log); ;) {
      if (await route.step()) {
        intake = new Intake(log);
        continue;
      }
      while (log.durableLsn - this.replay.released.endLsn > MAX_RESTORED_AHEAD_BYTES && !this.#lifetime.ended) {
        await this.#wake.wait(100);
      }
      const segment = segmentOf(intake.position);
      const names = route.timelinesFor(segment).map((timeline) => segmentFileName(segment, timeline));
      const bytes = await this.#fetch(names);
      const startLsn = segment * WAL_SEGMENT_SIZE;
      const endLsn = Math.min(startLsn + WAL_SEGMENT_SIZE, route.next?.beginLsn ?? Infinity);
      while (intake.position < endLsn) {
        const offset = intake.position - startLsn;
        const piece = bytes?.subarray(
          offset,
          Math.min(offset - (offset % PIECE_BYTES) + PIECE_BYTES, endLsn - startLsn),
        );
        if (!piece?.length || this.#lifetime.ended || (await intake.take(piece))) return names[0]!;
        await log.host.clock.nextTurn();
      }
      await log.settle();
      // A history that names a place where no record ends cannot be followed.
      if (endLsn === route.next?.beginLsn && log.durableLsn < endLsn) return names[0]!;
    }
  }

  async #fetch(names: readonly string[]): Promise<Buffer | undefined> {
    const { log } = this;
    for (const name of this.#lifetime.ended ? [] : names) {
      const archived = await restoreFile(log, name, this.#lifetime);
      // A standby may come upon a file that is still being copied.
      if (archived && archived.length !== WAL_SEGMENT_SIZE && !this.waitsForMore) {
        const sizes = `${archived.length} instead of ${WAL_SEGMENT_SIZE}`;
        throw new SqlError('data_corrupted', `archive file "${name}" has wrong size: ${sizes}`);
      }
      const bytes = archived ?? (await readWholeFile(log.host.files, `${WAL_FOLDER}/${name}`));
      if (!bytes || bytes.length < WAL_PAGE_SIZE) continue;
      const owner = systemIdentifierOfSegment(bytes);
      if (owner !== 0n) this.#checkOwner(String(owner), `WAL file "${name}"`);
      return bytes.subarray(0, bytes.length - (bytes.length % WAL_PAGE_SIZE));
    }
    return undefined;
  }

  #checkOwner(systemIdentifier: string, what: string): void {
    const own = this.log.state.systemIdentifier;
    if (systemIdentifier === own) return;
    throw new SqlError(
      'data_corrupted',
      `${what} is from a different database system: ${systemIdentifier}, not ${own}`,
    );
  }

  /** Returns whether the primary has a new timeline to follow. Whatever goes wrong is tried again later. */
  async #streamPatiently(): Promise<boolean> {
    if (!this.#goesOn) return false;
    const { log } = this;
    const stream = (this.#stream = new PrimaryStream(log, this.replay));
    try {
      return await this.#streamOn(stream);
    } catch (error) {
      const { message } = error as Error;
      if (this.#goesOn && message !== this.#lastComplaint)
        log.host.logger.warn({}, `could not stream from the primary: ${message}`);
      this.#lastComplaint = message;
      return false;
    } finally {
      stream.close();
      this.#stream = undefined;
      await log.settle();
    }
  }

  async #streamOn(stream: PrimaryStream): Promise<boolean> {
    const { log, route } = this;
    const { systemIdentifier, timeline } = await stream.connect();
    this.#checkOwner(systemIdentifier, 'the primary');
    if (timeline < log.timeline)
      throw new Error(`its timeline ${timeline} is behind this server's timeline ${log.timeline}`);
    if (timeline > route.destination && log.host.settings.get('recovery_target_timeline') === 'latest') {
      if (!route.offer(parseHistory(timeline, await stream.historyOf(timeline)))) return false;
    }
    while (await route.step());
    this.#lastComplaint = '';
    const [from, fromLsn] = [log.timeline, log.tail.end.endLsn];
    await stream.follow(new Intake(log));
    // The timeline has ended. If it was the primary's newest a moment ago, the next connection learns of its child.
    return (await route.step()) || timeline === from || log.tail.end.endLsn > fromLsn;
  }
}
