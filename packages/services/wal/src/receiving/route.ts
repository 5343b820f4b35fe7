/** The timelines that recovery means to follow, and the step from one to the next. */
import {
  formatLsn,
  type History,
  historyFileName,
  InvalidLog,
  LogDecoder,
  type LogEnd,
  parseHistory,
  type Timeline,
  timelineAfter,
  timelineOfSegment,
} from '@quintet/format';
import { type Lifetime, readWholeFile, SqlError } from '@quintet/runtime';
import { restoreFile } from '../archive/commands.ts';
import { WAL_FOLDER } from '../segment-files.ts';
import type { StoredLog } from '../stored-log.ts';

/** What the route needs to know of replay. */
export interface Replay {
  readonly released: LogEnd;
  /** Records that had been received, and not released, are no part of the log any more. */
  takenBack(): void;
}

export class Route {
  #target: History;
  #refused = 0;

  constructor(
    private readonly log: StoredLog,
    private readonly replay: Replay,
  ) {
    this.#target = log.state.history;
  }

  /** The timeline that follows the log's present one. */
  get next(): Timeline | undefined {
    return timelineAfter(this.#target, this.log.timeline);
  }

  get destination(): number {
    return this.#target.at(-1)!.id;
  }

  /** Those whose files could hold more of a segment, the best first. */
  timelinesFor(segment: number): number[] {
    const last = Math.max(timelineOfSegment(this.#target, segment), this.log.timeline);
    return this.#target
      .map(({ id }) => id)
      .filter((id) => id >= this.log.timeline && id <= last)
      .reverse();
  }

  /** The newest of all the timelines in the archive, whoever their ancestors are. */
  async newest(lifetime: Lifetime): Promise<History> {
    let newest = this.#target;
    for (let later; (later = await this.#find(newest.at(-1)!.id + 1, lifetime));) newest = later;
    return newest;
  }

  /** Looks for the timeline that `recovery_target_timeline` names. */
  async choose(lifetime: Lifetime): Promise<void> {
    const wanted = this.log.host.settings.get('recovery_target_timeline');
    if (wanted === 'current' || Number(wanted) === this.destination) return;
    if (wanted === 'latest') return void this.offer(await this.newest(lifetime));
    const history = await this.#find(Number(wanted), lifetime);
    const objection = history ? this.#objectionTo(history) : `recovery target timeline ${wanted} does not exist`;
    if (objection) throw new SqlError('invalid_parameter_value', objection);
    this.#target = history!;
  }

  /** Takes a newer timeline for the target, unless this log has left its history. Returns whether it is the target. */
  offer(history: History): boolean {
    const { id } = history.at(-1)!;
    if (id === this.destination) return true;
    const objection = this.#objectionTo(history);
    if (!objection) this.#target = history;
    else if (this.#refused !== id) this.log.host.logger.warn({}, objection);
    if (objection) this.#refused = id;
    return !objection;
  }

  /** Steps onto the next timeline, if the log has come that far. Returns whether it did. */
  async step(): Promise<boolean> {
    const { log, next } = this;
    if (!next || log.tail.end.endLsn < next.beginLsn) return false;
    const received = await log.settle();
    const isCut = received.endLsn > next.beginLsn;
    // Before anything is awaited, so that no more of it is released.
    if (isCut) this.replay.takenBack();
    const objection = this.#objectionTo(this.#target);
    if (objection) throw new SqlError('data_corrupted', objection);
    const history = this.#target.slice(0, this.#target.indexOf(next) + 1);
    await log.branch(history, isCut ? await this.#endAt(next.beginLsn) : received);
    log.host.logger.info({ timeline: next.id, lsn: formatLsn(next.beginLsn) }, 'following a new timeline');
    return true;
  }

  #objectionTo(history: History): string | undefined {
    const [{ id }, { timeline }] = [history.at(-1)!, this.log];
    const fork = timelineAfter(history, timeline);
    if (!fork) return `timeline ${id} is not a child of this server's timeline ${timeline}`;
    const { endLsn } = this.replay.released;
    if (fork.beginLsn >= endLsn) return undefined;
    return `timeline ${id} forked off timeline ${timeline} at ${formatLsn(fork.beginLsn)}, before the recovery point ${formatLsn(endLsn)}`;
  }

  /** Reads on from what is released, to learn where the record that ends at `lsn` begins. */
  async #endAt(lsn: number): Promise<LogEnd> {
    const { endLsn, lastRecordLsn } = this.replay.released;
    const decoder = new LogDecoder(endLsn, lastRecordLsn);
    for (let position: number = endLsn; position < lsn;) {
      const piece = await this.log.read(position, lsn);
      if (piece.length === 0) break;
      position += piece.length;
      for (decoder.feed(piece); decoder.next(););
    }
    if (decoder.endLsn !== lsn) throw new InvalidLog('a timeline begins within a record', lsn);
    return { endLsn: decoder.endLsn, lastRecordLsn: decoder.lastRecordLsn };
  }

  async #find(id: number, lifetime: Lifetime): Promise<History | undefined> {
    const name = historyFileName(id);
    const text =
      (await restoreFile(this.log, name, lifetime)) ??
      (await readWholeFile(this.log.host.files, `${WAL_FOLDER}/${name}`));
    return text && parseHistory(id, text.toString());
  }
}
