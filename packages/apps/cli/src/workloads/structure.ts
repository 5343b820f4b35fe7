/**
 * Checks beneath the answers: that heaps and indexes are well formed and agree, and that replay has built the very pages
 * which the frontend holds. `get_raw_page` shows the frontend's copy, and after a checkpoint the file holds the other.
 */
import { maskPage, PAGE_SIZE, pageOver, RESOURCE_MANAGERS, ResourceManagerId } from '@quintet/format';
import type { BlockNumber } from '@quintet/runtime';
import type { Query, Report } from './workload.ts';

const PAGES_PER_QUERY = 256;

export const EXTENSIONS = ['amcheck', 'pageinspect', 'pg_visibility'];

export async function checkStructure(query: Query, report: Report): Promise<void> {
  const relations = await query(`
    SELECT oid::regclass, coalesce((SELECT amname FROM pg_am WHERE oid = relam), 'heap'), relpersistence FROM pg_class
    WHERE relkind IN ('r', 'i') AND relnamespace = 'public'::regnamespace ORDER BY relname`);
  const tables = relations.filter(([, kind]) => kind === 'heap').map(([name]) => name);
  if (tables.length === 0) return;
  // The locks keep autovacuum from changing a page between the looks at its two copies.
  await query(`BEGIN; LOCK ${tables.join()} IN EXCLUSIVE MODE; CHECKPOINT`);
  for (const [name, kind, persistence] of relations) {
    if (persistence === 'p') await comparePages(query, report, name!, kind!);
  }
  for (const [name, kind] of relations) {
    if (kind === 'btree') await query(`SELECT bt_index_parent_check('${name}', true)`);
    else if (kind === 'heap') {
      const faults = await query(`
        SELECT msg FROM verify_heapam('${name}', false, true)
        UNION ALL SELECT 'the visibility map is wrong about ' || t_ctid::text FROM pg_check_visible('${name}')`);
      for (const [fault] of faults) report(`table ${name} is damaged: ${fault}`);
    }
  }
  await query('COMMIT');
}

async function comparePages(query: Query, report: Report, relation: string, method: string): Promise<void> {
  const mask = method === 'heap' || method === 'btree' ? RESOURCE_MANAGERS[ResourceManagerId[method]]!.mask! : maskPage;
  const masked = (base64: string, block: number): Buffer => {
    // A page that was added and never used may lie past the file's end.
    const page = pageOver(Buffer.alloc(PAGE_SIZE));
    page.bytes.write(base64, 'base64');
    mask(page, block as BlockNumber);
    return page.bytes;
  };
  const [bytes, path] = (
    await query(`SELECT pg_relation_size('${relation}'), pg_relation_filepath('${relation}')`)
  )[0]!;
  const blocks = Number(bytes) / PAGE_SIZE;
  for (let first = 0; first < blocks; first += PAGES_PER_QUERY) {
    const pairs = await query(`
      SELECT encode(get_raw_page('${relation}', block), 'base64'),
             encode(pg_read_binary_file('${path}', block * ${PAGE_SIZE}, ${PAGE_SIZE}), 'base64')
      FROM generate_series(${first}, ${Math.min(blocks, first + PAGES_PER_QUERY) - 1}) block`);
    pairs.forEach(([cached, replayed], index) => {
      const block = first + index;
      const [ours, theirs] = [masked(cached!, block), masked(replayed!, block)];
      if (ours.equals(theirs)) return;
      const offset = ours.findIndex((byte, at) => byte !== theirs[at]);
      report(`block ${block} of ${relation} differs from its replayed copy at byte ${offset}`);
    });
  }
}
