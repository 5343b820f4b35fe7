import { readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { agree, edit, python, scratchFolder } from '../harness/both-servers.ts';

agree('Django', async (url, note) => {
  const folder = scratchFolder(join(import.meta.dirname, 'django'));
  const manage = (...args: string[]) => python(folder, url, '-m', 'django', ...args, '--settings=settings');
  await manage('makemigrations');
  await manage('migrate');
  edit(join(folder, 'shop/models.py'), {
    'max_length=40': 'max_length=200',
    // To change this key's type, Django must find and remake the foreign keys and indexes that lean on it.
    'SlugField(primary_key=True)': 'TextField(primary_key=True)\n    stock = models.PositiveIntegerField(default=0)',
  });
  await manage('makemigrations', '--name=wider');
  expect((await manage('migrate')).at(-1)).toMatch(/wider... OK/);
  expect((await manage('migrate')).at(-1)).toMatch(/No migrations to apply.$/);
  note('models', await manage('inspectdb'));
  // This makes a database of its own, migrates it, and drops it.
  expect(await manage('test')).toContainEqual(expect.stringContaining('no issues'));
  await manage('migrate', 'shop', 'zero');
});

agree('SQLAlchemy and Alembic', async (server, note) => {
  const url = server.replace('postgres:', 'postgresql:');
  const folder = scratchFolder(join(import.meta.dirname, 'alembic'));
  const alembic = (...args: string[]) => python(folder, url, '-m', 'alembic.config', ...args);
  await alembic('init', 'migrations');
  renameSync(join(folder, 'env.py'), join(folder, 'migrations/env.py'));
  const migrate = async (id: string): Promise<string> => {
    await alembic('revision', '--autogenerate', '--rev-id', id);
    await alembic('upgrade', 'head');
    return /def upgrade[^]*/.exec(readFileSync(join(folder, `migrations/versions/${id}_.py`), 'utf8'))![0];
  };
  await migrate('first');
  edit(join(folder, 'models.py'), { 'String(80)': 'String(200)', CASCADE: 'RESTRICT' });
  note('migration', await migrate('second'));
  expect(await migrate('third')).not.toContain('op.');
  note('output', await python(folder, url, 'tour.py'));
});
