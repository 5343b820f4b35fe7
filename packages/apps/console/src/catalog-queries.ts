/** What the console asks of the catalogs. Each statement gives one JSON value. */
import { type Onlooker, ONLOOKER_NAME } from './onlooker.ts';
import type { Backend, FileName, FileOwner, HeapAnswer, MapsPortrait, Relation, RequestOf } from './protocol.ts';

const MAX_RELATIONS = 5000;

function listOf(query: string): string {
  return `SELECT coalesce(json_agg(item), '[]') FROM (${query}) item`;
}

/** Without its schema where that is the usual one. */
const NAME = `CASE n.nspname WHEN 'public' THEN c.relname::text ELSE n.nspname || '.' || c.relname END`;

export function listDatabases(onlooker: Onlooker): Promise<string[]> {
  return onlooker.ask(`SELECT json_agg(datname ORDER BY datistemplate, datname) FROM pg_database WHERE datallowconn`);
}

export function listRelations(onlooker: Onlooker, database: string): Promise<Relation[]> {
  const query = `
    SELECT c.oid::int8, ${NAME} AS name, a.amname AS method, i.indrelid::int8 AS "table"
    FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace JOIN pg_am a ON a.oid = c.relam
      LEFT JOIN pg_index i ON i.indexrelid = c.oid
    WHERE c.relkind IN ('r', 'm', 't', 'i') AND c.relpersistence <> 't' AND c.oid >= 16384
    ORDER BY n.nspname = 'pg_toast', 2 LIMIT ${MAX_RELATIONS}`;
  return onlooker.ask(listOf(query), [], database);
}

export function listBackends(onlooker: Onlooker): Promise<Backend[]> {
  // An OID means something only in its own database, so the page puts the names in.
  const target = `CASE l.locktype
    WHEN 'transactionid' THEN 'transaction ' || l.transactionid
    WHEN 'relation' THEN 'relation ' || l.relation
    WHEN 'page' THEN format('page %s of relation %s', l.page, l.relation)
    WHEN 'tuple' THEN format('row (%s,%s) of relation %s', l.page, l.tuple, l.relation)
    ELSE l.locktype END`;
  const query = `
    WITH locks AS MATERIALIZED (
      SELECT l.pid, l.granted, l.mode, ${target} AS target FROM pg_locks l WHERE NOT l.granted OR l.mode = 'SIReadLock')
    SELECT a.pid, a.datname AS database, a.state, a.backend_xid::text AS xid, left(a.query, 300) AS query,
      pg_blocking_pids(a.pid) AS blockers,
      (SELECT mode || ' on ' || target FROM locks WHERE pid = a.pid AND NOT granted LIMIT 1) AS wants,
      ARRAY(SELECT target FROM locks WHERE pid = a.pid AND granted LIMIT 8) AS reads
    FROM pg_stat_activity a WHERE a.datname IS NOT NULL AND a.application_name <> $1 ORDER BY a.pid`;
  return onlooker.ask(listOf(query), [ONLOOKER_NAME]);
}

export async function findOwners(onlooker: Onlooker, files: readonly FileName[]): Promise<(FileOwner | null)[]> {
  const databases = await onlooker.ask<Record<number, string>>(
    `SELECT json_object_agg(oid, datname) FROM pg_database WHERE datallowconn`,
  );
  const query = `
    SELECT c.oid::int8, ${NAME} AS name, c.relfilenode::int8 AS filenode
    FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace WHERE c.relfilenode = ANY ($1::oid[])`;
  const owners = new Map<string, FileOwner>();
  for (const oid of new Set(files.map(({ database }) => database))) {
    const database = databases[oid];
    if (database === undefined) continue;
    const filenodes = files.flatMap((file) => (file.database === oid ? file.filenode : []));
    type Found = { oid: number; name: string; filenode: number };
    // A database may be dropped at any moment, and its files then have no owner.
    const found = await onlooker.ask<Found[]>(listOf(query), [`{${filenodes.join()}}`], database).catch(() => []);
    for (const { filenode, ...owner } of found) owners.set(`${oid}/${filenode}`, { ...owner, database });
  }
  return files.map(({ database, filenode }) => owners.get(`${database}/${filenode}`) ?? null);
}

export function readHeapPage(
  onlooker: Onlooker,
  { database, oid, block, pid }: RequestOf<'heap'>,
): Promise<HeapAnswer> {
  const sql = `
    SELECT json_build_object('page', quintet_heap_page($1::oid, $2, $3), 'columns', ARRAY(
      SELECT CASE WHEN NOT attisdropped THEN attname END FROM pg_attribute
      WHERE attrelid = $1::oid AND attnum > 0 ORDER BY attnum))`;
  return onlooker.ask(sql, [oid, block, pid], database);
}

export function readMaps(
  onlooker: Onlooker,
  { database, oid, first, count }: RequestOf<'maps'>,
): Promise<MapsPortrait> {
  return onlooker.ask(`SELECT quintet_page_maps($1::oid, $2, $3)`, [oid, first, count], database);
}
