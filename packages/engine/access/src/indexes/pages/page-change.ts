/**
 * One atomic change to several pages of an index.
 *
 * The method edits *drafts*, which are copies. `commit` logs how they differ from the pages in one generic record, and
 * applies that record as replay will. Until then nothing has happened, so a stall or an error needs no undoing, and a
 * split is never half done, whenever the log may end. A change lives within one attempt.
 *
 * Freed pages join a queue that starts in the metapage. A search may still hold a link to one, so it keeps its contents,
 * and rests until every snapshot is newer than its freeing.
 */
import {
  btreeReusePageRecord,
  Fork,
  MAX_GENERIC_BLOCKS,
  PAGE_SIZE,
  type Page,
  genericRecord,
  pageDelta,
  pageOver,
  referTo,
} from '@quintet/format';
import { type BlockNumber, SqlError, INVALID_XID } from '@quintet/runtime';
import type { Frame } from '../../cache/frame.ts';
import type { RelationFile } from '../../cache/relation-file.ts';
import {
  FREED_AT,
  Link,
  METAPAGE,
  MetaSlot,
  NO_BLOCK,
  type PageKind,
  initIndexPage,
  linkOf,
  setLink,
  setSlot,
  slotOf,
} from './index-page.ts';

export interface Draft extends Page {
  block: number;
  /** Undefined for a page past the end of the file. */
  original: Frame | undefined;
}

function blankPage(): Page {
  return pageOver(Buffer.from(new ArrayBuffer(PAGE_SIZE)));
}

const ZEROS = blankPage();
/** No two changes overlap, so all use the same drafts. */
const drafts: Draft[] = [];

export class PageChange {
  #count = 0;
  #added = 0;

  /** May stall, as may all but `commit`. */
  constructor(private readonly file: RelationFile) {
    file.admit();
  }

  /** A page as this change has it so far. */
  read(block: number): Page {
    return this.#find(block) ?? this.file.main.page(block);
  }

  edit(block: number): Draft {
    return this.#find(block) ?? this.#draft(block, this.file.main.page(block));
  }

  meta(slot: number): number {
    return slotOf(this.read(METAPAGE), slot);
  }

  setMeta(slot: number, value: number): void {
    setSlot(this.edit(METAPAGE), slot, value);
  }

  /** An empty page at the end of the file. */
  extend(kind: PageKind, level = 0): Draft {
    const page = this.#draft(this.file.main.size() + this.#added++, undefined);
    initIndexPage(page, kind, level);
    return page;
  }

  /** An empty page, which may be one that has rested. */
  allocate(kind: PageKind, level = 0): Draft {
    const first = this.meta(MetaSlot.firstFree);
    const { nextXid, horizon } = this.file.cache.transactions;
    const fullHorizon = nextXid - ((nextXid - horizon) | 0);
    if (first === NO_BLOCK || this.read(first).view.getFloat64(FREED_AT, true) >= fullHorizon) {
      return this.extend(kind, level);
    }
    // A generic record cannot warn a standby's readers. The B-tree's can, and since it changes no page it may be repeated.
    const address = { node: this.file.files.node, fork: Fork.main, block: first as BlockNumber };
    this.file.apply(btreeReusePageRecord(INVALID_XID, address, this.read(first).view.getFloat64(FREED_AT, true)), []);
    const page = this.edit(first);
    this.setMeta(MetaSlot.firstFree, linkOf(page, Link.nextFree));
    initIndexPage(page, kind, level);
    return page;
  }

  free(block: number): void {
    this.edit(block).view.setFloat64(FREED_AT, this.file.cache.transactions.nextXid, true);
    if (this.meta(MetaSlot.firstFree) === NO_BLOCK) this.setMeta(MetaSlot.firstFree, block);
    else setLink(this.edit(this.meta(MetaSlot.lastFree)), Link.nextFree, block);
    this.setMeta(MetaSlot.lastFree, block);
  }

  /** It may evict any page that is not pinned. */
  commit(): void {
    const { file } = this;
    const changed = drafts.slice(0, this.#count);
    if (changed.length === 0) return;
    const blocks = changed.map((draft, id) => {
      const address = { node: file.files.node, fork: Fork.main, block: draft.block as BlockNumber };
      return referTo(id, address, pageDelta(draft.original ?? ZEROS, draft), !draft.original);
    });
    for (const { original } of changed) original?.pin();
    const frames = changed.map(({ block, original }) => original ?? file.main.overwrite(block).pin());
    try {
      file.apply(genericRecord(blocks), frames);
    } finally {
      for (const frame of frames) frame.release();
    }
  }

  #find(block: number): Draft | undefined {
    for (let index = 0; index < this.#count; index++) if (drafts[index]!.block === block) return drafts[index];
    return undefined;
  }

  #draft(block: number, original: Frame | undefined): Draft {
    if (this.#count === MAX_GENERIC_BLOCKS) {
      throw new SqlError('program_limit_exceeded', 'index is too deep to be changed in one step', {
        hint: 'Use shorter keys, or REINDEX it.',
      });
    }
    const draft = (drafts[this.#count++] ??= { ...blankPage(), block, original });
    draft.block = block;
    draft.original = original;
    if (original) draft.bytes.set(original.bytes);
    return draft;
  }
}
