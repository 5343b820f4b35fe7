import { type FileSystem, MemoryFileSystem, readWholeFile } from '@quintet/runtime';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { OverlayFileSystem } from './overlay-file-system.ts';

const path = fc.constantFrom('base/a', 'base/b', 'base/c');
const offset = fc.oneof(fc.nat(30_000), fc.constantFrom(0, 8192, 16384));
const step = fc.record({
  kind: fc.constantFrom('write', 'write', 'resize', 'rename', 'remove'),
  ...{ path, other: path, position: offset, length: fc.integer({ min: 1, max: 20_000 }), byte: fc.nat(255) },
});
type Step = typeof step extends fc.Arbitrary<infer T> ? T : never;

async function apply(files: FileSystem, { kind, path, other, position, length, byte }: Step): Promise<void> {
  if (kind === 'write') await (await files.create(path)).write(Buffer.alloc(length, byte), position);
  if (kind === 'resize') await (await files.open(path))?.resize(position);
  if (kind === 'rename' && (await files.stat(path))) await files.rename(path, other);
  if (kind === 'remove') await files.remove(path);
}

async function contentsOf(files: FileSystem): Promise<string[][]> {
  const describe = async (name: string) => {
    const piece = Buffer.alloc(9000);
    const length = await (await files.open(`base/${name}`))!.read(piece, 5000);
    return [name, (await readWholeFile(files, `base/${name}`))!.toString('latin1'), piece.toString('hex', 0, length)];
  };
  return Promise.all((await files.list('base')).map(describe));
}

test('it behaves as a copy of the folder would, and leaves the folder alone', () =>
  fc.assert(
    fc.asyncProperty(fc.array(step), fc.array(step), async (earlier, later) => {
      const below = new MemoryFileSystem();
      await below.makeFolder('base');
      for (const each of earlier) await apply(below, each);
      const [before, copy, overlay] = [await contentsOf(below), below.fork(), new OverlayFileSystem(below)];
      for (const each of later) await Promise.all([apply(copy, each), apply(overlay, each)]);
      expect(await contentsOf(overlay)).toEqual(await contentsOf(copy));
      expect(await contentsOf(below)).toEqual(before);
    }),
  ));
