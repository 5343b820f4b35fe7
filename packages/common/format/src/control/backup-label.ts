/**
 * `backup_label` marks a folder as a copy that was made while its files changed. Its `pg_control` may name a later
 * checkpoint than some of its pages have seen, so replay must start where the label says, and must not stop before the
 * record that ends the backup.
 */
import { type Lsn, type Oid, SqlError } from '@quintet/runtime';
import { segmentFileName, segmentOf } from '../wal/log-pages.ts';
import { formatLsn, parseLsn } from '../wal/lsn.ts';

export const BACKUP_LABEL_FILE = 'backup_label';
export const TABLESPACE_MAP_FILE = 'tablespace_map';
/** The presence of either makes a server recover, and the second makes it wait for more. */
export const SIGNAL_FILES = { archive: 'recovery.signal', standby: 'standby.signal' } as const;

export interface BackupPoint {
  readonly lsn: Lsn;
  readonly timeline: number;
  readonly wallMs: number;
}

export interface BackupLabel {
  readonly name: string;
  /** At the checkpoint's redo point. */
  readonly start: BackupPoint;
  readonly checkpointLsn: Lsn;
  readonly isOfStandby: boolean;
}

function placeOf({ lsn, timeline }: BackupPoint, lastByte: number = lsn): string {
  return `${formatLsn(lsn)} (file ${segmentFileName(segmentOf(lastByte), timeline)})`;
}

function timeOf({ wallMs }: BackupPoint): string {
  return `${new Date(wallMs).toISOString().slice(0, 19).replace('T', ' ')} UTC`;
}

/** With `stop` it is the backup's history file, which goes to the archive for people to read. */
export function formatBackupLabel(
  { name, start, checkpointLsn, isOfStandby }: BackupLabel,
  stop?: BackupPoint,
): string {
  const lines = [
    `START WAL LOCATION: ${placeOf(start)}`,
    stop && `STOP WAL LOCATION: ${placeOf(stop, stop.lsn - 1)}`,
    `CHECKPOINT LOCATION: ${formatLsn(checkpointLsn)}`,
    'BACKUP METHOD: streamed',
    `BACKUP FROM: ${isOfStandby ? 'standby' : 'primary'}`,
    `START TIME: ${timeOf(start)}`,
    `LABEL: ${name.replace(/[\r\n]/g, ' ')}`,
    `START TIMELINE: ${start.timeline}`,
    stop && `STOP TIME: ${timeOf(stop)}`,
    stop && `STOP TIMELINE: ${stop.timeline}`,
  ];
  return lines.map((line) => (line ? `${line}\n` : '')).join('');
}

export function parseBackupLabel(text: string): BackupLabel {
  const field = (name: string): string => new RegExp(`^${name}: (.*?)\\r?$`, 'm').exec(text)?.[1] ?? '';
  const lsn = parseLsn(field('START WAL LOCATION').split(' ')[0]!);
  const checkpointLsn = parseLsn(field('CHECKPOINT LOCATION'));
  const timeline = Number(field('START TIMELINE'));
  if (!lsn || !checkpointLsn || !Number.isInteger(timeline) || timeline < 1) {
    throw new SqlError('data_corrupted', `invalid data in file "${BACKUP_LABEL_FILE}"`);
  }
  return {
    name: field('LABEL'),
    start: { lsn, timeline, wallMs: Date.parse(field('START TIME')) },
    checkpointLsn,
    isOfStandby: field('BACKUP FROM') === 'standby',
  };
}

export function backupHistoryFileName({ start: { lsn, timeline } }: BackupLabel): string {
  const offset = (lsn & 0xffffff).toString(16).toUpperCase().padStart(8, '0');
  return `${segmentFileName(segmentOf(lsn), timeline)}.${offset}.backup`;
}

/** A tablespace that lies outside the data folder. */
export interface TablespaceLocation {
  readonly oid: Oid;
  readonly location: string;
}

export function formatTablespaceMap(tablespaces: readonly TablespaceLocation[]): string {
  return tablespaces.map(({ oid, location }) => `${oid} ${location.replace(/[\\\r\n]/g, '\\$&')}\n`).join('');
}

export function parseTablespaceMap(text: string): TablespaceLocation[] {
  return (text.match(/(?:\\.|[^\\\r\n])+/gs) ?? []).map((line) => {
    const [, oid, location] = /^(\d+) (\/.*)$/s.exec(line) ?? [];
    if (!location) throw new SqlError('data_corrupted', `invalid data in file "${TABLESPACE_MAP_FILE}"`);
    return { oid: Number(oid) as Oid, location: location.replace(/\\(.)/gs, '$1') };
  });
}
