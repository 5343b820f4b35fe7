import type { Held } from '@quintet/concurrency';
import { Fork, PAGE_SIZE, type Page, type PageAddress, type RelFileNode } from '@quintet/format';
import { INVALID_BLOCK, INVALID_LSN } from '@quintet/runtime';
import type { ForkFile } from './fork-file.ts';

/** How many turns of the clock a much-used page survives unused. */
export const MAX_USAGE = 5;

/** A place in the cache, and the page that is in it. */
export class Frame implements Page, PageAddress, Held {
  readonly bytes: Buffer;
  readonly view: DataView;
  /** Undefined while the frame is free, or only serves those who still have it pinned. */
  file: ForkFile | undefined = undefined;
  block = INVALID_BLOCK;
  pins = 0;
  usage = 0;
  /** The end of the last record that changed the page, whether or not the page's own LSN says so. */
  writtenLsn = INVALID_LSN;
  /** It has changes that no WAL describes, so it must be saved before it goes. */
  dirty = false;
  /** It may hold command ids that still matter. */
  hasCommandIds = false;

  constructor(slab: ArrayBuffer, offset: number) {
    this.bytes = Buffer.from(slab, offset, PAGE_SIZE);
    this.view = new DataView(slab, offset, PAGE_SIZE);
  }

  get node(): RelFileNode {
    return this.file!.node;
  }

  get fork(): Fork {
    return this.file?.fork ?? Fork.main;
  }

  /** Keeps these bytes where they are until `release`. */
  pin(): this {
    this.pins++;
    return this;
  }

  release(): void {
    this.pins--;
  }
}
