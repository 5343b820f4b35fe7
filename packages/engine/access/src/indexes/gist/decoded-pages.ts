/** The latest pages that GiST has decoded. Every search and insertion weighs all the keys of each page that it passes. */
import type { Page } from '@quintet/format';
import { type Entry, entriesOf } from '../pages/entry-page.ts';
import type { Cover } from '../summaries.ts';
import type { GistKeys } from './gist-keys.ts';

export interface DecodedPage {
  readonly entries: readonly Entry[];
  readonly keys: readonly (readonly Cover[])[];
}

export class DecodedPages {
  readonly #known = new Map<number, DecodedPage & { readonly bytes: Buffer }>();

  constructor(
    private readonly keys: GistKeys,
    private readonly capacity: number,
  ) {}

  /** What is kept is checked against the page's bytes, so nobody has to tell of changes. */
  decode(block: number, page: Page): DecodedPage {
    const known = this.#known.get(block);
    if (known?.bytes.equals(page.bytes)) return known;
    const entries = entriesOf(page);
    const keys = entries.map(({ key }, position) =>
      known?.entries[position]?.key === key ? known.keys[position]! : this.keys.decode(key),
    );
    if (!known && this.#known.size === this.capacity) this.#known.delete(this.#known.keys().next().value!);
    const bytes = known?.bytes ?? Buffer.allocUnsafeSlow(page.bytes.length);
    bytes.set(page.bytes);
    this.#known.set(block, { bytes, entries, keys });
    return { entries, keys };
  }
}
