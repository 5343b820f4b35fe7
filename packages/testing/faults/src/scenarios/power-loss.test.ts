/**
 * Services lose power at random while the commit log strides through more pages than txn caches, which no seed's few
 * transactions would do.
 */
import { ClogStatus, commitRecord, getClogStatus, XIDS_PER_CLOG_PAGE } from '@quintet/format';
import { BACKING_SERVICES } from '@quintet/rpc';
import type { Xid } from '@quintet/runtime';
import { expect, test } from 'vitest';
import { readMarks, writeMark } from './marked-pages.ts';
import { Stage } from './stage.ts';

const BLOCKS = 48;
const SEEDS = Array.from({ length: process.env['QUINTET_SOAK'] ? 200 : 6 }, (_, seed) => seed);

test.each(SEEDS)('whatever was logged can be read back (seed %i)', async (seed) => {
  const cluster = await Stage.open({ settings: { shared_buffers: '16', bgwriter_delay: '10' } }, seed);
  const { world } = cluster;
  const marks = new Array<number>(BLOCKS).fill(0);
  const committed: Xid[] = [];
  let xid = 3;
  const { links } = await cluster.startWriter(() => xid);
  // A dead service's request to attach may arrive after its successor's, which then ends. A supervisor starts another.
  const supervise = () => {
    for (const name of ['buffer-pool', 'txn'] as const)
      if (!cluster.instanceOf(name).process.alive) void cluster.start(name);
    world.after(5000, supervise);
  };
  world.after(5000, supervise);
  const pending: Promise<void>[] = [];
  for (let round = 0; round < 10; round++) {
    const blocks = world.dice.several(1, 30, () => world.dice.below(BLOCKS));
    for (const block of blocks) {
      writeMark(links, block, (marks[block] = xid));
      const end = { xid: xid as Xid, wallMs: 0, subtransactions: [], drops: [] };
      pending.push(links.wal.flush(links.wal.insert(commitRecord(end))));
      committed.push(end.xid);
      xid += XIDS_PER_CLOG_PAGE / 2;
    }
    if (world.dice.chance(50)) pending.push(links.checkpoint());
    await world.sleep(world.duration(0.1, 300));
    const victims = BACKING_SERVICES.filter(() => world.dice.chance(50));
    cluster.cutPower(victims);
    await cluster.start(...victims);
    if (world.dice.chance(50)) expect(await readMarks(links, blocks[0]!)).toEqual([marks[blocks[0]!]]);
  }

  await Promise.all(pending);
  await cluster.losePower(...BACKING_SERVICES);
  expect(await readMarks(links, 0, BLOCKS)).toEqual(marks);
  for (const ended of committed) {
    const page = await links.transactions.readClogPage(ended, links.wal.insertLsn);
    expect(getClogStatus(page, ended)).toBe(ClogStatus.committed);
  }
  expect((await links.transactions.allocateXids()).first).toBeGreaterThan(committed.at(-1)!);
  expect([...cluster.errors, ...world.violations]).toEqual([]);
});
