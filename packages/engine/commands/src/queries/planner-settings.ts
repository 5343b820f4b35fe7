import type { PlannerSettings } from '@quintet/planner';
import { definitionOf } from '@quintet/runtime';
import type { SessionState } from '../settings/session-state.ts';
import { SETTING_NAMES } from '../settings/set-and-show.ts';

const KILOBYTE = 1024;
const BEARS_ON_PLANS =
  /^(enable_|geqo|max_parallel_workers|min_parallel_table)|_cost$|^(effective_cache_size|work_mem|hash_mem_multiplier|constraint_exclusion|plan_cache_mode|search_path)$/;

export function plannerSettingsOf({ settings, server }: SessionState): PlannerSettings {
  const workMemoryBytes = settings.get('work_mem') * KILOBYTE;
  return {
    seqPageCost: settings.get('seq_page_cost'),
    randomPageCost: settings.get('random_page_cost'),
    cpuTupleCost: settings.get('cpu_tuple_cost'),
    cpuIndexTupleCost: settings.get('cpu_index_tuple_cost'),
    cpuOperatorCost: settings.get('cpu_operator_cost'),
    effectiveCachePages: settings.get('effective_cache_size'),
    workMemoryBytes,
    hashMemoryBytes: workMemoryBytes * settings.get('hash_mem_multiplier'),
    maxWorkers: server.workers
      ? Math.min(settings.get('max_parallel_workers_per_gather'), settings.get('max_parallel_workers'))
      : 0,
    minParallelPages: settings.get('min_parallel_table_scan_size'),
    parallelTupleCost: settings.get('parallel_tuple_cost'),
    parallelSetupCost: settings.get('parallel_setup_cost'),
    geqoThreshold: settings.get('geqo') ? settings.get('geqo_threshold') : Infinity,
    geqoSeed: settings.get('geqo_seed'),
    excludesByConstraints: settings.get('constraint_exclusion') !== 'off',
    enabled: (strategy) => settings.get(`enable_${strategy}`),
  };
}

export function changedPlannerSettings({ settings }: SessionState): Record<string, string> {
  const changed = SETTING_NAMES.filter(
    (name) => BEARS_ON_PLANS.test(name) && settings.get(name) !== definitionOf(name).default,
  );
  return Object.fromEntries(changed.map((name) => [name, settings.show(name)]));
}
