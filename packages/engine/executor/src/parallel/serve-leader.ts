/**
 * What a worker thread does. Each morsel is aggregated by itself first, and counts only if all of it went well. Otherwise
 * it is refused, and the leader goes through it again, to meet any error in the ordinary way.
 */
import type { MessagePort } from 'node:worker_threads';
import type { Catalog } from '@quintet/catalog';
import { SqlError } from '@quintet/runtime';
import type { Value } from '@quintet/types';
import type { Job, Order, Report } from './job.ts';
import { Morsel, MorselState } from './morsel.ts';
import { compilePartialAggregate, type PartialAggregate, PartialGroups } from './partial-aggregate.ts';

/** The planner's estimate may be wrong, and a worker cannot spill. */
const MAX_GROUPS = 4096;
const REMEMBERED_JOBS = 32;

class Share {
  readonly #groups = new PartialGroups();
  #rows = 0;
  #removed = 0;
  #failure: Report['failure'];

  constructor(
    private readonly code: () => PartialAggregate,
    private readonly parameters: readonly Value[],
  ) {}

  get report(): Report {
    const failure = this.#failure && { failure: this.#failure };
    return { groups: this.#groups.all, rows: this.#rows, removed: this.#removed, ...failure };
  }

  /** False if it is refused. */
  absorb(morsel: Morsel): boolean {
    const groups = new PartialGroups();
    let [rows, seen] = [0, 0];
    try {
      const { absorb } = this.code();
      for (let index = 0; index < morsel.size; index++) {
        const batch = morsel.batch(index);
        rows += absorb(batch, groups, this.parameters);
        seen += batch.count;
        if (Math.max(groups.all.length, this.#groups.all.length) > MAX_GROUPS) return false;
      }
    } catch {
      return false;
    }
    this.#merge(groups);
    this.#rows += rows;
    this.#removed += seen - rows;
    return true;
  }

  #merge({ all }: PartialGroups): void {
    const { combine } = this.code();
    try {
      for (const { key, group } of all) {
        const known = this.#groups.get(key);
        if (known) combine(known, group);
        else this.#groups.add(key, group);
      }
    } catch (error) {
      if (!(error instanceof SqlError)) throw error;
      this.#failure ??= { condition: error.condition, message: error.message };
    }
  }
}

export function serveLeader(port: MessagePort, memories: readonly SharedArrayBuffer[], catalog: Catalog): void {
  const morsels = memories.map((memory) => new Morsel(memory));
  const compiled = new Map<number, PartialAggregate>();
  const codeOf = (job: Job): PartialAggregate => {
    if (!compiled.has(job.number)) compiled.set(job.number, compilePartialAggregate(catalog, job));
    if (compiled.size > REMEMBERED_JOBS) compiled.delete(compiled.keys().next().value!);
    return compiled.get(job.number)!;
  };
  let share: Share | undefined;
  port.on('message', (order: Order) => {
    if (order.kind === 'begin') return void (share = new Share(() => codeOf(order.job), order.parameters));
    if (order.kind === 'end') {
      port.postMessage(share!.report);
      return void (share = undefined);
    }
    const morsel = morsels[order.index]!;
    if (!morsel.move(MorselState.queued, MorselState.taken)) return;
    if (share!.absorb(morsel)) morsel.clear();
    else morsel.move(MorselState.taken, MorselState.refused);
  });
  port.postMessage({ groups: [], rows: 0, removed: 0 } satisfies Report);
}
