/** GiST's inner pages, decoded. Every search and insertion weighs all the keys of each that it passes. */
import type { Page } from '@quintet/format';
import { type Entry, entriesOf } from '../pages/entry-page.ts';
import type { Cover } from '../summaries.ts';
import type { GistKeys } from './gist-keys.ts';

export interface InnerPage {
  readonly entries: readonly Entry[];
  readonly keys: readonly (readonly Cover[])[];
}

const PAGES_KEPT = 128;

export class InnerPages {
  readonly #known = new Map<number, InnerPage & { readonly bytes: Buffer }>();

  constructor(private readonly keys: GistKeys) {}

  /** What is kept is checked against the page's bytes, so nobody has to tell of changes. */
  decode(block: number, page: Page): InnerPage {
    const known = this.#known.get(block);
    if (known?.bytes.equals(page.bytes)) return known;
    const entries = entriesOf(page);
    const keys = entries.map(({ key }, position) =>
      known?.entries[position]?.key === key ? known.keys[position]! : this.keys.decode(key),
    );
    if (!known && this.#known.size === PAGES_KEPT) this.#known.delete(this.#known.keys().next().value!);
    const bytes = known?.bytes ?? Buffer.allocUnsafeSlow(page.bytes.length);
    bytes.set(page.bytes);
    this.#known.set(block, { bytes, entries, keys });
    return { entries, keys };
  }
}
