/**
 * A batch of pages on its way to a worker, in memory that both threads see.
 *
 *     | state | number of pages | for each page, its number of tuples and their positions | the pages |
 *
 * The pages are copies. So nothing can change under a worker, and the page cache need not lie in shared memory, where V8
 * copies bytes far more slowly. Whoever moves the state away from `queued` has the morsel to itself.
 */
import { MAX_HEAP_TUPLES_PER_PAGE, type Page, PAGE_SIZE, pageOver } from '@quintet/format';

/** Some tuples of one page, as a scan offers them. */
export interface Batch extends Page {
  readonly count: number;
  readonly offsets: ArrayLike<number>;
}

export const MorselState = { free: 0, queued: 1, taken: 2, refused: 3 } as const;
type State = (typeof MorselState)[keyof typeof MorselState];

const PAGES = 128;
const LIST_LENGTH = 1 + MAX_HEAP_TUPLES_PER_PAGE;
const HEADER_BYTES = 64;
const PAGES_START = Math.ceil((HEADER_BYTES + 2 * PAGES * LIST_LENGTH) / PAGE_SIZE) * PAGE_SIZE;

export class Morsel {
  readonly #header: Int32Array;
  readonly #lists: Uint16Array[];
  readonly #pages: Page[];

  constructor(readonly memory = new SharedArrayBuffer(PAGES_START + PAGES * PAGE_SIZE)) {
    const each = <T>(make: (index: number) => T): T[] => Array.from({ length: PAGES }, (_, index) => make(index));
    this.#header = new Int32Array(memory, 0, 2);
    this.#lists = each((index) => new Uint16Array(memory, HEADER_BYTES + 2 * index * LIST_LENGTH, LIST_LENGTH));
    this.#pages = each((index) => pageOver(Buffer.from(memory, PAGES_START + index * PAGE_SIZE, PAGE_SIZE)));
  }

  get state(): State {
    return Atomics.load(this.#header, 0) as State;
  }

  get size(): number {
    return this.#header[1]!;
  }

  get isFull(): boolean {
    return this.size === PAGES;
  }

  move(from: State, to: State): boolean {
    return Atomics.compareExchange(this.#header, 0, from, to) === from;
  }

  add({ bytes, count, offsets }: Batch): void {
    const index = this.#header[1]!++;
    const list = this.#lists[index]!;
    this.#pages[index]!.bytes.set(bytes);
    for (let position = 0; position < count; position++) list[position] = offsets[position]!;
    list[MAX_HEAP_TUPLES_PER_PAGE] = count;
  }

  batch(index: number): Batch {
    const { bytes, view } = this.#pages[index]!;
    const offsets = this.#lists[index]!;
    return { bytes, view, offsets, count: offsets[MAX_HEAP_TUPLES_PER_PAGE]! };
  }

  clear(): void {
    this.#header[1] = 0;
    Atomics.store(this.#header, 0, MorselState.free);
  }
}
