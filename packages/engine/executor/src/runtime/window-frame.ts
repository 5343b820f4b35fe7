/** The frame of each row of a partition in turn. Its ends only ever move forward. */
import type { FrameBound, Window } from '@quintet/analyzer';
import type { Datum, Environment, Row, Value } from '@quintet/types';
import type { RowComparator } from '../code/keys.ts';

/** Whether `value <= base ± offset` if `less`, else whether `value >= base ± offset`. */
export type InRange = (
  value: Datum,
  base: Datum,
  offset: Datum,
  subtract: boolean,
  less: boolean,
  env: Environment,
) => boolean;

export interface WindowShape {
  readonly window: Window;
  readonly partitionOrder: RowComparator;
  readonly peerOrder: RowComparator;
  /** Where a row holds its first ORDER BY key. */
  readonly orderSlot: number;
  /** For the start and for the end. */
  readonly inRange: readonly (InRange | undefined)[];
}

const START = 0;
const END = 1;

export class WindowFrame {
  position = -1;
  peerGroup = -1;
  /** Where each peer group starts, and then the partition's end. */
  readonly #groupStarts: number[] = [];
  readonly #rangeEnds = [0, 0];

  constructor(
    readonly rows: readonly Row[],
    private readonly shape: WindowShape,
    private readonly offsets: readonly (Datum | undefined)[],
    protected readonly env: Environment,
  ) {
    for (let index = 0; index < rows.length; index++) {
      if (index === 0 || shape.peerOrder(rows[index - 1]!, rows[index]!) !== 0) this.#groupStarts.push(index);
    }
    this.#groupStarts.push(rows.length);
  }

  get peersStart(): number {
    return this.#groupStarts[this.peerGroup]!;
  }

  get peersEnd(): number {
    return this.#groupStarts[this.peerGroup + 1]!;
  }

  advance(): Row | undefined {
    if (++this.position === this.peersEnd) this.peerGroup++;
    return this.rows[this.position];
  }

  /** The frame as runs of positions, each from its first to just past its last. EXCLUDE can cut it in pieces. */
  runs(): [number, number][] {
    const { start, end, exclude } = this.shape.window;
    const [from, to] = [this.#boundary(start, START), this.#boundary(end, END)];
    if (exclude === 'none') return from < to ? [[from, to]] : [];
    const { position } = this;
    const [gapStart, gapEnd] = exclude === 'current row' ? [position, position + 1] : [this.peersStart, this.peersEnd];
    const pieces = [[from, gapStart], ...(exclude === 'ties' ? [[position, position + 1]] : []), [gapEnd, to]];
    return pieces.map(([a, b]): [number, number] => [Math.max(a!, from), Math.min(b!, to)]).filter(([a, b]) => a < b);
  }

  #boundary({ kind }: FrameBound, side: number): number {
    const { unit } = this.shape.window;
    const size = this.rows.length;
    if (kind === 'unbounded') return side === START ? 0 : size;
    if (unit === 'range' && kind !== 'current') return this.#rangeBoundary(kind === 'preceding', side);
    const shift = side + (kind === 'current' ? 0 : Number(this.offsets[side]) * (kind === 'preceding' ? -1 : 1));
    if (unit === 'rows') return Math.min(Math.max(this.position + shift, 0), size);
    return this.#groupStarts[Math.max(this.peerGroup + shift, 0)] ?? size;
  }

  /** A null key is in range of just the other nulls. */
  #rangeBoundary(preceding: boolean, side: number): number {
    const { orderSlot, inRange, window } = this.shape;
    const { descending, nullsFirst } = window.orderBy[0]!;
    const base = this.rows[this.position]![orderSlot]!;
    if (base === null) return side === START ? this.peersStart : this.peersEnd;
    const liesBefore = (value: Value): boolean => {
      if (value === null) return nullsFirst;
      const within = inRange[side]!(
        value,
        base,
        this.offsets[side]!,
        preceding !== descending,
        (side === END) !== descending,
        this.env,
      );
      return within === (side === END);
    };
    let boundary = this.#rangeEnds[side]!;
    while (boundary < this.rows.length && liesBefore(this.rows[boundary]![orderSlot]!)) boundary++;
    return (this.#rangeEnds[side] = boundary);
  }
}
