/** Services lose power at random while pages are written, and transactions commit, across checkpoints. */
import { ClogStatus, commitRecord, getClogStatus, XIDS_PER_CLOG_PAGE } from '@quintet/format';
import { BACKING_SERVICES } from '@quintet/rpc';
import type { Xid } from '@quintet/runtime';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readMarks, writeMark } from './marked-pages.ts';
import { SimulatedCluster } from './simulated-cluster.ts';

const BLOCKS = 48;
const SOAK = process.env['QUINTET_SOAK'] !== undefined;

const step = fc.record({
  blocks: fc.array(fc.nat(BLOCKS - 1), { minLength: 1, maxLength: 30 }),
  checkpoint: fc.boolean(),
  turns: fc.nat(60),
  victims: fc.subarray([...BACKING_SERVICES]),
});

test('whatever was logged can be read back', { timeout: SOAK ? 3_600_000 : 60_000 }, async () => {
  const property = fc.asyncProperty(fc.array(step, { minLength: 8, maxLength: 16 }), async (steps) => {
    const cluster = await SimulatedCluster.start({ shared_buffers: '16', bgwriter_delay: '10' });
    try {
      const marks = new Array<number>(BLOCKS).fill(0);
      const committed: Xid[] = [];
      let xid = 3;
      const { links } = await cluster.startWriter(() => xid);
      const pending: Promise<void>[] = [];
      for (const { blocks, checkpoint, turns, victims } of steps) {
        for (const block of blocks) {
          writeMark(links, block, (marks[block] = xid));
          const end = { xid: xid as Xid, wallMs: 0, subtransactions: [], drops: [] };
          pending.push(links.wal.flush(links.wal.insert(commitRecord(end))));
          committed.push(end.xid);
          // Strides through more pages of the commit log than txn caches.
          xid += XIDS_PER_CLOG_PAGE / 2;
        }
        if (checkpoint) pending.push(links.checkpoint());
        for (let turn = 0; turn < turns; turn++) await new Promise(setImmediate);
        await cluster.losePower(...victims);
        if (turns % 2 === 0) expect(await readMarks(links, blocks[0]!)).toEqual([marks[blocks[0]!]]);
      }

      await Promise.all(pending);
      await cluster.losePower(...BACKING_SERVICES);
      expect(await readMarks(links, 0, BLOCKS)).toEqual(marks);
      for (const ended of committed) {
        const page = await links.transactions.readClogPage(ended, links.wal.insertLsn);
        expect(getClogStatus(page, ended)).toBe(ClogStatus.committed);
      }
      expect((await links.transactions.allocateXids()).first).toBeGreaterThan(committed.at(-1)!);
      expect(cluster.errors).toEqual([]);
    } finally {
      cluster.dispose();
    }
  });
  await fc.assert(property, SOAK ? { numRuns: 200, endOnFailure: true } : { numRuns: 6, seed: 1, endOnFailure: true });
});
