import { type FileSystem, readWholeFile, replaceFile } from '@quintet/runtime';
import { expect, test } from 'vitest';
import { SimulatedDisk } from './disk.ts';
import { SimulatedProcess } from './process.ts';
import { World } from './world.ts';

const [OLD, NEW] = [Buffer.alloc(8192, 'o'), Buffer.alloc(8192, 'n')];

/** What "file", which was durably `OLD`, can be after `work` and a loss of power. */
async function fatesAfter(work: (files: FileSystem, disk: SimulatedDisk) => Promise<unknown>): Promise<string[]> {
  const fates = new Set<string>();
  for (let seed = 0; seed < 60; seed++) {
    const world = new World(seed);
    const disk = new SimulatedDisk(world, 'disk');
    const files = disk.mount(new SimulatedProcess(world, 'test'));
    await world.run(replaceFile(files, 'file', OLD).then(() => work(files, disk)));
    disk.losePower();
    const bytes = await world.run(readWholeFile(files, 'file'));
    if (!bytes) fates.add('gone');
    else if (/^(o{512}|n{512}){16}$/.test(String(bytes))) {
      fates.add(bytes.equals(OLD) ? 'old' : bytes.equals(NEW) ? 'new' : 'torn');
    } else fates.add('garbled');
  }
  return [...fates].sort();
}

async function overwritten(files: FileSystem) {
  const file = await files.create('file');
  await file.write(NEW, 0);
  return file;
}

test('an unsynced write is kept, lost or torn at sectors, and a synced one is kept', async () => {
  expect(await fatesAfter(overwritten)).toEqual(['new', 'old', 'torn']);
  expect(await fatesAfter(async (files) => (await overwritten(files)).sync())).toEqual(['new']);
});

test('a name is durable only once its folder is synced', async () => {
  expect(await fatesAfter((files) => files.remove('file'))).toEqual(['gone', 'old']);
  expect(await fatesAfter((files) => files.remove('file').then(() => files.syncFolder('')))).toEqual(['gone']);
});

test('after a failed fsync the next one succeeds, and saves nothing', async () => {
  const fates = await fatesAfter(async (files, disk) => {
    const file = await overwritten(files);
    disk.failing.add('fsync');
    await expect(file.sync()).rejects.toMatchObject({ code: 'EIO' });
    await file.sync();
    expect((await readWholeFile(files, 'file'))!.equals(NEW)).toBe(true);
  });
  expect(fates).toEqual(['old']);
});
