/** The parsers of what lies on disk, fed with damaged copies of what a real cluster wrote. */
import {
  CONTROL_FILE_PATH,
  decodeControlFile,
  decodeRecord,
  FIRST_LSN,
  LogDecoder,
  PAGE_SIZE,
  pageOver,
  segmentFileName,
  stampChecksum,
} from '@quintet/format';
import { SERVICE_NAMES } from '@quintet/rpc';
import { Dice } from '@quintet/runtime';
import { expect, test, vi } from 'vitest';
import { Stage } from '../scenarios/stage.ts';
import type { Inode } from '../simulator/inode.ts';
import { damaged, rounds } from './damage.ts';

vi.setConfig({ testTimeout: rounds(60_000) });

const SEGMENT = `pg_wal/${segmentFileName(1)}`;
const CORRUPTION = { code: 'XX001' };

/** A cluster that has done some work, and has stopped cleanly. The paths are those of a table and of its index. */
async function stoppedCluster() {
  const cluster = await Stage.open();
  await cluster.start('frontend');
  const connection = await cluster.connect();
  await connection.query(`
    CREATE TABLE items (id int PRIMARY KEY, label text);
    INSERT INTO items SELECT n, 'item ' || n FROM generate_series(1, 100) n;
    UPDATE items SET label = 'changed' WHERE id % 7 = 0;
    DELETE FROM items WHERE id % 11 = 0`);
  const paths = await connection.query(`SELECT pg_relation_filepath('items'), pg_relation_filepath('items_pkey')`);
  await cluster.stop('frontend', 'txn', 'buffer-pool', 'storage', 'wal');
  return { cluster, paths: paths[0] as string[] };
}

function contentsOf(file: Inode, length = file.cached.size): Buffer {
  const bytes = Buffer.alloc(length);
  file.cached.read(bytes, 0);
  return bytes;
}

function recordsIn(log: Buffer): Buffer[] {
  const decoder = new LogDecoder(FIRST_LSN);
  const records = [];
  decoder.feed(log);
  for (let record; (record = decoder.next());) records.push(record.bytes);
  return records;
}

function logOf(cluster: Stage): Buffer {
  return contentsOf(cluster.fileOn('wal', SEGMENT), cluster.backUp().log.endLsn - FIRST_LSN);
}

test('damage below the durable mark is reported as corruption, and never taken for the end of the log', async () => {
  const { cluster } = await stoppedCluster();
  const segment = cluster.fileOn('wal', SEGMENT);
  const [log, size] = [logOf(cluster), segment.cached.size];
  const records = Buffer.concat(recordsIn(log));
  const state = cluster.fileOn('wal', 'quintet/wal.json');
  // As if there had been no checkpoint, so that all of the log is needed.
  const needingAll = Buffer.from(JSON.stringify({ ...JSON.parse(String(contentsOf(state))), redoLsn: FIRST_LSN }));
  state.resize(0);
  state.write(needingAll, 0);

  const dice = new Dice(1);
  let refusals = 0;
  for (let round = 0; round < rounds(150); round++) {
    segment.resize(size);
    segment.write(log, 0);
    if (dice.chance(10)) segment.resize(dice.below(log.length));
    else segment.write(damaged(dice, log), 0);
    try {
      await cluster.start('wal');
    } catch (error) {
      expect(error).toMatchObject(CORRUPTION);
      refusals++;
      continue;
    }
    // The damage fell on padding, or on a part of a page's header that nobody reads.
    cluster.kill('wal');
    expect(Buffer.concat(recordsIn(contentsOf(segment, log.length))).equals(records)).toBe(true);
  }
  expect(refusals).toBeGreaterThan(rounds(120));
});

test('a record that is damaged in spite of its checksum decodes to parts that lie within it, or is refused', async () => {
  const records = recordsIn(logOf((await stoppedCluster()).cluster));
  const dice = new Dice(2);
  let refusals = 0;
  for (let round = 0; round < rounds(5000); round++) {
    const original = dice.pick(records);
    const bytes = damaged(dice, original, Math.min(original.length, 64));
    let record;
    try {
      record = decodeRecord(bytes);
    } catch (error) {
      expect((error as typeof CORRUPTION).code).toBe(CORRUPTION.code);
      refusals++;
      continue;
    }
    for (const { fork, image } of record.blocks) {
      expect(fork).toBeLessThan(4);
      if (image) expect(image.holeLength >= 0 && image.holeOffset + image.holeLength <= PAGE_SIZE).toBe(true);
    }
  }
  expect(refusals).toBeGreaterThan(0);
});

test('a damaged control file is refused', async () => {
  const { cluster } = await stoppedCluster();
  const file = cluster.fileOn('storage', CONTROL_FILE_PATH);
  const control = contentsOf(file).subarray(0, 292);
  const dice = new Dice(3);
  for (let round = 0; round < rounds(500); round++) {
    const bytes = dice.chance(10) ? control.subarray(0, dice.below(control.length)) : damaged(dice, control);
    expect(() => decodeControlFile(bytes)).toThrow(expect.objectContaining(CORRUPTION));
  }
  file.write(damaged(dice, control), 0);
  await expect(cluster.start('storage')).rejects.toMatchObject(CORRUPTION);
});

/** Damages the last page of the table or of its index, again and again, and gives the SQLSTATEs of reading them. */
async function readDamagedPages(count: number, mendChecksum: boolean): Promise<string[]> {
  const { cluster, paths } = await stoppedCluster();
  const dice = new Dice(4);
  const codes = [];
  for (let round = 0; round < count; round++) {
    const file = cluster.fileOn('storage', dice.pick(paths));
    const original = contentsOf(file);
    const position = original.length - PAGE_SIZE;
    const page = damaged(dice, original.subarray(position), dice.pick([24, 400, PAGE_SIZE]));
    if (mendChecksum) stampChecksum(pageOver(page), position / PAGE_SIZE);
    file.write(page, position);

    await cluster.start(...SERVICE_NAMES);
    const connection = await cluster.connect();
    const reading = connection.query(`
      SELECT sum(length(label)) FROM items;
      SET enable_seqscan = off;
      SELECT sum(length(label)) FROM items WHERE id > 0`);
    codes.push(
      await reading.then(
        () => 'none',
        ({ code }: { code: string }) => code,
      ),
    );
    expect(await connection.query('SELECT 1')).toEqual([['1']]);
    await cluster.stop('frontend', 'txn', 'buffer-pool', 'storage', 'wal');
    file.write(original, 0);
  }
  return codes;
}

test('a damaged page fails the statement that reads it, as corruption', async () => {
  expect(new Set(await readDamagedPages(rounds(12), false))).toEqual(new Set([CORRUPTION.code]));
});

test('a page that is damaged in spite of its checksum costs no more than the statement', async () => {
  expect(await readDamagedPages(rounds(20), true)).toContain(CORRUPTION.code);
});
