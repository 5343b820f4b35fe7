/** Where replay is to stop: by the settings, or by a step that somebody has asked for. */
import { readServerTime } from '@quintet/commands';
import type { RecoveryStep } from '@quintet/concurrency';
import { formatLsn, type LoggedRecord, parseLsn, parseRestorePoint, parseTransactionEnd } from '@quintet/format';
import { type Clock, type Settings, SqlError, type Xid } from '@quintet/runtime';

export type Target =
  | RecoveryStep
  | { readonly kind: 'immediate' }
  | { readonly kind: 'name'; readonly name: string }
  | { readonly kind: 'before transaction'; readonly xid: Xid }
  | { readonly kind: 'commits until'; readonly wallMs: number; readonly inclusive: boolean }
  | { readonly kind: 'lsn'; readonly lsn: number; readonly inclusive: boolean };

/** Where to stop if `record` is the next, or else what is left of the target once it has been replayed. */
export type Verdict = 'before' | 'after' | Target;

const TARGET_SETTINGS = [
  'recovery_target',
  'recovery_target_name',
  'recovery_target_time',
  'recovery_target_xid',
  'recovery_target_lsn',
] as const;

export function configuredTarget(settings: Settings, clock: Clock): Target | undefined {
  const [name, another] = TARGET_SETTINGS.filter((each) => settings.get(each) !== '');
  if (another) {
    throw new SqlError('invalid_parameter_value', `multiple recovery targets specified: ${name} and ${another}`);
  }
  const [text, inclusive] = [name ? settings.get(name) : '', settings.get('recovery_target_inclusive')];
  switch (name) {
    case undefined:
      return undefined;
    case 'recovery_target':
      return { kind: 'immediate' };
    case 'recovery_target_name':
      return { kind: 'name', name: text };
    case 'recovery_target_time':
      return { kind: 'commits until', wallMs: readServerTime(name, settings, clock), inclusive };
    case 'recovery_target_xid':
      return { kind: inclusive ? 'transaction' : 'before transaction', xid: (Number(text) % 2 ** 32) as Xid };
    case 'recovery_target_lsn':
      return { kind: 'lsn', lsn: parseLsn(text)!, inclusive };
  }
}

/** In microseconds, which is how finely the log keeps times. */
function compareTimes(aMs: number, bMs: number): number {
  return Math.round((aMs - bMs) * 1000);
}

export function judge(target: Target, record: LoggedRecord): Verdict {
  const end = parseTransactionEnd(record);
  switch (target.kind) {
    case 'immediate':
      return target;
    case 'records':
      return target.count === 1 ? 'after' : { ...target, count: target.count - 1 };
    case 'name':
      return parseRestorePoint(record)?.name === target.name ? 'after' : target;
    case 'transaction':
    case 'before transaction':
      if (end?.xid !== target.xid && !end?.subtransactions.includes(target.xid)) return target;
      return target.kind === 'transaction' ? 'after' : 'before';
    case 'commits until':
      return end && compareTimes(end.wallMs, target.wallMs) >= Number(target.inclusive) ? 'before' : target;
    case 'time': {
      // A step cannot be taken back, so it never passes the time in search of a transaction.
      const order = end ? compareTimes(end.wallMs, target.wallMs) : -1;
      return order < 0 ? target : order === 0 ? 'after' : 'before';
    }
    case 'lsn':
      return record.lsn < target.lsn ? target : target.inclusive ? 'after' : 'before';
    case 'location':
      if (record.endLsn < target.lsn) return target;
      if (record.lsn >= target.lsn) return 'before';
      return record.xid && !end ? { kind: 'transaction', xid: record.xid } : 'after';
  }
}

export function describeTarget(target: Target): string {
  switch (target.kind) {
    case 'immediate':
      return 'at the end of the backup';
    case 'records':
      return `after ${target.count} more ${target.count === 1 ? 'record' : 'records'}`;
    case 'name':
      return `at restore point "${target.name}"`;
    case 'transaction':
      return `after transaction ${target.xid}`;
    case 'before transaction':
      return `before transaction ${target.xid}`;
    case 'commits until':
    case 'time':
      return `at ${new Date(Math.max(-8e15, Math.min(target.wallMs, 8e15))).toISOString()}`;
    case 'lsn':
      return `${target.inclusive ? 'after' : 'before'} LSN ${formatLsn(target.lsn)}`;
    case 'location':
      return `at LSN ${formatLsn(target.lsn)}`;
  }
}
