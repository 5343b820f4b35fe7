import { TestStorage } from '@quintet/access/testing';
import { LockMode, type Transaction } from '@quintet/concurrency';
import { INVALID_OID, type Oid, type Task } from '@quintet/runtime';
import { CORE_TYPES, NamespaceOid, NO_TYPMOD, TypeOid } from '@quintet/types';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import {
  type Builtins,
  CatalogStore,
  ClusterCatalog,
  type Definition,
  type DomainDefinition,
  SessionCatalog,
  SUPERUSER_OID,
} from './index.ts';

const TYPES_ONLY: Builtins = {
  types: CORE_TYPES,
  extensions: [],
  routine: () => undefined,
  routinesNamed: () => [],
  operator: () => undefined,
  operatorsNamed: () => [],
  cast: () => undefined,
  allRoutines: () => [],
  allOperators: () => [],
  allCasts: () => [],
};

async function openStore(storage: TestStorage): Promise<CatalogStore> {
  const cluster = new ClusterCatalog(storage.storage, TYPES_ONLY, {});
  await storage.transact((transaction) => cluster.load(transaction));
  const database = cluster.committed.get(5 as Oid, 'database');
  const store = new CatalogStore(cluster, database);
  await storage.transact((transaction) => (database.hasCatalog ? store.load(transaction) : store.create(transaction)));
  return store;
}

/** A session that is always inside a transaction. */
function connect(storage: TestStorage, store: CatalogStore) {
  const backend = storage.connect();
  const catalog = new SessionCatalog(store, {
    pid: backend.pid,
    role: () => SUPERUSER_OID,
    searchPath: () => 'public',
  });
  const run = <T>(work: (transaction: Transaction) => Task<T>) => backend.run(work(session.transaction));
  const session = {
    catalog,
    transaction: backend.begin(),
    put: (definition: Definition) => run((transaction) => catalog.changesIn(transaction).put(definition)),
    drop: (oid: number) =>
      run(function* (transaction) {
        yield* transaction.lock(oid as Oid, LockMode.accessExclusive);
        yield* catalog.changesIn(transaction).remove(oid as Oid);
      }),
    async end(outcome: 'commit' | 'abort') {
      if (outcome === 'commit') await run((transaction) => transaction.commit());
      else session.transaction.abort();
      session.transaction = backend.begin();
    },
    names: () => catalog.objects.all('domain').map(({ name }) => name),
  };
  return session;
}

async function twoSessions() {
  const storage = await TestStorage.open();
  const store = await openStore(storage);
  return [connect(storage, store), connect(storage, store)] as const;
}

function domain(oid: number, name: string, base: number = TypeOid.int4, comment?: string): DomainDefinition {
  const identity = { oid: oid as Oid, arrayType: (oid + 1000) as Oid, name, namespace: NamespaceOid.public, comment };
  return {
    kind: 'domain',
    ...identity,
    base: base as Oid,
    typmod: NO_TYPMOD,
    collation: INVALID_OID,
    notNull: false,
    checks: [],
  };
}

describe('the catalog', () => {
  it('shows a change to others only once it commits, under a new version', async () => {
    const [writer, reader] = await twoSessions();
    const before = reader.catalog.version;
    expect(writer.catalog.version).toBe(before);
    await writer.put(domain(20000, 'd'));
    expect(writer.catalog.findType({ name: '_d' })?.displayName()).toBe('d[]');
    expect(writer.catalog.version).not.toBe(before);
    expect([reader.catalog.version, reader.names()]).toEqual([before, []]);
    await writer.end('commit');
    expect([reader.catalog.version, reader.names()]).toEqual([writer.catalog.version, ['d']]);
    expect(reader.catalog.version).not.toBe(before);
  });

  it.each([
    ['commit', 'type "d" already exists'],
    ['abort', 'made'],
  ] as const)('makes a second taker of a name wait for the first to %s', async (outcome, expected) => {
    const [first, second] = await twoSessions();
    await first.put(domain(20000, 'd'));
    const attempt = second.put(domain(20001, 'd')).then(
      () => 'made',
      (error: Error) => error.message,
    );
    await first.end(outcome);
    expect(await attempt).toBe(expected);
  });

  it('lets nothing come to depend on an object that is being dropped', async () => {
    const [dropper, builder] = await twoSessions();
    await dropper.put(domain(20000, 'base'));
    await dropper.end('commit');
    await dropper.drop(20000);
    const attempt = builder.put(domain(20001, 'derived', 20000));
    await dropper.end('commit');
    await expect(attempt).rejects.toThrow('concurrently dropped');
  });

  it('agrees with a model through any commits, rollbacks and savepoints, and after a crash', async () => {
    const step = fc.oneof(
      {
        weight: 3,
        arbitrary: fc.record({
          oid: fc.integer({ min: 20000, max: 20003 }),
          name: fc.constantFrom(...'abcde', undefined),
          long: fc.boolean(),
        }),
      },
      { weight: 2, arbitrary: fc.constantFrom('commit', 'abort', 'savepoint', 'rollback to') },
    );
    const longComment = Array.from({ length: 3000 }, (_, index) => index * 7919).join();
    const agrees = fc.asyncProperty(fc.array(step, { maxLength: 40, size: 'max' }), async (steps) => {
      const storage = await TestStorage.open();
      const session = connect(storage, await openStore(storage));
      const listed = (model: Map<number, string>) => [...model].sort(([a], [b]) => a - b).map(([, name]) => name);
      let committed = new Map<number, string>();
      let present = new Map(committed);
      let rollBack: (() => void) | undefined;
      for (const each of steps) {
        if (each === 'savepoint') {
          const [savepoint, saved] = [session.transaction.savepoint(), new Map(present)];
          rollBack = () => {
            session.transaction.rollbackTo(savepoint);
            present = new Map(saved);
          };
        } else if (each === 'rollback to') rollBack?.();
        else if (typeof each === 'string') {
          await session.end(each);
          if (each === 'commit') committed = present;
          [present, rollBack] = [new Map(committed), undefined];
        } else if (each.name === undefined) {
          if (present.delete(each.oid)) await session.drop(each.oid);
        } else {
          const put = session.put(domain(each.oid, each.name, TypeOid.int4, each.long ? longComment : undefined));
          if ([...present].some(([oid, name]) => name === each.name && oid !== each.oid))
            await expect(put).rejects.toThrow('already exists');
          else await put.then(() => present.set(each.oid, each.name!));
        }
        expect(session.names()).toEqual(listed(present));
        for (const [oid, name] of present) expect(session.catalog.findType({ name })?.oid).toBe(oid);
      }
      const restarted = await storage.restart();
      expect(connect(restarted, await openStore(restarted)).names()).toEqual(listed(committed));
    });
    await fc.assert(agrees, { seed: 1, numRuns: 25 });
  });
});
