/**
 * A sequential scan that shares its pages with worker threads.
 *
 * The leader runs the scan itself, so locks, pruning and visibility are all as they always are. Whenever a worker has room,
 * the next page goes into a morsel for it. Otherwise the page goes to the leader's own loop. So the work divides itself
 * by how fast each is. At the end the leader takes back what no worker has begun, and gathers their groups.
 */
import type { SequentialScan } from '@quintet/access';
import { PAGE_SIZE } from '@quintet/format';
import { SqlError, type Task, waitFor } from '@quintet/runtime';
import type { Value } from '@quintet/types';
import type { Execution } from '../execution.ts';
import type { Job, PartialGroup, Report } from './job.ts';
import { type Batch, type Morsel, MorselState } from './morsel.ts';
import type { QueryWorker, WorkerPool } from './worker-pool.ts';

/** A page with fewer visible tuples is not worth a copy. */
const MIN_TUPLES = 8;

export class ParallelScan implements Batch {
  count = 0;
  offsets: ArrayLike<number>;
  bytes: Buffer;
  view: DataView;
  done = false;
  /** What the workers made of their share, once it is done. */
  readonly groups: PartialGroup[] = [];
  rows = 0;
  removed = 0;
  readonly launched: number;
  readonly #pool: WorkerPool | undefined;
  #workers: QueryWorker[];
  #filling: { readonly worker: QueryWorker; readonly morsel: Morsel } | undefined = undefined;
  #reports: Promise<Report[]> | undefined = undefined;
  #isGathered = false;
  /** Pages that were meant for a worker, and are the leader's after all. */
  readonly #leftovers: Batch[] = [];

  constructor(
    private readonly scan: SequentialScan,
    { options }: Execution,
    job: Job,
    wanted: number,
  ) {
    ({ bytes: this.bytes, view: this.view, offsets: this.offsets } = scan);
    this.#pool = options.workers;
    this.#workers = this.#pool?.borrow(wanted) ?? [];
    this.launched = this.#workers.length;
    scan.isCopied = this.launched > 0;
    const parameters = options.parameters.map((value, index): Value => (job.parameters.includes(index) ? value : null));
    for (const worker of this.#workers) worker.send({ kind: 'begin', job, parameters });
  }

  next(): boolean {
    while (this.scan.next()) if (!this.#handOver()) return this.#keep();
    return this.#leftovers.length > 0 && this.#show(this.#leftovers.pop()!);
  }

  *resume(): Task<boolean> {
    while (yield* this.scan.resume()) if (this.#handOver() ? this.next() : this.#keep()) return true;
    if (!this.#reports) this.#takeBack(MorselState.queued);
    if (this.next()) return true;
    if (!this.#isGathered) yield* this.#gather();
    if (this.next()) return true;
    this.done = true;
    this.close();
    return false;
  }

  close(): void {
    this.scan.close();
    if (!this.#reports) this.#takeBack(MorselState.queued);
    this.#leftovers.length = 0;
    const workers = this.#workers.splice(0);
    const giveBack = (): void => workers.forEach((worker) => this.#pool!.giveBack(worker));
    if (this.#isGathered) giveBack();
    // If one of them was lost, there is no telling how far the others have come.
    else this.#reports!.then(giveBack, () => workers.forEach((worker) => worker.stop()));
  }

  #keep(): true {
    if (this.scan.isCopied) this.scan.warm();
    return this.#show(this.scan);
  }

  #show({ bytes, view, offsets, count }: Batch): true {
    this.bytes = bytes;
    this.view = view;
    this.offsets = offsets;
    this.count = count;
    return true;
  }

  #handOver(): boolean {
    const { scan } = this;
    if (scan.count < MIN_TUPLES || scan.bytes.length !== PAGE_SIZE) return false;
    const filling = (this.#filling ??= this.#findRoom());
    if (!filling) return false;
    const { worker, morsel } = filling;
    morsel.add(scan);
    if (!morsel.isFull) return true;
    morsel.move(MorselState.free, MorselState.queued);
    worker.send({ kind: 'morsel', index: worker.morsels.indexOf(morsel) });
    this.#filling = undefined;
    return true;
  }

  /** A refused morsel stays as it is until the end, so a worker that keeps refusing soon has no room. */
  #findRoom(): { worker: QueryWorker; morsel: Morsel } | undefined {
    for (const worker of this.#workers)
      for (const morsel of worker.morsels) if (morsel.state === MorselState.free) return { worker, morsel };
    return undefined;
  }

  /** Makes leftovers of the morsels in that state. The first call also asks the workers for their reports. */
  #takeBack(state: typeof MorselState.queued | typeof MorselState.refused): void {
    const morsels = this.#workers.flatMap(({ morsels }) =>
      morsels.filter((each) => each.move(state, MorselState.taken)),
    );
    if (this.#filling) morsels.push(this.#filling.morsel);
    this.#filling = undefined;
    for (const morsel of morsels) for (let index = morsel.size; index-- > 0;) this.#leftovers.push(morsel.batch(index));
    this.#reports ??= Promise.all(this.#workers.map((worker) => (worker.send({ kind: 'end' }), worker.nextReport())));
    // It is awaited later, if at all.
    this.#reports.catch(() => undefined);
  }

  *#gather(): Task<void> {
    const reports = this.#workers.length > 0 ? yield* waitFor(this.#reports!, 'IPC:ExecuteGather') : [];
    this.#isGathered = true;
    for (const { groups, rows, removed, failure } of reports) {
      if (failure) throw new SqlError(failure.condition, failure.message);
      for (const group of groups) this.groups.push(group);
      this.rows += rows;
      this.removed += removed;
    }
    this.#takeBack(MorselState.refused);
  }
}
