import {
  BLOCKS_PER_SEGMENT,
  commitRecord,
  createForkRecord,
  Fork,
  PAGE_SIZE,
  segmentFileName,
  truncateRecord,
  WAL_SEGMENT_SIZE,
} from '@quintet/format';
import { ClusterLinks } from '@quintet/frontend';
import { NO_BYTES, type RpcError, Status } from '@quintet/rpc';
import { type BlockNumber, Lifetime, type Lsn, readWholeFile, replaceFile, type Xid } from '@quintet/runtime';
import { describe, expect, test } from 'vitest';
import { markedPage, readMarks, TABLE, TABLE_PATH, writeMark } from './marked-pages.ts';
import { Stage, type Writer } from './stage.ts';

const XID = 3 as Xid;
const FIRST_SEGMENT = `pg_wal/${segmentFileName(1)}`;

let cluster: Stage;

async function start(settings: Record<string, string> = {}): Promise<Writer> {
  cluster = await Stage.open({ settings: { shared_buffers: '16', ...settings } });
  return cluster.startWriter();
}

const filesOf = (disk: 'wal' | 'storage') => cluster.spawn(disk).host.files;

function dropTable({ wal }: Writer['links']): Lsn {
  return wal.insert(commitRecord({ xid: XID, wallMs: 0, subtransactions: [], drops: [TABLE] }));
}

describe('the write-ahead gate', () => {
  test('no data file changes while the fsync of the log is held back', async () => {
    const { links } = await start();
    const release = cluster.stallSyncs('wal');
    const changes = cluster.watchStorage();

    writeMark(links, 0, 100);
    expect(await readMarks(links, 0)).toEqual([100]);
    for (let block = 1; block < 64; block++) writeMark(links, block, 100 + block);
    const needsEviction = readMarks(links, 63);
    expect(await cluster.isPending(needsEviction)).toBe(true);
    expect(changes).toEqual([]);

    release();
    expect(await needsEviction).toEqual([163]);
    expect(changes).toContain(TABLE_PATH);
  });

  test('a drop waits for its record too', async () => {
    const { links } = await start();
    writeMark(links, 0, 1);
    await links.checkpoint();
    const release = cluster.stallSyncs('wal');
    const size = links.pages.forkSize(TABLE, Fork.main, dropTable(links));
    expect(await cluster.isPending(size)).toBe(true);
    expect(await filesOf('storage').list('base/5')).toEqual(['20000']);
    release();
    expect(await size).toBe(0);
    expect(await filesOf('storage').list('base/5')).toEqual([]);
  });

  test('the buffer pool forgets what it replayed of a tail that was lost', async () => {
    const { links, process } = await start();
    await links.wal.flush(writeMark(links, 0, 1));
    cluster.stallSyncs('wal');
    writeMark(links, 0, 2);
    expect(await readMarks(links, 0)).toEqual([2]);

    process.kill();
    cluster.disks.wal.stall = undefined;
    await cluster.losePower('wal');
    const next = await cluster.startWriter();
    writeMark(next.links, 1, 3);
    expect(await readMarks(next.links, 0, 2)).toEqual([1, 3]);
  });
});

describe('fencing', () => {
  test('a deposed frontend has no lease, and can neither write nor read', async () => {
    const old = await start();
    const { links } = await cluster.startWriter();
    expect(await old.process.failure).toMatchObject({ code: Status.fenced });
    expect(old.links.wal.lease.lapse).toBeDefined();

    const { peers } = cluster.spawn('frontend').host;
    const { term } = old.links.wal;
    const refusal = await new Promise<RpcError | undefined>((end) => {
      const stream = peers.wal.append({ message: () => undefined, end });
      stream.send({ term, startLsn: links.wal.insertLsn, log: NO_BYTES, sentAtMs: 0 });
    });
    expect(refusal?.code).toBe(Status.fenced);
    await readMarks(links, 0);
    await expect(peers.bufferPool.flushPages({ redo: { term, lsn: 0 } })).rejects.toMatchObject({
      code: Status.fenced,
    });
  });

  test('a replaced buffer pool is refused, even by a storage that has restarted since', async () => {
    const { links } = await start();
    const old = cluster.instanceOf('buffer-pool').process;
    await cluster.start('buffer-pool');
    await links.checkpoint();
    await cluster.losePower('storage');
    for (let block = 0; block < 64; block++) writeMark(links, block, 1);
    await links.wal.flush(links.wal.insertLsn);
    expect(await old.failure).toMatchObject({ code: Status.fenced, message: expect.stringContaining('replaced') });
  });

  test('a frontend that is deposed while it starts does not take the new checkpoint for damage', async () => {
    await start();
    const { host } = cluster.spawn('slow frontend');
    const mend = cluster.network.obstruct({ from: 'wal', to: 'slow frontend', kind: 'silent' });
    const opening = new ClusterLinks({ ...host, fail: () => undefined }, new Lifetime(host.clock)).beginTerm();
    expect(await cluster.isPending(opening)).toBe(true);
    await (await cluster.startWriter()).links.checkpoint();
    mend();
    await expect(opening).rejects.toMatchObject({ code: Status.fenced });
  });

  test('wal takes only the next record', async () => {
    const { links } = await start();
    const { peers } = cluster.spawn('frontend').host;
    const append = (startLsn: number): Promise<RpcError | undefined> =>
      new Promise((end) => {
        const stream = peers.wal.append({ message: () => undefined, end });
        stream.send({ term: links.wal.term, startLsn, log: Buffer.alloc(32).fill(32, 0, 1), sentAtMs: 0 });
      });
    expect((await append(links.wal.insertLsn))?.message).toMatch(/incorrect record checksum/);
    expect((await append(links.wal.insertLsn + 8))?.code).toBe(Status.dataLoss);
  });
});

test('a checkpoint flushes again if a restarted buffer pool has since written older pages', async () => {
  const { links } = await start();
  for (let block = 0; block < 64; block++) writeMark(links, block, 1);
  await links.wal.flush(writeMark(links, 0, 2));
  const release = cluster.stallSyncs('wal');
  const checkpoint = links.checkpoint();
  expect(await cluster.isPending(checkpoint)).toBe(true);

  const changes = cluster.watchStorage();
  await cluster.losePower('buffer-pool');
  while (!changes.includes(TABLE_PATH)) await cluster.world.sleep(0.01);
  cluster.kill('buffer-pool');
  release();
  expect(await cluster.isPending(checkpoint)).toBe(true);
  await cluster.start('buffer-pool');
  await checkpoint;
  await cluster.losePower('buffer-pool');
  expect(await readMarks(links, 0)).toEqual([2]);
});

describe('failing disks', () => {
  test('a failed fsync ends wal, and the commit waits for the next wal', async () => {
    const { links } = await start();
    cluster.disks.wal.failing.add('fsync');
    const commit = links.wal.flush(writeMark(links, 0, 1));
    expect(await cluster.instanceOf('wal').process.failure).toMatchObject({ code: 'EIO' });
    expect(await cluster.isPending(commit)).toBe(true);
    await cluster.losePower('wal');
    await commit;
    expect(await readMarks(links, 0)).toEqual([1]);
  });

  test('a failed fsync ends storage, and the checkpoint writes the pages again', async () => {
    const { links } = await start();
    writeMark(links, 0, 1);
    cluster.disks.storage.failing.add('fsync');
    const checkpoint = links.checkpoint();
    expect(await cluster.instanceOf('storage').process.failure).toMatchObject({ code: 'EIO' });
    await cluster.losePower('storage');
    await checkpoint;
    await cluster.losePower('storage', 'buffer-pool');
    expect(await readMarks(links, 0)).toEqual([1]);
  });

  test('a damaged page fails alone, until an image heals it', async () => {
    const { links } = await start();
    for (let block = 0; block < 3; block++) writeMark(links, block, 10 + block);
    await links.checkpoint();
    cluster.fileOn('storage', TABLE_PATH).write(Buffer.from('rot'), PAGE_SIZE + 4000);
    await cluster.losePower('buffer-pool');

    expect(await readMarks(links, 0, 3)).toEqual([10]);
    await expect(readMarks(links, 1)).rejects.toMatchObject({
      code: 'XX001',
      message: 'invalid page in block 1 of relation base/5/20000',
    });
    writeMark(links, 1, 21);
    expect(await readMarks(links, 0, 3)).toEqual([10, 21, 12]);
  });

  test('damage below the durable mark is not taken for the end of the log', async () => {
    const { links } = await start();
    const damagedLsn = writeMark(links, 0, 1) - 100;
    await links.wal.flush(writeMark(links, 0, 2));
    await cluster.spawn('frontend').host.peers.wal.endTerm({ term: links.wal.term });
    cluster.kill('wal');
    cluster.fileOn('wal', FIRST_SEGMENT).write(Buffer.from('rot'), damagedLsn % WAL_SEGMENT_SIZE);
    await expect(cluster.start('wal')).rejects.toThrow(/log is damaged: incorrect record checksum/);
  });

  test('a save of the durable mark that waited for room does not undo a later one', async () => {
    const { links } = await start();
    await links.wal.flush(writeMark(links, 0, 1));
    cluster.disks.wal.full = true;
    await cluster.world.sleep(2100);
    cluster.disks.wal.full = false;
    await links.wal.flush(writeMark(links, 0, 2));
    await links.checkpoint();
    await cluster.world.sleep(300);
    const saved = JSON.parse(String(await readWholeFile(filesOf('wal'), 'quintet/wal.json'))) as object;
    expect(saved).toMatchObject({ durableMark: links.wal.insertLsn });
  });

  test('wal that is told to stop while its disk is full stops once there is room', async () => {
    const { links } = await start();
    cluster.disks.wal.full = true;
    expect(await cluster.isPending(links.wal.flush(writeMark(links, 0, 1)))).toBe(true);
    const stopping = cluster.stop('wal');
    cluster.disks.wal.full = false;
    expect(await cluster.isPending(stopping)).toBe(false);
  });

  test('a folder of a newer format is refused', async () => {
    await start();
    cluster.kill('storage');
    const state = JSON.parse(String(await readWholeFile(filesOf('storage'), 'quintet/storage.json'))) as object;
    const newer = Buffer.from(JSON.stringify({ ...state, formatVersion: 2 }));
    await replaceFile(filesOf('storage'), 'quintet/storage.json', newer);
    await expect(cluster.start('storage')).rejects.toThrow(/format version 2.*upgrade Quintet/);
  });
});

describe('files', () => {
  test('a fork grows into a second segment, and is cut back', async () => {
    const { links } = await start();
    const size = (): Promise<number> => links.pages.forkSize(TABLE, Fork.main, links.wal.insertLsn);
    links.wal.insert(createForkRecord(XID, TABLE, Fork.main));
    writeMark(links, BLOCKS_PER_SEGMENT - 1, 1);
    writeMark(links, BLOCKS_PER_SEGMENT, 2);
    expect(await size()).toBe(BLOCKS_PER_SEGMENT + 1);
    await links.checkpoint();
    await cluster.losePower('storage', 'buffer-pool');
    expect(await filesOf('storage').list('base/5')).toEqual(['20000', '20000.1']);
    expect(await readMarks(links, BLOCKS_PER_SEGMENT - 1, 3)).toEqual([1, 2, 0]);

    links.wal.insert(truncateRecord(XID, TABLE, BLOCKS_PER_SEGMENT - 1));
    expect(await size()).toBe(BLOCKS_PER_SEGMENT - 1);
    expect(await filesOf('storage').list('base/5')).toEqual(['20000']);
    expect(await readMarks(links, BLOCKS_PER_SEGMENT - 1, 2)).toEqual([0, 0]);
  });

  test('an unlogged page is read back at once, and a late one does not revive a dropped file', async () => {
    const { links } = await start();
    const lsn = links.wal.insertLsn;
    const put = (mark: number): Promise<void> =>
      links.pages.putUnloggedPage(TABLE, Fork.freeSpaceMap, 0 as BlockNumber, markedPage(mark), lsn);
    void put(1);
    void put(2);
    expect(await readMarks(links, 0, 1, Fork.freeSpaceMap)).toEqual([2]);

    await links.pages.forkSize(TABLE, Fork.main, dropTable(links));
    await put(3);
    await links.checkpoint();
    expect(await filesOf('storage').list('base/5')).toEqual([]);
  });

  test('the writer is held back while replay is away, and old segments are reused', async () => {
    const { links } = await start({ min_wal_size: '48MB' });
    cluster.kill('buffer-pool');
    let mark = 0;
    while (!links.wal.congestion) await links.wal.flush(writeMark(links, 0, ++mark));
    const { congestion } = links.wal;
    expect(await cluster.isPending(congestion)).toBe(true);
    await cluster.start('buffer-pool');
    await congestion;

    await links.checkpoint();
    expect(await filesOf('wal').list('pg_wal')).toEqual([2, 3].map((segment) => segmentFileName(segment)));
    await cluster.losePower('wal', 'storage', 'buffer-pool', 'txn');
    expect(await readMarks(links, 0)).toEqual([mark]);
  });
});

test.each(['wal', 'storage'] as const)('a full disk under %s pauses the writes, and loses none', async (disk) => {
  const { links } = await start();
  cluster.disks[disk].full = true;
  for (let block = 0; block < 64; block++) writeMark(links, block, 100 + block);
  const checkpoint = links.checkpoint();
  expect(await cluster.isPending(checkpoint)).toBe(true);
  cluster.disks[disk].full = false;
  await checkpoint;
  await cluster.losePower('wal', 'storage', 'buffer-pool');
  expect(await readMarks(links, 0, 64)).toEqual(Array.from({ length: 64 }, (_, block) => 100 + block));
  expect(cluster.errors).toEqual([]);
});
