/** The settings of VACUUM and autovacuum, with PostgreSQL's defaults. */
import {
  booleanSetting,
  integerSetting,
  MAX_INTEGER_SETTING,
  type NumberSetting,
  realSetting,
  type SettingContext,
  type SettingDefinition,
} from './definition.ts';

function whole(context: SettingContext, value: number, min: number, max: number, description: string): NumberSetting {
  return integerSetting({ default: value, min, max, context, description });
}

function threshold(value: number, min: number, description: string): NumberSetting {
  return whole('sighup', value, min, MAX_INTEGER_SETTING, description);
}

function scaleFactor(value: number, what: string): NumberSetting {
  const description = `The share of a table's rows that is added to ${what}.`;
  return realSetting({ default: value, min: 0, max: 100, context: 'sighup', description });
}

function pageCost(value: number, what: string): NumberSetting {
  return whole('user', value, 0, 10_000, `What VACUUM is charged for ${what}.`);
}

export const VACUUM_SETTINGS = {
  autovacuum: booleanSetting({
    default: true,
    context: 'sighup',
    description: 'Whether tables are vacuumed and analyzed in the background. Wraparound is prevented even if not.',
  }),
  autovacuum_naptime: { ...whole('sighup', 60, 1, 2_147_483, 'The time between looks for work.'), unit: 's' },
  autovacuum_max_workers: whole('postmaster', 3, 1, 262_143, 'How many tables autovacuum works on at once.'),
  autovacuum_work_mem: {
    ...threshold(-1, -1, 'The memory that a worker may use, or -1 for maintenance_work_mem.'),
    unit: 'kB',
  },
  log_autovacuum_min_duration: {
    ...threshold(600_000, -1, "How long a worker's job must take to be logged, or -1 to log none."),
    unit: 'ms',
  },
  autovacuum_vacuum_threshold: threshold(50, 0, 'How many dead rows make a table due for VACUUM.'),
  autovacuum_vacuum_scale_factor: scaleFactor(0.2, 'autovacuum_vacuum_threshold'),
  autovacuum_vacuum_insert_threshold: threshold(1000, -1, 'How many new rows make a table due for VACUUM, or -1.'),
  autovacuum_vacuum_insert_scale_factor: scaleFactor(0.2, 'autovacuum_vacuum_insert_threshold'),
  autovacuum_analyze_threshold: threshold(50, 0, 'How many changed rows make a table due for ANALYZE.'),
  autovacuum_analyze_scale_factor: scaleFactor(0.1, 'autovacuum_analyze_threshold'),

  vacuum_cost_delay: realSetting({
    default: 0,
    unit: 'ms',
    min: 0,
    max: 100,
    context: 'user',
    description: 'How long VACUUM and ANALYZE sleep for each vacuum_cost_limit that they spend.',
  }),
  vacuum_cost_limit: whole('user', 200, 1, 10_000, 'The cost that earns one vacuum_cost_delay.'),
  vacuum_cost_page_hit: pageCost(1, "a page in the frontend's cache"),
  vacuum_cost_page_miss: pageCost(2, 'a page that must be fetched'),
  vacuum_cost_page_dirty: pageCost(20, 'the first change to a page since a checkpoint'),
  autovacuum_vacuum_cost_delay: realSetting({
    default: 2,
    unit: 'ms',
    min: -1,
    max: 100,
    context: 'sighup',
    description: "The workers' vacuum_cost_delay, or -1 for that setting.",
  }),
  autovacuum_vacuum_cost_limit: whole(
    'sighup',
    -1,
    -1,
    10_000,
    'The limit that workers share, or -1 for vacuum_cost_limit.',
  ),

  vacuum_freeze_min_age: whole(
    'user',
    50e6,
    0,
    1e9,
    'How many transactions old a row must be for VACUUM to freeze it.',
  ),
  vacuum_freeze_table_age: whole('user', 150e6, 0, 2e9, 'The age of a table from which VACUUM is aggressive.'),
  autovacuum_freeze_max_age: whole('postmaster', 200e6, 100_000, 2e9, 'The age of a table that forces a VACUUM.'),
  vacuum_failsafe_age: whole('user', 1.6e9, 0, 2.1e9, 'The age of a table from which VACUUM does nothing but freeze.'),
  vacuum_multixact_freeze_min_age: whole('user', 5e6, 0, 1e9, 'As vacuum_freeze_min_age, in multixacts.'),
  vacuum_multixact_freeze_table_age: whole('user', 150e6, 0, 2e9, 'As vacuum_freeze_table_age, in multixacts.'),
  autovacuum_multixact_freeze_max_age: whole(
    'postmaster',
    400e6,
    10_000,
    2e9,
    'As autovacuum_freeze_max_age, in multixacts.',
  ),
  vacuum_multixact_failsafe_age: whole('user', 1.6e9, 0, 2.1e9, 'As vacuum_failsafe_age, in multixacts.'),
} satisfies Record<string, SettingDefinition>;
