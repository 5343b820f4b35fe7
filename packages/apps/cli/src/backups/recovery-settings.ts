/** From the flags of `quintet restore` to the files that make a server recover. */
import { resolve } from 'node:path';
import { SIGNAL_FILES } from '@quintet/format';
import { parseConninfo } from '@quintet/rpc';
import { formatSettingLine, ServerSettings } from '@quintet/runtime';

export interface RecoveryFlags {
  readonly archive?: string;
  readonly restoreCommand?: string;
  readonly standby?: string;
  readonly pause?: boolean;
  readonly toTime?: string;
  readonly toXid?: string;
  readonly beforeXid?: string;
  readonly toLsn?: string;
  readonly toName?: string;
  readonly timeline?: string;
  readonly then?: string;
}

export interface RecoveryPlan {
  /** Undefined if the backup is only to be made whole. */
  readonly signalFile: string | undefined;
  /** For `postgresql.auto.conf`. Each setting is given, since the backup may have those of an earlier restore. */
  readonly lines: string;
}

function copyCommand(folder: string): string {
  return `cp '${resolve(folder).replaceAll("'", "'\\''").replaceAll('%', '%%')}'/%f %p`;
}

export function planRecovery(flags: RecoveryFlags): RecoveryPlan {
  const {
    archive,
    restoreCommand = archive && copyCommand(archive),
    standby,
    pause,
    toTime,
    toXid,
    beforeXid,
    toLsn,
    toName,
  } = flags;
  const targets = [pause, toTime, toXid, beforeXid, toLsn, toName].filter((each) => each !== undefined);
  if (targets.length > 1) throw new Error('give one target at most');
  if (targets.length === 0 && flags.then) throw new Error('--then needs a target');
  if (!restoreCommand && !standby && (targets.length > 0 || flags.timeline)) {
    throw new Error('a target needs the log that follows the backup: give --archive, --restore-command or --standby');
  }
  if (standby) parseConninfo(standby);
  const settings = Object.entries({
    restore_command: restoreCommand ?? '',
    primary_conninfo: standby ?? '',
    recovery_target: pause ? 'immediate' : '',
    recovery_target_time: toTime ?? '',
    recovery_target_xid: toXid ?? beforeXid ?? '',
    recovery_target_lsn: toLsn ?? '',
    recovery_target_name: toName ?? '',
    recovery_target_inclusive: beforeXid ? 'off' : 'on',
    recovery_target_timeline: flags.timeline ?? 'latest',
    recovery_target_action: flags.then ?? 'pause',
  });
  // This refuses a bad value.
  new ServerSettings(settings);
  return {
    signalFile: standby ? SIGNAL_FILES.standby : restoreCommand ? SIGNAL_FILES.archive : undefined,
    lines: settings.map(([name, value]) => formatSettingLine(name, value)).join(''),
  };
}
