import type { PlannerSettings } from '@quintet/planner';
import type { SessionState } from '../settings/session-state.ts';

const KILOBYTE = 1024;

export function plannerSettingsOf({ settings }: SessionState): PlannerSettings {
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
    geqoThreshold: settings.get('geqo') ? settings.get('geqo_threshold') : Infinity,
    geqoSeed: settings.get('geqo_seed'),
    excludesByConstraints: settings.get('constraint_exclusion') !== 'off',
    enabled: (strategy) => settings.get(`enable_${strategy}`),
  };
}
