import type { StatisticsResets } from '@quintet/builtins';
import type { SessionState } from '../settings/session-state.ts';
import { resetDatabase } from './database-views.ts';
import { resetShared, resetSlru } from './service-views.ts';

export function resetsFor(env: SessionState): StatisticsResets {
  return {
    database: () => resetDatabase(env),
    shared: (target) => resetShared(env, target),
    slru: (name) => resetSlru(env, name),
    routine: (oid) => void env.counters.functions.delete(oid),
  };
}
