/** The settings of what is logged and counted. */
import { unsupported } from '../errors/sql-error.ts';
import {
  type BooleanSetting,
  booleanSetting,
  enumSetting,
  integerSetting,
  type NumberSetting,
  realSetting,
} from './definition.ts';

function leastDuration(description: string): NumberSetting {
  return integerSetting({ default: -1, unit: 'ms', min: -1, context: 'superuser', description });
}

function unswitchable(name: string, only: boolean, description: string): BooleanSetting {
  const check = (value: boolean): boolean => {
    if (value !== only) throw unsupported(`${name} = ${value ? 'on' : 'off'}`);
    return value;
  };
  return booleanSetting({ default: only, context: 'superuser', description, check });
}

export const REPORTING_SETTINGS = {
  log_min_messages: enumSetting({
    values: ['debug', 'info', 'warning', 'error', 'log', 'fatal'],
    aliases: { debug1: 'debug', debug2: 'debug', notice: 'info', panic: 'fatal' },
    default: 'warning',
    context: 'superuser',
    description: 'The least severe messages that the services log. Only the value of the whole server counts.',
  }),
  log_statement: enumSetting({
    values: ['none', 'ddl', 'mod', 'all'],
    default: 'none',
    context: 'superuser',
    description: 'Which statements are logged as they begin: definitions, all changes, or all.',
  }),
  log_duration: booleanSetting({
    default: false,
    context: 'superuser',
    description: 'Whether the duration of every statement is logged.',
  }),
  log_min_duration_statement: leastDuration('How long a statement must take to be logged, or -1 to log none.'),
  log_min_duration_sample: leastDuration('The same for a sample of the statements.'),
  log_statement_sample_rate: realSetting({
    default: 1,
    min: 0,
    max: 1,
    context: 'superuser',
    description: 'The size of that sample.',
  }),
  log_min_error_statement: enumSetting({
    values: ['error', 'panic'],
    aliases: { debug1: 'error', info: 'error', notice: 'error', warning: 'error', log: 'panic', fatal: 'panic' },
    default: 'panic',
    context: 'superuser',
    description: 'At error, each statement that fails is logged, with its SQLSTATE.',
  }),
  log_lock_waits: booleanSetting({
    default: false,
    context: 'superuser',
    description: 'Whether a wait for a lock is logged once it outlasts deadlock_timeout.',
  }),
  log_temp_files: integerSetting({
    default: -1,
    unit: 'kB',
    min: -1,
    context: 'superuser',
    description: 'How large a temporary file must be to be logged, or -1 to log none.',
  }),
  log_connections: booleanSetting({
    default: false,
    context: 'superuser-backend',
    description: 'Whether the start of each session is logged.',
  }),
  log_disconnections: booleanSetting({
    default: false,
    context: 'superuser-backend',
    description: 'Whether the end of each session is logged, with its length.',
  }),
  log_checkpoints: booleanSetting({
    default: false,
    context: 'sighup',
    description: 'Whether each checkpoint is logged.',
  }),

  track_functions: enumSetting({
    values: ['none', 'pl', 'all'],
    default: 'none',
    context: 'superuser',
    description: 'Whose calls pg_stat_user_functions counts: those of PL/pgSQL functions, or of SQL functions too.',
  }),
  track_counts: unswitchable('track_counts', true, 'Statistics are always counted.'),
  track_activities: unswitchable('track_activities', true, 'What each session runs is always shown.'),
  track_io_timing: unswitchable('track_io_timing', false, 'The reads and writes of each database are not timed.'),
};
