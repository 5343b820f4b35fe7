/**
 * Choosing between a statement's general plan and one that is made for its parameters' values.
 *
 * A new plan costs more than planning, since its code starts cold. So a general plan is kept if it is cheap, and
 * also if it passes a trial. `id BETWEEN $1 AND $2` looks dear on a large table, for it might match thousands of rows.
 * But if the plans for the actual values keep turning out to be the same plan, nothing is gained by making them.
 */
import { outlineOf } from '@quintet/planner';
import type { Value } from '@quintet/types';
import type { SessionState } from '../settings/session-state.ts';
import { Executable } from './executable.ts';

/** A plan that is made without the parameters' values will do if it costs less than this. Planning costs about as much. */
const CHEAP_COST = 200;
/** Beside a run that costs this much, planning hardly counts. */
const DEAR_COST = 5000;
const RUNS_ON_TRIAL = 5;
/** Values may drift, so one in so many runs is still planned. */
const RUNS_BETWEEN_CHECKS = 128;

class Trial {
  isLost = false;
  #runs = 0;
  readonly #outline: string;

  constructor(private readonly general: Executable) {
    this.#outline = outlineOf(general.planned.plan, general.planned.subplans);
  }

  choose(env: SessionState, values: readonly Value[]): Executable {
    const { general } = this;
    if (!this.isLost && ++this.#runs > RUNS_ON_TRIAL && this.#runs % RUNS_BETWEEN_CHECKS !== 0) return general;
    const custom = new Executable(env, general.analyzed, values);
    const { plan, subplans } = custom.planned;
    this.isLost ||= plan.total > DEAR_COST || outlineOf(plan, subplans) !== this.#outline;
    return this.isLost ? custom : general;
  }
}

const trials = new WeakMap<Executable, Trial>();

function isCheap({ planned }: Executable): boolean {
  return planned.plan.total < CHEAP_COST;
}

function trialOf(general: Executable): Trial {
  return trials.get(general) ?? trials.set(general, new Trial(general)).get(general)!;
}

/** The plan to run with these values. */
export function planFor(
  env: SessionState,
  general: Executable,
  values: readonly Value[],
  mode = env.settings.get('plan_cache_mode'),
): Executable {
  if (values.length === 0 || mode === 'force_generic_plan' || (mode === 'auto' && isCheap(general))) return general;
  const isOnTrial = mode === 'auto' && !general.analyzed.rewritten;
  return isOnTrial ? trialOf(general).choose(env, values) : new Executable(env, general.analyzed, values);
}

/** Whether `planFor` might give the general plan. */
export function mayServeAnyValues(general: Executable): boolean {
  return isCheap(general) || (!general.analyzed.rewritten && !trialOf(general).isLost);
}
