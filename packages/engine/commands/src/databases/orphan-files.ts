/**
 * Removing the files that belong to nothing. A rollback lists its transaction's new files in the abort record, but a
 * transaction that a crash cuts short has no such record. So after a crash the folders are compared with the catalogs.
 */
import type { CatalogStore, ClusterCatalog } from '@quintet/catalog';
import {
  databaseFolder,
  folderRecord,
  forkPath,
  Fork,
  GLOBAL_TABLESPACE_OID,
  relationOfFile,
  tablespaceFolder,
} from '@quintet/format';
import type { Oid } from '@quintet/runtime';
import type { Surroundings } from '../session/session-context.ts';
import { inBackground } from './background.ts';

/** Those in which databases have folders. */
export function databaseTablespaces({ committed }: ClusterCatalog): Oid[] {
  return committed
    .all('tablespace')
    .map(({ oid }) => oid)
    .filter((oid) => oid !== GLOBAL_TABLESPACE_OID);
}

async function oidsIn({ inspector }: Surroundings, folder: string): Promise<Set<Oid>> {
  return new Set((await inspector.listFolder(folder)).flatMap(({ name }) => relationOfFile(name) ?? []));
}

async function sweep(around: Surroundings, store: CatalogStore, tablespace: Oid): Promise<void> {
  const { database } = store.home;
  const owned = new Set(store.allFiles().map(({ node }) => forkPath(node, Fork.main)));
  const orphans = [...(await oidsIn(around, databaseFolder(tablespace, database)))]
    .map((relation) => ({ tablespace, database, relation }))
    .filter((node) => !owned.has(forkPath(node, Fork.main)));
  if (orphans.length === 0) return;
  await inBackground(around, store, function* ({ transaction }) {
    for (const node of orphans) yield* around.storage.file({ node, temporary: false }).drop(transaction);
  });
}

/** Nobody may be connected. */
export async function removeOrphanFiles(around: Surroundings, catalog: ClusterCatalog): Promise<void> {
  const { wal } = around.cluster;
  await around.inspector.awaitReplay();
  for (const tablespace of databaseTablespaces(catalog)) {
    for (const database of await oidsIn(around, tablespaceFolder(tablespace))) {
      const store = catalog.stores.get(database);
      if (store) await sweep(around, store, tablespace);
      else if (!catalog.committed.find(database)) {
        wal.insert(folderRecord({ kind: 'drop database', database, tablespaces: [tablespace] }));
      }
    }
  }
  for (const tablespace of await oidsIn(around, 'pg_tblspc')) {
    if (!catalog.committed.find(tablespace)) wal.insert(folderRecord({ kind: 'drop tablespace', tablespace }));
  }
  await around.inspector.awaitReplay();
}
