/** Settings that tuning guides give, for machinery that Quintet lacks. They are checked, and change nothing. */
import { enumSetting, integerSetting, type NumberSetting, realSetting, type SettingContext } from './definition.ts';

function count(context: SettingContext, value: number, min: number, description: string): NumberSetting {
  return integerSetting({ default: value, min, context, description });
}

export const HINT_SETTINGS = {
  checkpoint_completion_target: realSetting({
    default: 0.9,
    min: 0,
    max: 1,
    context: 'sighup',
    description: 'A checkpoint writes as fast as it can.',
  }),
  wal_buffers: { ...count('postmaster', -1, -1, 'The log is buffered as it needs.'), unit: '8kB' as const },
  temp_buffers: { ...count('user', 1024, 100, 'Temporary tables share frontend_buffers.'), unit: '8kB' as const },
  effective_io_concurrency: count('user', 1, 0, 'Scans read ahead by themselves.'),
  maintenance_io_concurrency: count('user', 10, 0, 'So does VACUUM.'),
  max_locks_per_transaction: count('postmaster', 64, 10, 'The table of locks grows as it needs.'),
  max_worker_processes: count('postmaster', 8, 0, 'There are no worker processes.'),
  stats_fetch_consistency: enumSetting({
    values: ['none', 'cache', 'snapshot'],
    default: 'none',
    context: 'user',
    description: 'Each reading of a statistics view is fresh.',
  }),
  huge_pages: enumSetting({
    values: ['off', 'on', 'try'],
    default: 'try',
    context: 'postmaster',
    description: 'There is no shared memory.',
  }),
  dynamic_shared_memory_type: enumSetting({
    values: ['posix', 'sysv', 'mmap'],
    default: 'posix',
    context: 'postmaster',
    description: 'Nor is there any of this kind.',
  }),
};
