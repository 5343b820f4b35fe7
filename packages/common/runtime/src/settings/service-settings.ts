/** The settings of the services, and of the resources that they hand out. */
import { booleanSetting, enumSetting, integerSetting, realSetting, stringSetting } from './definition.ts';
import { invalidSettingValue } from './text-form.ts';

const CHECKABLE_RESOURCE_MANAGERS = ['all', 'heap', 'heap2', 'btree', 'sequence', 'generic'];

export const SERVICE_SETTINGS = {
  config_file: stringSetting({
    default: 'postgresql.conf',
    context: 'postmaster',
    description: 'The file of settings. Only the command line can name it.',
  }),
  listen_addresses: stringSetting({
    default: '127.0.0.1',
    context: 'postmaster',
    list: 'plain',
    description: 'The host names or addresses on which clients connect, or * for all.',
  }),
  port: integerSetting({
    default: 5432,
    min: 0,
    max: 65535,
    context: 'postmaster',
    description: 'The TCP port on which clients connect. Zero picks a free one.',
  }),
  grpc_port: integerSetting({
    default: 0,
    min: 0,
    max: 65535,
    context: 'postmaster',
    description: 'The TCP port of the gRPC SQL API. Zero picks a free one.',
  }),
  admin_port: integerSetting({
    default: 0,
    min: 0,
    max: 65535,
    context: 'postmaster',
    description: 'The TCP port of the gRPC admin API, on loopback. Zero picks a free one.',
  }),
  metrics_port: integerSetting({
    default: -1,
    min: -1,
    max: 65535,
    context: 'postmaster',
    description: 'The TCP port on which Prometheus finds /metrics. Zero picks a free one, and -1 serves none.',
  }),
  metrics_address: stringSetting({
    default: '127.0.0.1',
    context: 'postmaster',
    description: 'The address of that port. Whoever reaches it can read the metrics.',
  }),
  console: booleanSetting({
    default: true,
    context: 'postmaster',
    description: 'Whether `quintet start` serves the web console.',
  }),
  console_port: integerSetting({
    default: 0,
    min: 0,
    max: 65535,
    context: 'postmaster',
    description: 'The TCP port of the web console, on loopback. Zero picks a free one.',
  }),
  fault_injection: booleanSetting({
    default: false,
    context: 'postmaster',
    description: 'Whether the admin API may inject faults.',
  }),
  max_connections: integerSetting({
    default: 100,
    min: 1,
    max: 262143,
    context: 'postmaster',
    description: 'How many clients can be connected at once.',
  }),
  authentication_timeout: integerSetting({
    default: 60,
    unit: 's',
    min: 1,
    max: 600,
    context: 'sighup',
    description: 'How long a new connection may take to prove who it is.',
  }),

  shared_buffers: integerSetting({
    default: 16384,
    unit: '8kB',
    min: 16,
    max: 1073741823,
    context: 'postmaster',
    description: 'The size of the buffer pool.',
  }),
  frontend_buffers: integerSetting({
    default: 32768,
    unit: '8kB',
    min: 16,
    max: 1073741823,
    context: 'postmaster',
    description: "The size of the frontend's private page cache.",
  }),
  max_pred_locks_per_transaction: integerSetting({
    default: 64,
    min: 10,
    context: 'postmaster',
    description: 'What a negative max_pred_locks_per_relation divides.',
  }),
  max_pred_locks_per_relation: integerSetting({
    default: -2,
    min: -2147483648,
    context: 'postmaster',
    description: 'How many SIRead locks a transaction holds in a relation before it locks all of it.',
  }),
  max_pred_locks_per_page: integerSetting({
    default: 2,
    min: 0,
    context: 'postmaster',
    description: 'How many tuples of a page a transaction holds SIRead locks on before it locks the page.',
  }),
  work_mem: integerSetting({
    default: 4096,
    unit: 'kB',
    min: 64,
    context: 'user',
    description: 'The memory that one sort or hash table may use before it spills to a temporary file.',
  }),
  maintenance_work_mem: integerSetting({
    default: 65536,
    unit: 'kB',
    min: 1024,
    context: 'user',
    description: 'The memory that VACUUM and CREATE INDEX may use.',
  }),
  max_files_per_process: integerSetting({
    default: 1000,
    min: 64,
    context: 'postmaster',
    description: 'How many files storage keeps open.',
  }),
  bgwriter_delay: integerSetting({
    default: 200,
    unit: 'ms',
    min: 10,
    max: 10000,
    context: 'sighup',
    description: "The pause between the background writer's rounds.",
  }),
  bgwriter_lru_maxpages: integerSetting({
    default: 100,
    min: 0,
    max: 1073741823,
    context: 'sighup',
    description: 'The most pages that the background writer writes in a round.',
  }),
  bgwriter_lru_multiplier: realSetting({
    default: 2,
    min: 0,
    max: 10,
    context: 'sighup',
    description: 'How many clean buffers the background writer keeps ready, as a multiple of recent demand.',
  }),

  fsync: booleanSetting({
    default: true,
    context: 'sighup',
    description: 'Whether writes are forced to disk. Without it, a loss of power can corrupt the folder.',
  }),
  full_page_writes: booleanSetting({
    default: true,
    context: 'sighup',
    description: 'Whether a page is logged whole at its first change after a checkpoint.',
  }),
  wal_log_hints: booleanSetting({
    default: false,
    context: 'postmaster',
    description: 'Whether a page is logged whole when its first change after a checkpoint is only a hint.',
  }),
  wal_level: enumSetting({
    values: ['minimal', 'replica', 'logical'],
    aliases: { archive: 'replica', hot_standby: 'replica' },
    default: 'replica',
    context: 'postmaster',
    description: 'Backups and standbys need replica, and decoding needs logical. Every change is logged at any level.',
  }),
  wal_compression: enumSetting({
    values: ['off', 'pglz', 'lz4'],
    aliases: { on: 'pglz', true: 'pglz', false: 'off' },
    default: 'off',
    context: 'sighup',
    description: 'How the whole pages in the log are compressed.',
  }),
  wal_writer_delay: integerSetting({
    default: 200,
    unit: 'ms',
    min: 1,
    max: 10000,
    context: 'sighup',
    description: 'How long WAL that nobody waits for may stay in the frontend.',
  }),
  wal_consistency_checking: stringSetting({
    default: '',
    context: 'postmaster',
    list: 'plain',
    description: "The resource managers whose replayed pages are compared with the frontend's.",
    check(value) {
      const names = value.trim() === '' ? [] : value.toLowerCase().split(',');
      if (names.every((name) => CHECKABLE_RESOURCE_MANAGERS.includes(name.trim()))) return value;
      throw invalidSettingValue('wal_consistency_checking', value);
    },
  }),
  checkpoint_timeout: integerSetting({
    default: 300,
    unit: 's',
    min: 30,
    max: 86400,
    context: 'sighup',
    description: 'The longest time between checkpoints.',
  }),
  max_wal_size: integerSetting({
    default: 1024,
    unit: 'MB',
    min: 2,
    context: 'sighup',
    description: 'The size below which checkpoints try to keep the log.',
  }),
  min_wal_size: integerSetting({
    default: 80,
    unit: 'MB',
    min: 2,
    context: 'sighup',
    description: 'The size up to which old WAL segments are kept for reuse.',
  }),

  deadlock_timeout: integerSetting({
    default: 1000,
    unit: 'ms',
    min: 1,
    context: 'superuser',
    description: 'How long a lock is awaited before looking for a deadlock.',
  }),
  max_prepared_transactions: integerSetting({
    default: 0,
    min: 0,
    max: 262143,
    context: 'postmaster',
    description: 'How many transactions can be prepared at once.',
  }),

  block_size: integerSetting({
    default: 8192,
    min: 8192,
    max: 8192,
    context: 'internal',
    description: 'The size of a page.',
  }),
  segment_size: integerSetting({
    default: 131072,
    unit: '8kB',
    min: 131072,
    max: 131072,
    context: 'internal',
    description: "The size of each of a relation's files.",
  }),
  wal_block_size: integerSetting({
    default: 8192,
    min: 8192,
    max: 8192,
    context: 'internal',
    description: 'The size of a WAL page.',
  }),
  wal_segment_size: integerSetting({
    default: 16777216,
    unit: 'B',
    min: 16777216,
    max: 16777216,
    context: 'internal',
    description: 'The size of a WAL segment.',
  }),
  data_checksums: booleanSetting({
    default: true,
    context: 'internal',
    description: 'Whether pages carry checksums.',
  }),
};
