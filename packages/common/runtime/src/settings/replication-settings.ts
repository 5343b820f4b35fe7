/** The settings of archiving, recovery and replication. */
import { unsupported } from '../errors/sql-error.ts';
import { booleanSetting, enumSetting, integerSetting, stringSetting } from './definition.ts';
import { parseStandbyNames } from './standby-names.ts';
import { invalidSettingValue } from './text-form.ts';

type Declared = ReturnType<typeof stringSetting>;

function text(context: 'postmaster' | 'sighup', description: string): Declared {
  return stringSetting({ default: '', context, description });
}

/** A setting that is empty, or matches `pattern`. */
function target(name: string, pattern: RegExp, description: string): Declared {
  const check = (value: string): string => {
    if (value === '' || pattern.test(value)) return value;
    throw invalidSettingValue(name, value);
  };
  return stringSetting({ default: '', context: 'postmaster', description, check });
}

export const REPLICATION_SETTINGS = {
  archive_mode: enumSetting({
    values: ['always', 'on', 'off'],
    default: 'off',
    context: 'postmaster',
    description: 'Whether finished WAL segments are handed to archive_command.',
    check(value) {
      if (value === 'always') throw unsupported('archive_mode = always');
      return value;
    },
  }),
  archive_command: text('sighup', 'The shell command that archives the file at %p under the name %f.'),
  archive_timeout: integerSetting({
    default: 0,
    unit: 's',
    min: 0,
    max: 1073741823,
    context: 'sighup',
    description: 'How old a change may get before its segment is finished for the archive. Zero is for no limit.',
  }),
  restore_command: text('sighup', 'The shell command that copies the archived file %f to %p.'),
  archive_cleanup_command: text('sighup', 'A shell command run after each restartpoint. %r is the oldest file needed.'),
  recovery_end_command: text('sighup', 'A shell command run when recovery ends.'),

  recovery_target: target('recovery_target', /^immediate$/, 'With immediate, recovery stops at the end of the backup.'),
  recovery_target_name: target('recovery_target_name', /^.{1,63}$/s, 'The restore point at which recovery stops.'),
  recovery_target_time: text('postmaster', 'The time at which recovery stops.'),
  recovery_target_xid: target('recovery_target_xid', /^\d{1,15}$/, 'The transaction at whose end recovery stops.'),
  recovery_target_lsn: target(
    'recovery_target_lsn',
    /^[\da-f]{1,8}\/[\da-f]{1,8}$/i,
    'The LSN at which recovery stops.',
  ),
  recovery_target_inclusive: booleanSetting({
    default: true,
    context: 'postmaster',
    description: 'Whether recovery stops just after its target, or just before.',
  }),
  recovery_target_timeline: stringSetting({
    default: 'latest',
    context: 'postmaster',
    description: 'The timeline to recover along: latest, current or a number.',
    check(value) {
      if (/^(latest|current|[1-9]\d{0,8})$/.test(value)) return value;
      throw invalidSettingValue('recovery_target_timeline', value);
    },
  }),
  recovery_target_action: enumSetting({
    values: ['pause', 'promote', 'shutdown'],
    default: 'pause',
    context: 'postmaster',
    description: 'What happens at the recovery target.',
  }),
  recovery_min_apply_delay: integerSetting({
    default: 0,
    unit: 'ms',
    min: 0,
    context: 'sighup',
    description: 'How old a commit must be before a standby replays it.',
  }),

  max_wal_senders: integerSetting({
    default: 10,
    min: 0,
    max: 262143,
    context: 'postmaster',
    description: 'How many replication connections there can be at once.',
  }),
  max_replication_slots: integerSetting({
    default: 10,
    min: 0,
    max: 262143,
    context: 'postmaster',
    description: 'How many replication slots there can be.',
  }),
  wal_keep_size: integerSetting({
    default: 0,
    unit: 'MB',
    min: 0,
    context: 'sighup',
    description: 'How much old WAL is kept for standbys that have no slot.',
  }),
  max_slot_wal_keep_size: integerSetting({
    default: -1,
    unit: 'MB',
    min: -1,
    context: 'sighup',
    description: 'How much WAL a slot may hold back before it is given up. -1 is for no limit.',
  }),
  wal_sender_timeout: integerSetting({
    default: 60_000,
    unit: 'ms',
    min: 0,
    context: 'user',
    description: 'How long a streaming client may stay silent. Zero is for no limit.',
  }),
  synchronous_standby_names: stringSetting({
    default: '',
    context: 'sighup',
    description: 'The standbys that a commit waits for.',
    check: (value) => (parseStandbyNames(value), value),
  }),

  hot_standby: booleanSetting({
    default: true,
    context: 'postmaster',
    description: 'Whether queries are answered during recovery.',
  }),
  primary_conninfo: text('sighup', 'The server that a standby streams from.'),
  primary_slot_name: {
    ...target('primary_slot_name', /^[a-z\d_]{1,63}$/, "The standby's slot on that server."),
    context: 'sighup' as const,
  },
  promote_trigger_file: text('sighup', 'A file whose presence promotes a standby.'),
  hot_standby_feedback: booleanSetting({
    default: false,
    context: 'sighup',
    description: "Whether a standby's snapshots hold back VACUUM on its primary.",
  }),
  max_standby_archive_delay: integerSetting({
    default: 30_000,
    unit: 'ms',
    min: -1,
    context: 'sighup',
    description: 'How long queries may hold up the replay of archived WAL. -1 is for no limit.',
  }),
  max_standby_streaming_delay: integerSetting({
    default: 30_000,
    unit: 'ms',
    min: -1,
    context: 'sighup',
    description: 'How long queries may hold up the replay of streamed WAL. -1 is for no limit.',
  }),
  wal_receiver_status_interval: integerSetting({
    default: 10,
    unit: 's',
    min: 0,
    max: 2147483,
    context: 'sighup',
    description: 'The longest time between the reports of a standby that has no news. Zero is for none.',
  }),
  wal_receiver_timeout: integerSetting({
    default: 60_000,
    unit: 'ms',
    min: 0,
    context: 'sighup',
    description: 'How long a primary may stay silent. Zero is for no limit.',
  }),
  wal_retrieve_retry_interval: integerSetting({
    default: 5000,
    unit: 'ms',
    min: 1,
    context: 'sighup',
    description: 'The pause of a standby that has found no WAL anywhere.',
  }),
};
