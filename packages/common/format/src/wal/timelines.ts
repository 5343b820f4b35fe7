/**
 * A recovery that stops early and goes on writing gives old LSNs a second meaning. So it begins a new *timeline*, whose
 * number is part of each segment's name, and nothing in an archive is ever written over.
 *
 *     1 ───────────┬──────────x            00000003.history:   1  0/3000158  at restore point "noon"
 *                  2 ─────┬────x                               2  0/5000000  no recovery target specified
 *                         3 ───────►
 *
 * The segment in which a timeline begins is copied under the new name, so each segment is read from one file.
 */
import { SqlError } from '@quintet/runtime';
import { FIRST_TIMELINE, segmentOf } from './log-pages.ts';
import { formatLsn, parseLsn } from './lsn.ts';

export interface Timeline {
  readonly id: number;
  /** Zero for the oldest that is known. */
  readonly beginLsn: number;
  /** Why its parent was left. */
  readonly reason: string;
}

/** A timeline's ancestors, oldest first, and then the timeline itself. */
export type History = readonly Timeline[];

/** For a timeline whose ancestors are not known. */
export function historyFrom(id: number): History {
  return [{ id, beginLsn: 0, reason: '' }];
}

export const FIRST_HISTORY = historyFrom(FIRST_TIMELINE);

export function timelineAt(history: History, lsn: number): number {
  return history.findLast(({ beginLsn }) => beginLsn <= lsn)!.id;
}

/** The one in whose file the segment is whole. */
export function timelineOfSegment(history: History, segment: number): number {
  return history.findLast(({ beginLsn }) => segmentOf(beginLsn) <= segment)!.id;
}

/** The timeline that branched off `id`. Undefined if `id` is the last, or is no part of the history. */
export function timelineAfter(history: History, id: number): Timeline | undefined {
  const index = history.findIndex((each) => each.id === id);
  return index < 0 ? undefined : history[index + 1];
}

export function historyFileName(id: number): string {
  return `${id.toString(16).toUpperCase().padStart(8, '0')}.history`;
}

export function formatHistory(history: History): string {
  return history
    .slice(1)
    .map(
      ({ beginLsn, reason }, index) =>
        `${history[index]!.id}\t${formatLsn(beginLsn)}\t${reason.replace(/\s+/g, ' ')}\n`,
    )
    .join('');
}

export function parseHistory(id: number, text: string): History {
  const history: Timeline[] = [];
  let next = { beginLsn: 0, reason: '' };
  for (const line of [...text.split('\n').filter((each) => !/^\s*(#|$)/.test(each)), undefined]) {
    const [, parent, lsn, reason = ''] =
      line === undefined ? ['', String(id), '0/0'] : (/^\s*(\d+)\s+(\S+)\s*(.*)/.exec(line) ?? []);
    const beginLsn = parseLsn(lsn ?? '');
    if (beginLsn === undefined || Number(parent) <= (history.at(-1)?.id ?? 0)) {
      throw new SqlError('data_corrupted', `invalid data in history file "${historyFileName(id)}"`);
    }
    history.push({ id: Number(parent), ...next });
    next = { beginLsn, reason };
  }
  return history;
}
