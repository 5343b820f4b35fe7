/** A B-tree of any size as a picture of fixed size: one path from the root down, and a few neighbours at each level. */
import type { Onlooker } from './onlooker.ts';
import type { BTreePortrait, RelationRef, RequestOf, TreeLevel } from './protocol.ts';

const PAGES_PER_LEVEL = 5;
/** `quintet_btree_page` takes the metapage's number for the root. */
const ROOT = 0;
/** How many inner pages a search for a block reads before it gives up. */
const MAX_SEARCHED_PAGES = 1024;
const PAGES_PER_READ = 16;

async function readPages(onlooker: Onlooker, tree: RelationRef, blocks: readonly number[]): Promise<BTreePortrait[]> {
  const sql = `SELECT json_agg(quintet_btree_page($1::oid, block)) FROM unnest($2::int8[]) block`;
  const pages = await onlooker.ask<(BTreePortrait | null)[]>(sql, [tree.oid, `{${blocks.join()}}`], tree.database);
  return pages.filter((page) => page !== null);
}

function childrenOf({ items }: BTreePortrait): number[] {
  return items.flatMap(({ child }) => child ?? []);
}

export async function walkTree(onlooker: Onlooker, request: RequestOf<'tree'>): Promise<TreeLevel[]> {
  const levels: TreeLevel[] = [];
  for (let blocks = [ROOT]; blocks.length > 0;) {
    const chosen = Math.max(0, Math.min(request.path[levels.length - 1] ?? Infinity, blocks.length - 1));
    const first = Math.max(0, Math.min(chosen - (PAGES_PER_LEVEL >> 1), blocks.length - PAGES_PER_LEVEL));
    const read = await readPages(onlooker, request, blocks.slice(first, first + PAGES_PER_LEVEL));
    const parent = read[chosen - first];
    // The levels are read one after another, and the tree may have changed between them.
    if (!parent || parent.level >= (levels.at(-1)?.pages[0]!.level ?? Infinity)) break;
    const pages = read.map((page) => {
      const { items } = page;
      const isShort = page === parent || items.length <= 2;
      return { ...page, itemCount: items.length, items: isShort ? items : [items[0]!, items.at(-1)!] };
    });
    levels.push({ pages, first, siblings: blocks.length, chosen });
    blocks = childrenOf(parent);
  }
  return levels;
}

export async function findPath(onlooker: Onlooker, request: RequestOf<'treePath'>): Promise<number[] | null> {
  const paths = new Map<number, number[]>([[ROOT, []]]);
  const queue = [ROOT];
  for (let searched = 0; queue.length > 0 && searched < MAX_SEARCHED_PAGES; searched += PAGES_PER_READ) {
    for (const page of await readPages(onlooker, request, queue.splice(0, PAGES_PER_READ))) {
      const path = paths.get(page.block) ?? [];
      if (page.block === request.block) return path;
      for (const [index, child] of childrenOf(page).entries()) {
        if (child === request.block) return [...path, index];
        if (page.level > 1) queue.push(child);
        if (page.level > 1) paths.set(child, [...path, index]);
      }
    }
  }
  return null;
}
