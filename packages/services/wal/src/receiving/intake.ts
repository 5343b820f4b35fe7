/**
 * Turns bytes that come from elsewhere into appends. They are cut at files' and messages' ends, and the log takes only
 * whole records, so the start of an unfinished one waits here.
 */
import { InvalidLog, LogDecoder, segmentOf, WAL_SEGMENT_SIZE } from '@quintet/format';
import { INVALID_LSN } from '@quintet/runtime';
import type { StoredLog } from '../stored-log.ts';

export class Intake {
  /** The next byte that it wants. */
  position: number;
  readonly #decoder: LogDecoder;
  #unfinished: Buffer[] = [];

  constructor(private readonly log: StoredLog) {
    const { endLsn, lastRecordLsn } = log.tail.end;
    this.#decoder = new LogDecoder(endLsn, lastRecordLsn);
    // A backup's log starts in the middle of a segment, and others will want that file whole.
    this.position = lastRecordLsn === INVALID_LSN ? segmentOf(endLsn) * WAL_SEGMENT_SIZE : endLsn;
  }

  /**
   * `piece` begins at `position`, and ends at the end of a record or of a page. Gives what was wrong, if it held
   * anything but the next records. Those before that are kept, and this intake is then spent.
   */
  async take(piece: Buffer): Promise<InvalidLog | undefined> {
    const { log } = this;
    const startLsn = log.tail.end.endLsn;
    const lead = piece.subarray(0, Math.max(0, startLsn - this.position));
    if (lead.length > 0) await log.orFail(log.patiently(() => log.segments.write(this.position, lead)));
    this.position += piece.length;
    if (lead.length === piece.length) return undefined;

    const decoder = this.#decoder;
    this.#unfinished.push(piece.subarray(lead.length));
    decoder.feed(this.#unfinished.at(-1)!);
    let problem: InvalidLog | undefined;
    try {
      while (decoder.next());
    } catch (error) {
      if (!(error instanceof InvalidLog)) throw error;
      problem = error;
    }
    if (decoder.endLsn > startLsn) {
      const bytes = this.#unfinished.length === 1 ? this.#unfinished[0]! : Buffer.concat(this.#unfinished);
      log.tail.append({ startLsn, bytes: bytes.subarray(0, decoder.endLsn - startLsn) });
      this.#unfinished = this.position > decoder.endLsn ? [bytes.subarray(decoder.endLsn - startLsn)] : [];
    }
    return problem;
  }
}
