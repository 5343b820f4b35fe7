/** The settings that steer the planner, with PostgreSQL's defaults. */
import {
  type BooleanSetting,
  booleanSetting,
  enumSetting,
  integerSetting,
  type NumberSetting,
  realSetting,
} from './definition.ts';

function switchFor(what: string, enabled = true): BooleanSetting {
  return booleanSetting({ default: enabled, context: 'user', description: `Whether the planner may choose ${what}.` });
}

function costOf(what: string, cost: number): NumberSetting {
  return realSetting({
    default: cost,
    min: 0,
    context: 'user',
    description: `What the planner takes ${what} to cost.`,
  });
}

function count(value: number, min: number, description: string): NumberSetting {
  return integerSetting({ default: value, min, context: 'user', description });
}

export const PLANNER_SETTINGS = {
  enable_seqscan: switchFor('sequential scans'),
  enable_indexscan: switchFor('index scans'),
  enable_indexonlyscan: switchFor('index-only scans'),
  enable_bitmapscan: switchFor('bitmap scans'),
  enable_tidscan: switchFor('TID scans'),
  enable_sort: switchFor('explicit sorts'),
  enable_incremental_sort: switchFor('incremental sorts'),
  enable_hashagg: switchFor('hashed aggregation'),
  enable_material: switchFor('to materialize the inner side of a join'),
  enable_memoize: switchFor('to remember the results of a parameterized scan'),
  enable_nestloop: switchFor('nested-loop joins'),
  enable_mergejoin: switchFor('merge joins'),
  enable_hashjoin: switchFor('hash joins'),
  enable_gathermerge: switchFor('to merge the sorted output of parallel workers'),
  enable_parallel_append: switchFor('parallel appends'),
  enable_parallel_hash: switchFor('parallel hash joins'),
  enable_partition_pruning: switchFor('to leave out partitions'),
  enable_partitionwise_join: switchFor('to join partition by partition', false),
  enable_partitionwise_aggregate: switchFor('to aggregate partition by partition', false),
  jit: switchFor('machine code. Every plan is compiled to JavaScript either way', false),

  seq_page_cost: costOf('reading a page in sequence', 1),
  random_page_cost: costOf('reading a page out of sequence', 4),
  cpu_tuple_cost: costOf('handling a row', 0.01),
  cpu_index_tuple_cost: costOf('handling an index entry', 0.005),
  cpu_operator_cost: costOf('calling an operator or a function', 0.0025),
  parallel_setup_cost: costOf('starting parallel workers', 1000),
  parallel_tuple_cost: costOf('passing a row from a parallel worker', 0.1),
  effective_cache_size: {
    ...count(524288, 1, 'How much of the database the planner takes to be cached somewhere.'),
    unit: '8kB',
  } satisfies NumberSetting,
  min_parallel_table_scan_size: {
    ...count(1024, 0, 'The smallest table that is worth scanning in parallel.'),
    unit: '8kB',
  } satisfies NumberSetting,
  min_parallel_index_scan_size: {
    ...count(64, 0, 'The smallest index that is worth scanning in parallel.'),
    unit: '8kB',
  } satisfies NumberSetting,
  max_parallel_workers: {
    ...count(8, 0, 'A further limit on the workers of a plan. There is at most one for each spare core.'),
    max: 1024,
  },
  max_parallel_workers_per_gather: { ...count(2, 0, 'The most workers that one step of a plan may use.'), max: 1024 },
  max_parallel_maintenance_workers: { ...count(0, 0, 'The most workers that building an index may use.'), max: 1024 },
  hash_mem_multiplier: realSetting({
    default: 2,
    min: 1,
    max: 1000,
    context: 'user',
    description: 'How many times work_mem a hash table may use.',
  }),
  cursor_tuple_fraction: realSetting({
    default: 0.1,
    min: 0,
    max: 1,
    context: 'user',
    description: "The share of a cursor's rows that the planner expects to be fetched.",
  }),

  default_statistics_target: {
    ...count(100, 1, 'How many common values and histogram buckets ANALYZE keeps for a column.'),
    max: 10000,
  },
  from_collapse_limit: count(8, 1, 'The longest FROM list that merging subqueries into it may make.'),
  join_collapse_limit: count(8, 1, 'The longest FROM list that flattening JOINs into it may make.'),
  geqo: switchFor('a genetic search for the order of joins'),
  geqo_threshold: count(12, 2, 'The number of FROM items from which the search for a join order is genetic.'),
  geqo_seed: realSetting({
    default: 0,
    min: 0,
    max: 1,
    context: 'user',
    description: "The seed of the genetic search's random numbers.",
  }),
  constraint_exclusion: enumSetting({
    default: 'partition',
    values: ['partition', 'on', 'off'],
    context: 'user',
    description: 'Unless it is off, a child table is not read if its CHECK constraints contradict the query.',
  }),
  plan_cache_mode: enumSetting({
    default: 'auto',
    values: ['auto', 'force_generic_plan', 'force_custom_plan'],
    context: 'user',
    description: "Whether a prepared statement is planned anew for its parameters' values.",
  }),
};
