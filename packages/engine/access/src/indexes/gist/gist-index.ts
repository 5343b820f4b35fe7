/**
 * GiST: a balanced tree in which each entry has a summary of all that lies under it. Summaries may overlap, so a search
 * may follow many branches, and an insertion follows the one that has to grow least.
 *
 * A page may split between a search's reading its parent and its reading the page. So splits are counted, a page that
 * splits is stamped with the count and linked to its new sibling, and the search remembers the count as of the parent.
 * A later stamp tells it that the sibling is one that it has not heard of.
 *
 * A serializable reader locks each page that it reads. When a page's key grows, the page takes over its parent's locks,
 * since it may now hold what those readers were looking for. A writer then need only check the leaf.
 */
import { type Transaction, type Writer, pageTarget, retrying } from '@quintet/concurrency';
import { type Page, type Tid, lineCount } from '@quintet/format';
import type { Oid, Task, TimeSlice } from '@quintet/runtime';
import type { Value } from '@quintet/types';
import { NO_CONFLICT } from '../../btree/unique-check.ts';
import type { Frame } from '../../cache/frame.ts';
import type { Heap } from '../../heap/heap.ts';
import type { BuildReport, IndexCursor } from '../index-file.ts';
import { FILL_FACTOR, type IndexMethod, fillOf, treeWork } from '../index-method.ts';
import { PagedIndex, step } from '../paged-index.ts';
import { lastTid, tidBytes, uint32Bytes } from '../pages/byte-strings.ts';
import {
  type Entry,
  entriesOf,
  insertEntry,
  keyAt,
  removeEntry,
  replaceEntry,
  valueAt,
  writeEntries,
} from '../pages/entry-page.ts';
import { childOf } from '../pages/entry-tree.ts';
import {
  Link,
  METAPAGE,
  MetaSlot,
  NO_BLOCK,
  PageKind,
  indexPage,
  levelOf,
  linkOf,
  metaSlot,
  setLink,
} from '../pages/index-page.ts';
import { type Draft, PageChange } from '../pages/page-change.ts';
import { loadTree } from '../pages/tree-loader.ts';
import { type Cover, type SummaryQuery, prospectOf } from '../summaries.ts';
import type { BuildSource } from '../table-rows.ts';
import { type Prospect, TreeCursor } from '../tree-cursor.ts';
import { type GistClass, GistKeys } from './gist-keys.ts';
import { DecodedPages } from './decoded-pages.ts';

const SPLITS = MetaSlot.own;
const DEFAULT_FILL_FACTOR = 90;

interface Branch {
  readonly block: number;
  /** How many splits there had been when the link to it was read. */
  readonly splits: number;
  readonly parent: number;
}

/** The metapage stands in as the root's parent. */
const TOP: Branch = { block: METAPAGE, splits: 0, parent: NO_BLOCK };

class GistIndex extends PagedIndex<GistClass> {
  readonly #keys = new GistKeys(this.descriptor.classes, this.descriptor.name);
  readonly #innerPages = new DecodedPages(this.#keys, 128);
  /** Apart from those, which they would otherwise push out. */
  readonly #leaves = new DecodedPages(this.#keys, 128);

  protected load(transaction: Transaction, heap: Heap, source: BuildSource): Task<BuildReport> {
    const keys = this.#keys;
    const fill = fillOf(this.descriptor.options, DEFAULT_FILL_FACTOR);
    return this.loadSorted(transaction, heap, source, {
      add(values, tid, sorter) {
        const covers = keys.coversOf(values);
        sorter.add(keys.rank(covers), keys.encode(covers) + tidBytes(tid));
      },
      write: (sorter, slice) =>
        loadTree(this.file, slice, { fill, keyFor: (entries) => keys.keyFor(entries) }, () => {
          const both = sorter.next()?.value;
          return both === undefined ? undefined : { key: both.slice(0, -6), value: both.slice(-6) };
        }),
    });
  }

  *insert({ transaction }: Writer, _heap: Heap, values: readonly Value[], tid: Tid): Task<Tid> {
    const covers = this.#keys.coversOf(values);
    const entry = { key: this.#keys.encode(covers), value: tidBytes(tid) };
    yield* retrying(() => {
      const change = new PageChange(this.file);
      let root = metaSlot(this.file, MetaSlot.root);
      if (root === NO_BLOCK) root = this.#newRoot(change, 0).block;
      let downlinks = this.#insertUnder(change, transaction, root, entry, covers);
      for (let level = levelOf(change.read(root)) + 1; downlinks; level++) {
        downlinks = this.#store(change, this.#newRoot(change, level), downlinks);
      }
      change.commit();
    });
    return NO_CONFLICT;
  }

  search(query: SummaryQuery): IndexCursor {
    return new TreeCursor<Branch>(query.transaction.backend.slice, TOP, (branch, distance) => {
      const { page, others } = this.#open(branch);
      this.noteRead(query, pageTarget(branch.block));
      const prospects: Prospect<Branch>[] = others.map((target) => ({ target, distance }));
      if (!page) return prospects;
      const splits = metaSlot(this.file, SPLITS);
      const inner = levelOf(page) > 0;
      const { entries, keys } = (inner ? this.#innerPages : this.#leaves).decode(page.block, page);
      entries.forEach((entry, position) => {
        const least = prospectOf(query, keys[position]!);
        if (least === undefined) return;
        const target = inner ? { block: childOf(entry), splits, parent: page.block } : lastTid(entry.value);
        prospects.push({ target, distance: least });
      });
      return prospects;
    });
  }

  /** It walks the tree as a search does, and so misses nothing that splits move. */
  *vacuum(isDead: (tid: Tid) => boolean, slice: TimeSlice): Task<number> {
    let remaining = 0;
    const branches = [TOP];
    for (let branch; (branch = branches.pop());) {
      const found = yield* step(slice, () => {
        const { page, others } = this.#open(branch);
        if (!page) return others;
        const entries = entriesOf(page);
        const splits = metaSlot(this.file, SPLITS);
        if (levelOf(page) > 0) {
          return [...others, ...entries.map((entry) => ({ block: childOf(entry), splits, parent: page.block }))];
        }
        const kept = entries.filter(({ value }) => !isDead(lastTid(value)));
        if (kept.length < entries.length || kept.length === 0) this.#shrinkLeaf(branch, kept);
        remaining += kept.length;
        return others;
      });
      branches.push(...found);
    }
    return remaining;
  }

  /** A branch's page, and the branches that stand beside or in place of it. May stall. */
  #open(branch: Branch): { page?: Frame; others: Branch[] } {
    if (branch.block === METAPAGE) {
      const block = metaSlot(this.file, MetaSlot.root);
      return { others: block === NO_BLOCK ? [] : [{ block, splits: metaSlot(this.file, SPLITS), parent: NO_BLOCK }] };
    }
    const page = indexPage(this.file, branch.block, PageKind.entries);
    return {
      page,
      others: linkOf(page, Link.stamp) > branch.splits ? [{ ...branch, block: linkOf(page, Link.next) }] : [],
    };
  }

  #newRoot(change: PageChange, level: number): Draft {
    const root = change.allocate(PageKind.entries, level);
    change.setMeta(MetaSlot.root, root.block);
    this.copyPredicateLocks(METAPAGE, root.block);
    return root;
  }

  /** If the page splits, returns the entries that must take its place in its parent. */
  #insertUnder(
    change: PageChange,
    writer: Transaction,
    block: number,
    entry: Entry,
    covers: readonly Cover[],
  ): Entry[] | undefined {
    const page = change.read(block);
    if (levelOf(page) === 0) {
      this.checkWrite(writer, pageTarget(block));
      const leaf = change.edit(block);
      return insertEntry(leaf, lineCount(leaf) + 1, entry)
        ? undefined
        : this.#store(change, leaf, [...entriesOf(leaf), entry]);
    }
    const { entries, keys } = this.#innerPages.decode(block, page);
    const position = this.#keys.choose(keys, covers);
    const chosen = entries[position]!;
    const grown = { key: this.#keys.encode(this.#keys.unite([keys[position]!, covers])), value: chosen.value };
    if (grown.key !== chosen.key) this.copyPredicateLocks(block, childOf(chosen));
    const downlinks = this.#insertUnder(change, writer, childOf(chosen), entry, covers);
    if (!downlinks && (grown.key === chosen.key || replaceEntry(change.edit(block), position + 1, grown)))
      return undefined;
    const [first = grown, ...others] = downlinks ?? [];
    return this.#store(change, change.edit(block), [...entries.with(position, first), ...others]);
  }

  /** Writes a page anew. If the entries need more pages, returns the downlinks of all. */
  #store(change: PageChange, page: Draft, entries: readonly Entry[]): Entry[] | undefined {
    const parts = this.#keys.divide(entries);
    if (parts.length === 1) return void writeEntries(page, entries);
    const pages = parts.map((_, index) => (index === 0 ? page : change.allocate(PageKind.entries, levelOf(page))));
    const [next, stamp] = [linkOf(page, Link.next), linkOf(page, Link.stamp)];
    change.setMeta(SPLITS, change.meta(SPLITS) + 1);
    return pages.map((each, index) => {
      const sibling = pages[index + 1];
      writeEntries(each, parts[index]!);
      setLink(each, Link.next, sibling?.block ?? next);
      setLink(each, Link.stamp, sibling ? change.meta(SPLITS) : stamp);
      if (each !== page) this.copyPredicateLocks(page.block, each.block);
      return { key: this.#keys.keyFor(parts[index]!), value: uint32Bytes(each.block) };
    });
  }

  /** Also tightens the leaf's key, or frees the leaf if it is empty and not an only child. May stall. */
  #shrinkLeaf({ block, parent }: Branch, kept: readonly Entry[]): void {
    const change = new PageChange(this.file);
    if (lineCount(change.read(block)) > kept.length) writeEntries(change.edit(block), kept);
    const value = uint32Bytes(block);
    const above: Page | undefined = parent === NO_BLOCK ? undefined : change.read(parent);
    // If the parent has split meanwhile and lost this leaf, the next VACUUM will see to it.
    for (let line = above ? lineCount(above) : 0; line >= 1; line--) {
      if (valueAt(above!, line) !== value) continue;
      if (kept.length > 0) {
        const key = this.#keys.keyFor(kept);
        if (key !== keyAt(above!, line)) replaceEntry(change.edit(parent), line, { key, value });
      } else if (lineCount(above!) > 1) {
        removeEntry(change.edit(parent), line);
        change.free(block);
      }
    }
    change.commit();
  }
}

export const GIST: IndexMethod<GistClass> = {
  oid: 783 as Oid,
  name: 'gist',
  capabilities: ['many columns', 'include', 'rows', 'nulls'],
  parameters: { fillfactor: FILL_FACTOR, buffering: { kind: 'enum', values: ['on', 'off', 'auto'] } },
  open: (descriptor, file) => new GistIndex(descriptor, file),
  estimate: (facts) => treeWork(facts, 1),
};
