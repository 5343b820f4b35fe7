/** The views of what sessions do and hold at this moment. */
import { timestampFromUnixMs } from '@quintet/builtins';
import { RoleOid, type SystemRow } from '@quintet/catalog';
import { type Backend, lockIdParts, LockMode, lockModeName, type LockStatus } from '@quintet/concurrency';
import type { Oid } from '@quintet/runtime';
import { arrayOf, inetType, NO_TYPMOD } from '@quintet/types';
import type { SessionActivity } from '../activity/session-activity.ts';
import type { SessionState } from '../settings/session-state.ts';
import type { RowSources } from './rows.ts';

const HELD = { granted: true, fastpath: false };
const OWN_ID = { ...HELD, mode: lockModeName(LockMode.exclusive) };

/** The columns of `pg_locks` that name a holder. A prepared transaction has no process. */
function holderColumns({ peers }: SessionState, { pid }: Backend): SystemRow {
  const session = peers.get(pid)?.session;
  if (!session) return { pid: null, virtualtransaction: '-1/0' };
  return { pid, virtualtransaction: `${pid}/${session.block.current ? session.environment.transactionCount : 0}` };
}

/** One set of columns for each thing that the lock covers. A query's lock on a table covers the table's indexes. */
function lockedThings(
  { catalog, database: ownDatabase }: SessionState,
  { kind, id, database, mode, waitingSinceMs }: LockStatus,
): SystemRow[] {
  const [first, second, third] = lockIdParts(id) as [Oid, number, number];
  if (kind === 'virtualxid') return waitingSinceMs === undefined ? [] : [{ virtualxid: String(id) }];
  const objects = database === ownDatabase ? catalog.objects : undefined;
  if (kind === 'advisory') return [{ database, classid: first, objid: second, objsubid: third }];
  if (kind === 'tuple') {
    const table = objects?.all('table').find(({ file }) => file === first);
    return [{ database, relation: table?.oid ?? first, page: second, tuple: third }];
  }
  if (kind !== 'relation') return [{ transactionid: first }];
  const coversIndexes =
    mode <= LockMode.rowExclusive && waitingSinceMs === undefined && objects?.find(first)?.kind === 'table';
  const indexes = coversIndexes ? catalog.relation(first).indexes : [];
  return [first, ...indexes.map(({ oid }) => oid)].map((relation) => ({ database, relation }));
}

function* heavyweightLocks(env: SessionState): Iterable<SystemRow> {
  for (const status of env.transaction.manager.locks.list()) {
    const { kind, mode, backend, waitingSinceMs } = status;
    if (kind === 'transactionid' && mode === LockMode.exclusive) continue;
    const waiting =
      waitingSinceMs === undefined ? {} : { granted: false, waitstart: timestampFromUnixMs(waitingSinceMs) };
    const columns = { locktype: kind, mode: lockModeName(mode), ...HELD, ...waiting, ...holderColumns(env, backend) };
    for (const thing of lockedThings(env, status)) yield { ...columns, ...thing };
  }
}

/** Every transaction holds its own ids, though the lock manager hears of that only when somebody waits for one. */
function* ownIds(env: SessionState): Iterable<SystemRow> {
  for (const { session } of env.peers.values()) {
    if (!session.block.current) continue;
    const holder = holderColumns(env, session.environment);
    yield { locktype: 'virtualxid', virtualxid: holder.virtualtransaction!, ...OWN_ID, ...holder };
  }
  for (const [xid, { backend }] of env.transaction.manager.running) {
    yield { locktype: 'transactionid', transactionid: xid, ...OWN_ID, ...holderColumns(env, backend) };
  }
}

function* predicateLocks(env: SessionState): Iterable<SystemRow> {
  for (const {
    holder,
    database,
    relation,
    page = null,
    tuple = null,
  } of env.transaction.manager.serializable.locks.all()) {
    const locktype = tuple !== null ? 'tuple' : page !== null ? 'page' : 'relation';
    const { backend } = holder.transaction;
    yield { locktype, database, relation, page, tuple, mode: 'SIReadLock', ...HELD, ...holderColumns(env, backend) };
  }
}

const LOCK_SOURCES: readonly ((env: SessionState) => Iterable<SystemRow>)[] = [
  heavyweightLocks,
  ownIds,
  predicateLocks,
];

function activityRow(activity: SessionActivity, viewer: SessionState): SystemRow {
  const { environment: env, block } = activity.session;
  const { address } = activity.link;
  const [waitType = null, waitName = null] = activity.waitEvent?.split(':') ?? [];
  const known = {
    datid: env.database || null,
    datname: env.catalog.databaseName || null,
    pid: env.pid,
    usesysid: activity.role,
    usename: viewer.catalog.rights.of(activity.role).definition?.name,
    application_name: env.setting('application_name'),
    backend_xid: block.current?.xid || null,
    backend_xmin: block.current?.oldestInstant?.xmin ?? null,
  };
  const { rights } = viewer.catalog;
  if (![activity.role, RoleOid.pg_read_all_stats].some((role) => rights.hasPrivilegesOf(role)))
    return { ...known, query: '<insufficient privilege>' };
  return {
    ...known,
    client_addr: address ? inetType.parse(address.host, NO_TYPMOD, env) : null,
    client_port: address?.port ?? -1,
    backend_start: activity.connectedAt,
    xact_start: block.current ? env.transactionStart : null,
    query_start: env.statementStart || null,
    state_change: activity.stateChange,
    wait_event_type: waitType,
    wait_event: waitName,
    state: activity.state,
    query: activity.query,
    backend_type: activity.backendType,
    ...(activity.backendType === 'autovacuum worker' && { usesysid: null, usename: null, client_port: null }),
  };
}

export const ACTIVITY_VIEWS: RowSources = {
  pg_locks: (env) => LOCK_SOURCES.flatMap((source) => [...source(env)]),
  pg_stat_activity: (env) => [...env.peers.values()].map((activity) => activityRow(activity, env)),
  pg_stat_gssapi: ({ peers }) =>
    Array.from(peers.keys(), (pid) => ({ pid, gss_authenticated: false, encrypted: false })),
  pg_prepared_xacts: ({ transaction, catalog }) =>
    transaction.manager.prepared.list().map(({ state: { xid, gid, wallMs, database, owner } }) => ({
      transaction: xid,
      gid,
      prepared: timestampFromUnixMs(wallMs),
      owner: catalog.rights.of(owner).definition?.name,
      database: catalog.objects.find(database)?.name ?? null,
    })),
  *pg_prepared_statements({ peers, pid }) {
    for (const [name, { sql, preparedAt, parameterTypes, fromSql, plans }] of peers
      .get(pid)!
      .session.prepared.entries()) {
      if (name === '') continue;
      yield {
        name,
        statement: sql,
        prepare_time: preparedAt,
        parameter_types: arrayOf(parameterTypes.map(({ oid }) => oid)),
        from_sql: fromSql,
        generic_plans: plans.generic,
        custom_plans: plans.custom,
      };
    }
  },
};
