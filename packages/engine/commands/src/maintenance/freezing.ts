/** How hard VACUUM must try to freeze a heap, and what follows once the oldest heap has been frozen. */
import { type ClusterCatalog, type KeptHeap, oldestIdsOf, tableOf } from '@quintet/catalog';
import type { TransactionManager } from '@quintet/concurrency';
import { multiXactPrecedes } from '@quintet/format';
import type { Settings, Task } from '@quintet/runtime';

/** An aggressive scan comes a little before the forced one, so that a nightly VACUUM can forestall that. */
const TABLE_AGE_SHARE = 0.95;
/** From this share of their circle on, the members of multixacts are freed whatever the age of the ids. */
const CROWDED_MEMBERS = 0.5;

/** For one kind of id. */
export interface FreezePolicy {
  /** Ids that are this much older than the oldest one in use are frozen. */
  readonly minAge: number;
  /** No page with an id on it may be skipped. */
  readonly aggressive: boolean;
  /** Autovacuum must see to it, even if it is off. That is of no use while an old transaction keeps it from freezing. */
  readonly forced: boolean;
  /** There is no time left for anything but freezing. */
  readonly failsafe: boolean;
}

/** A TOAST table has its table's, unless it has its own. */
export function parameterOf(heap: KeptHeap, name: string): string | undefined {
  const options = tableOf(heap)?.options;
  return (heap.isToast ? options?.[`toast.${name}`] : undefined) ?? options?.[name];
}

/** A negative value asks for the default. */
export function numericParameterOf(heap: KeptHeap, name: string): number | undefined {
  const value = Number(parameterOf(heap, name));
  return value >= 0 ? value : undefined;
}

/** For transaction ids, and for multixacts. Only autovacuum heeds the heap's storage parameters. */
export function freezePolicies(
  heap: KeptHeap,
  manager: TransactionManager,
  settings: Settings,
  automatic: boolean,
): [xids: FreezePolicy, multiXacts: FreezePolicy] {
  const own = (name: string): number | undefined => (automatic ? numericParameterOf(heap, name) : undefined);
  const policy = (kind: '' | 'multixact_', age: number, activeAge: number, ceiling = Infinity): FreezePolicy => {
    const serverMaxAge = settings.get(`autovacuum_${kind}freeze_max_age`);
    const maxAge = Math.min(serverMaxAge, own(`autovacuum_${kind}freeze_max_age`) ?? Infinity, ceiling);
    const [wantedMinAge, tableAge] = (['min', 'table'] as const).map(
      (limit) => own(`autovacuum_${kind}freeze_${limit}_age`) ?? settings.get(`vacuum_${kind}freeze_${limit}_age`),
    );
    const minAge = Math.min(wantedMinAge!, Math.floor(maxAge / 2));
    return {
      minAge,
      aggressive: age >= Math.min(tableAge!, maxAge * TABLE_AGE_SHARE),
      forced: age > maxAge && age > activeAge + minAge,
      failsafe: age > Math.max(settings.get(`vacuum_${kind}failsafe_age`), serverMaxAge / TABLE_AGE_SHARE),
    };
  };
  const { nextXid, multiXacts, oldestActiveIds: active } = manager;
  const ceiling = multiXacts.memberUsage > CROWDED_MEMBERS ? 0 : undefined;
  return [
    policy('', nextXid - heap.frozen.xid, nextXid - active.xid),
    policy('multixact_', multiXacts.ageOf(heap.frozen.multiXact), multiXacts.ageOf(active.multiXact), ceiling),
  ];
}

/** Moves the wraparound limits up to the oldest ids of any database, and so lets txn remove what lies before. */
export function* advanceOldestIds(catalog: ClusterCatalog): Task<void> {
  const manager = catalog.storage.transactions;
  const active = manager.oldestActiveIds;
  const databases = [...catalog.stores].map(([oid, store]) => ({ oid, ...oldestIdsOf(store, active) }));
  catalog.noteUpkeep();
  if (databases.length === 0) return;
  const byXid = databases.reduce((a, b) => (b.xid < a.xid ? b : a));
  const byMultiXact = databases.reduce((a, b) => (multiXactPrecedes(b.multiXact, a.multiXact) ? b : a));
  manager.forgetBefore(byXid.xid, byXid.oid);
  yield* manager.multiXacts.forgetBefore(byMultiXact.multiXact, byMultiXact.oid);
}
