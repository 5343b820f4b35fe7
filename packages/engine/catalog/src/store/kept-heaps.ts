/** Every heap that needs vacuuming, in one shape: tables, their TOAST tables, and the catalog's own. */
import type { Heap } from '@quintet/access';
import type { FrozenIds } from '@quintet/concurrency';
import { multiXactPrecedes } from '@quintet/format';
import type { Oid } from '@quintet/runtime';
import type { TableDefinition } from '../objects/definitions.ts';
import { storedFilesOf } from '../objects/parts.ts';
import type { CatalogStore } from './catalog-store.ts';
import type { Ledger, LedgerEntry } from './ledger.ts';

export interface KeptHeap {
  readonly name: string;
  readonly namespace?: Oid;
  readonly file: Oid;
  readonly isToast: boolean;
  /** The table, or for a heap of the catalog's the heap, that this one is or holds the long values of. */
  readonly owner: TableDefinition | Heap;
  readonly ledger: Ledger;
  readonly entry: LedgerEntry;
  readonly frozen: FrozenIds;
}

export function tableOf({ owner }: KeptHeap): TableDefinition | undefined {
  return 'kind' in owner ? owner : undefined;
}

/** The table's own, and then that of its TOAST table. */
export function heapsOfTable({ ledger }: CatalogStore, table: TableDefinition): KeptHeap[] {
  return storedFilesOf(table)
    .slice(0, 2)
    .map(({ oid, name, namespace, file }) => {
      const [isToast, entry] = [oid !== table.oid, ledger.entry(oid, table.oid)];
      const frozen = entry.frozenSince((isToast ? table.toast! : table).born);
      return { name, namespace, file, isToast, owner: table, ledger, entry, frozen };
    });
}

/** Those of the database's catalog, and of the one that all databases share. */
export function heapsOfCatalog({ definitions, statistics, cluster }: CatalogStore): KeptHeap[] {
  return [definitions, statistics, cluster.definitions].flatMap(({ heap: owner, ledger, oids }) =>
    oids.map((file, position) => {
      const [isToast, entry] = [position > 0, ledger.entry(file)];
      const name = owner.descriptor.name + (isToast ? ' toast' : '');
      return { name, file, isToast, owner, ledger, entry, frozen: entry.frozen };
    }),
  );
}

export function heapsOfDatabase(store: CatalogStore): KeptHeap[] {
  return [...heapsOfCatalog(store), ...store.committed.all('table').flatMap((table) => heapsOfTable(store, table))];
}

/** `datfrozenxid` and `datminmxid`. A database that has no files yet holds nothing back. */
export function oldestIdsOf(store: CatalogStore | undefined, active: FrozenIds): FrozenIds {
  let { xid, multiXact } = active;
  for (const { frozen } of store ? heapsOfDatabase(store) : []) {
    xid = Math.min(xid, frozen.xid);
    if (multiXactPrecedes(frozen.multiXact, multiXact)) multiXact = frozen.multiXact;
  }
  return { xid, multiXact };
}
