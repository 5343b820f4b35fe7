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
  result: Value | undefined;
}

class Partition extends WindowFrame implements WindowRow {
  readonly #running: (Running | undefined)[] = [];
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
    const runs = this.runs();
    const [start, end] = runs.length === 1 ? runs[0]! : [NaN, NaN];
    let running = this.#running[index];
    if (running?.start !== start || running.end > end)
      running = { state: call.accumulator.start(), start, end: 0, result: undefined };
    for (const [from, to] of runs) {
      for (let position = Math.max(from, running.end); position < to; position++)
        this.#step(call, running, this.rows[position]!);
    }
    running.end = end;
    this.#running[index] = running;
    if (running.result === undefined) running.result = call.accumulator.finish(running.state, this.env, []);
    return running.result;
  }

  #step(
    { accumulator, firstSlot, argumentCount, filtered, strict }: WindowCallShape & { accumulator: Accumulator },
    running: Running,
    row: Row,
  ): void {
    const args = row.slice(firstSlot, firstSlot + argumentCount);
    if ((filtered && row[firstSlot + argumentCount] !== true) || (strict && args.includes(null))) return;
    running.state = accumulator.step(running.state, ...([...args, this.env] as never[]));
    running.result = undefined;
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
