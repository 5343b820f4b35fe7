import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PrismaPg } from '@prisma/adapter-pg';
import { bindMigrationAwareSqlAdapterFactory } from '@prisma/driver-adapter-utils';
import * as glue from '@prisma/schema-engine-wasm/schema_engine_bg';
import { PROJECT_ROOT } from '@quintet/interop';
import pg from 'pg';
import { expect, onTestFinished } from 'vitest';
import { agree, packageCommand, runIn, scratchFolder, sqlStateOf } from '../harness/both-servers.ts';

const PROJECT = join(import.meta.dirname, 'prisma');
const FIRST = readFileSync(join(PROJECT, 'schema.prisma'), 'utf8');
const SECOND = FIRST.replace('  paid\n', '  paid\n  sent\n').replace('VarChar(80)', 'VarChar(200)');
const filters = { externalTables: [], externalEnums: [] };

/** `prisma migrate` would download a native engine. This is the same engine, compiled to WebAssembly. */
const wasm = readFileSync(join(PROJECT_ROOT, 'clients/node_modules/@prisma/schema-engine-wasm/schema_engine_bg.wasm'));
const { instance } = await WebAssembly.instantiate(wasm, { './schema_engine_bg.js': glue });
glue.__wbg_set_wasm(instance.exports);
(instance.exports['__wbindgen_start'] as () => void)();

function files(content: string) {
  return { files: [{ path: 'schema.prisma', content }] };
}

/** The adapter cannot read the type `"char"`, which the engine meets in any server's catalogs. This pool calls it text. */
class CatalogPool extends pg.Pool {
  override async query(config: pg.QueryConfig, values?: unknown[]) {
    const result = await super.query(config, values);
    for (const field of result.fields ?? [])
      if (field.dataTypeID === pg.types.builtins.CHAR) field.dataTypeID = pg.types.builtins.TEXT;
    return result;
  }
}

async function migrate(url: string): Promise<string> {
  const pool = new CatalogPool({ connectionString: url });
  onTestFinished(() => pool.end());
  const adapter = bindMigrationAwareSqlAdapterFactory(new PrismaPg(pool));
  const engine = await glue.SchemaEngine.new({ datamodels: [['schema.prisma', FIRST]] }, () => {}, adapter);
  const { stdout: script } = await engine.diff({
    from: { tag: 'empty' },
    to: { tag: 'schemaDatamodel', ...files(FIRST) },
    script: true,
    exitCode: null,
    filters,
  });
  const migrationsList = {
    baseDir: 'migrations',
    lockfile: { path: 'migration_lock.toml', content: null },
    shadowDbInitScript: '',
    migrationDirectories: [
      { path: '1_init', migrationFile: { path: 'migration.sql', content: { tag: 'ok', value: script } } },
    ],
  };
  expect(await engine.applyMigrations({ migrationsList, filters })).toEqual({ appliedMigrationNames: ['1_init'] });
  expect(await engine.applyMigrations({ migrationsList, filters })).toEqual({ appliedMigrationNames: [] });
  const push = async (schema: string) =>
    (await engine.schemaPush({ force: true, schema: files(schema), filters })).executedSteps;
  expect([await push(FIRST), await push(SECOND), await push(SECOND)]).toEqual([0, 2, 0]);
  const options = { baseDirectoryPath: '.', force: true, compositeTypeDepth: 0, namespaces: null };
  return (await engine.introspect({ schema: files(SECOND), ...options })).schema.files[0].content;
}

agree('Prisma', async (url, note) => {
  note('introspected', await migrate(url));

  // With these the command neither fetches the native engine, which it does not need here, nor reports its use.
  const offline = ['env', 'PRISMA_SCHEMA_ENGINE_BINARY=/bin/false', 'CHECKPOINT_DISABLE=1'];
  const folder = scratchFolder(PROJECT);
  await runIn(folder, url, ...offline, packageCommand('prisma'), 'generate', '--no-hints');
  const { PrismaClient } = await import(join(folder, 'client/client.ts'));
  const prisma = new PrismaClient({ adapter: new PrismaPg({ connectionString: url }) });
  onTestFinished(() => prisma.$disconnect());

  const tea = { connectOrCreate: { where: { name: 'tea' }, create: { name: 'tea' } } };
  const ann = { email: 'ann@example.com', orders: { create: [10.5, 20].map((total) => ({ total, products: tea })) } };
  await prisma.$transaction(
    async (tx: typeof prisma) => {
      await tx.customer.create({ data: ann });
      await tx.order.updateMany({ where: { total: { gt: 15 } }, data: { status: 'paid', total: { increment: 1 } } });
      await tx.customer.upsert({
        where: { email: ann.email },
        create: { email: ann.email },
        update: { tags: { push: 'again' } },
      });
    },
    { isolationLevel: 'Serializable', timeout: 60_000, maxWait: 60_000 },
  );
  const undone = prisma.$transaction([prisma.order.deleteMany(), prisma.customer.create({ data: ann })]);
  expect(await sqlStateOf(undone)).toBe('P2002');
  const found = await prisma.customer.findMany({
    where: {
      email: { startsWith: 'ANN', mode: 'insensitive' },
      profile: { path: ['visits'], equals: 0 },
      orders: { some: { status: 'paid' } },
    },
    omit: { token: true },
    include: { orders: { omit: { placed: true }, include: { products: true }, orderBy: { id: 'asc' } }, _count: true },
  });
  const totals = await prisma.order.groupBy({ by: ['status'], _sum: { total: true }, orderBy: { status: 'asc' } });
  // Each generated client has a class of its own for decimals.
  note(
    'found',
    JSON.stringify([found, totals], (_, value) => (typeof value === 'bigint' ? String(value) : value)),
  );
});
