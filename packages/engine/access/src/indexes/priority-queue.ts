/** A binary heap. */
export class PriorityQueue<Item> {
  readonly #items: Item[] = [];

  constructor(private readonly precedes: (a: Item, b: Item) => boolean) {}

  get first(): Item | undefined {
    return this.#items[0];
  }

  add(item: Item): void {
    const items = this.#items;
    let at = items.length;
    for (let parent; at > 0 && this.precedes(item, items[(parent = (at - 1) >> 1)]!); at = parent)
      items[at] = items[parent]!;
    items[at] = item;
  }

  take(): Item | undefined {
    const items = this.#items;
    const [first, last] = [items[0], items.pop()];
    if (items.length === 0) return first;
    let at = 0;
    for (let child; (child = 2 * at + 1) < items.length; at = child) {
      if (child + 1 < items.length && this.precedes(items[child + 1]!, items[child]!)) child++;
      if (!this.precedes(items[child]!, last!)) break;
      items[at] = items[child]!;
    }
    items[at] = last!;
    return first;
  }
}
