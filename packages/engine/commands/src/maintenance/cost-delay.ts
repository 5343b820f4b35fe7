/**
 * Slows maintenance down, so that it leaves the processor and the disks to others. The work is charged for the pages that
 * it uses, and whenever it stops anyway, at the end of a time slice or for a page, it sleeps off what it has spent.
 */
import { Usage } from '@quintet/access';
import { sleep, type Task, waitFor } from '@quintet/runtime';
import type { CommandContext } from '../command-context.ts';

const LONGEST_SLEEP_MS = 1000;

/** So many milliseconds of sleep for each `limit` of cost. */
export interface CostBudget {
  readonly delayMs: number;
  readonly limit: number;
}

export function* paced<T>(work: Task<T>, { environment, storage }: CommandContext, own?: CostBudget): Task<T> {
  const { settings, clock } = environment;
  const budget = own ?? { delayMs: settings.get('vacuum_cost_delay'), limit: settings.get('vacuum_cost_limit') };
  if (budget.delayMs === 0) return yield* work;
  const usage = new Usage();
  let paid = 0;

  function* sleepOff(): Task<void> {
    const cost =
      usage.hits * settings.get('vacuum_cost_page_hit') +
      usage.reads * settings.get('vacuum_cost_page_miss') +
      usage.walImages * settings.get('vacuum_cost_page_dirty');
    const limits = (cost - paid) / budget.limit;
    if (limits < 1) return;
    paid = cost;
    yield* waitFor(sleep(clock, Math.min(limits * budget.delayMs, LONGEST_SLEEP_MS)), 'Timeout:VacuumDelay');
  }

  const task = storage.measure(work, usage);
  for (let step = task.next(); ;) {
    if (step.done) return step.value;
    try {
      if (step.value.interruptible) yield* sleepOff();
      yield step.value;
    } catch (interrupt) {
      step = task.throw(interrupt);
      continue;
    }
    step = task.next();
  }
}
