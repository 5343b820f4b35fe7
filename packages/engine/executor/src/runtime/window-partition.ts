/** Window functions, and aggregates used as such, over one partition at a time. */
import { SqlError, type Task } from '@quintet/runtime';
import type { Accumulator, Datum, Environment, Row, Value, WindowFunctionDeclaration, WindowRow } from '@quintet/types';
import type { Execution } from '../execution.ts';
import type { Pull } from './pull.ts';
import { WindowFrame, type WindowShape } from './window-frame.ts';

/** A call's arguments lie in each row from `firstSlot` on, and its FILTER after them. */
export type WindowCallShape = {
  readonly firstSlot: number;
  readonly argumentCount: number;
  readonly filtered: boolean;
  readonly strict: boolean;
} & ({ readonly routine: WindowFunctionDeclaration } | { readonly accumulator: Accumulator });

/** An aggregate over the rows from `start` to `end`. While frames only grow at their end, it need not start again. */
interface Running {
  state: unknown;
  start: number;
  end: number;
  /** The runs of rows that are not in `state` yet. */
  unread: readonly (readonly [number, number])[];
  result: Value | undefined;
}

class Partition extends WindowFrame implements WindowRow {
  readonly #aggregates: (Running | undefined)[] = [];
  #firstSlot = 0;

  constructor(
    rows: readonly Row[],
    shape: WindowShape,
    offsets: readonly (Datum | undefined)[],
    env: Environment,
    private readonly calls: readonly WindowCallShape[],
  ) {
    super(rows, shape, offsets, env);
  }

  get partitionSize(): number {
    return this.rows.length;
  }

  argument(index: number, position: number): Value {
    return this.rows[position]![this.#firstSlot + index]!;
  }

  framePosition(nth: number): number | undefined {
    const runs = this.runs();
    let remaining = nth < 0 ? runs.reduce((count, [from, to]) => count + to - from, nth) : nth;
    for (const [from, to] of remaining < 0 ? [] : runs) {
      if (remaining < to - from) return from + remaining;
      remaining -= to - from;
    }
    return undefined;
  }

  evaluate(index: number): Value {
    const call = this.calls[index]!;
    this.#firstSlot = call.firstSlot;
    if ('routine' in call) return call.routine.evaluate(this);
    const { accumulator } = call;
    const running = this.#running(index, accumulator);
    for (const [from, to] of running.unread) {
      for (let position = from; position < to; position++) {
        const args = this.#argumentsAt(call, position);
        if (args) [running.state, running.result] = [accumulator.step(running.state, ...args), undefined];
      }
    }
    if (running.result === undefined) running.result = accumulator.finish(running.state, this.env, []);
    return running.result;
  }

  /** The same for an aggregate that suspends. */
  *evaluateWaiting(index: number): Task<Value> {
    const call = this.calls[index] as WindowCallShape & { accumulator: Accumulator };
    const { accumulator } = call;
    const running = this.#running(index, accumulator);
    for (const [from, to] of running.unread) {
      for (let position = from; position < to; position++) {
        const args = this.#argumentsAt(call, position);
        if (args) running.state = yield* accumulator.step(running.state, ...args) as Task<unknown>;
      }
    }
    return yield* accumulator.finish(running.state, this.env, []) as Task<Value>;
  }

  #running(index: number, accumulator: Accumulator): Running {
    const runs = this.runs();
    const [start, end] = runs.length === 1 ? runs[0]! : [NaN, NaN];
    let running = this.#aggregates[index];
    if (running?.start !== start || running.end > end)
      running = { state: accumulator.start(), start, end: 0, unread: [], result: undefined };
    for (const run of runs) run[0] = Math.max(run[0], running.end);
    running.unread = runs;
    running.end = end;
    return (this.#aggregates[index] = running);
  }

  /** What `step` takes after the state, or undefined if the row is left out. */
  #argumentsAt({ firstSlot, argumentCount, filtered, strict }: WindowCallShape, position: number): never[] | undefined {
    const row = this.rows[position]!;
    const args = row.slice(firstSlot, firstSlot + argumentCount);
    if ((filtered && row[firstSlot + argumentCount] !== true) || (strict && args.includes(null))) return undefined;
    return [...args, this.env] as never[];
  }
}

function checkOffsets({ window }: WindowShape, offsets: readonly (Value | undefined)[]): void {
  for (const [side, offset] of offsets.entries()) {
    const name = `frame ${side === 0 ? 'starting' : 'ending'} offset`;
    if (offset === null) throw new SqlError('null_value_not_allowed', `${name} must not be null`);
    if (window.unit !== 'range' && Number(offset) < 0) {
      throw new SqlError('invalid_preceding_or_following_size', `${name} must not be negative`);
    }
  }
}

export class WindowReader {
  #ahead: Row | undefined = undefined;

  constructor(
    private readonly execution: Execution,
    private readonly input: Pull,
    private readonly shape: WindowShape,
    private readonly calls: readonly WindowCallShape[],
    private readonly offsets: readonly (Datum | undefined)[],
  ) {
    checkOffsets(shape, offsets);
  }

  *next(): Task<Partition | undefined> {
    const { input, shape, execution } = this;
    const rows = this.#ahead ? [this.#ahead] : [];
    while ((this.#ahead = input.next() ?? (yield* input.resume()))) {
      if (rows.length > 0 && shape.partitionOrder(rows[0]!, this.#ahead) !== 0) break;
      if (rows.push(this.#ahead) % 4096 === 0 && execution.slice.expired) yield* execution.pause();
    }
    return rows.length > 0 ? new Partition(rows, shape, this.offsets, execution.options.env, this.calls) : undefined;
  }
}
