/** The views of slots, standbys and the way to a primary. */
import { RoleOid, type SystemRow } from '@quintet/catalog';
import type { Replication, SavedSlot, Standby } from '@quintet/concurrency';
import { inetType, type Interval, interval, NO_TYPMOD } from '@quintet/types';
import type { SessionState } from '../settings/session-state.ts';
import { each, type RowSources, timeOf } from './rows.ts';

function lagOf(ms: number | undefined): Interval | null {
  return ms === undefined ? null : interval(0, 0, Math.round(ms * 1000));
}

function seesStatistics({ catalog }: SessionState): boolean {
  return catalog.rights.hasPrivilegesOf(RoleOid.pg_read_all_stats);
}

function slotRow(slot: SavedSlot, { slots }: Replication, env: SessionState): SystemRow {
  const { name, temporary, restartLsn, horizon, isLost, decoding } = slot;
  const { insertLsn } = env.transaction.manager.cluster.wal;
  const safeBytes = slots.safeBytes(slot, insertLsn);
  const isExtended = insertLsn - restartLsn > env.settings.get('max_wal_size') * 2 ** 20;
  const status = (safeBytes ?? 1) <= 0 ? 'unreserved' : isExtended ? 'extended' : 'reserved';
  return {
    slot_name: name,
    slot_type: decoding ? 'logical' : 'physical',
    plugin: decoding?.plugin,
    datoid: decoding?.database,
    database: decoding && env.catalog.objects.find(decoding.database)?.name,
    temporary,
    active: slots.holderOf(name) !== undefined,
    active_pid: slots.holderOf(name)?.pid,
    xmin: horizon >>> 0 || null,
    restart_lsn: restartLsn || null,
    confirmed_flush_lsn: decoding?.confirmedLsn,
    wal_status: isLost ? 'lost' : restartLsn ? status : null,
    safe_wal_size: safeBytes,
    two_phase: false,
  };
}

function standbyRow(pid: number, standby: Standby, { standbys }: Replication, env: SessionState): SystemRow {
  const peer = env.peers.get(pid)!;
  const { address } = peer.link;
  const { positions, lagsMs } = standby;
  const known = {
    pid,
    usesysid: peer.role,
    usename: env.catalog.rights.of(peer.role).definition?.name,
    application_name: standby.name,
    backend_xmin: standby.horizon >>> 0 || null,
  };
  if (!seesStatistics(env)) return known;
  return {
    ...known,
    client_addr: address ? inetType.parse(address.host, NO_TYPMOD, env) : null,
    client_port: address?.port ?? -1,
    backend_start: peer.connectedAt,
    state: standby.state,
    sent_lsn: standby.sentLsn || null,
    write_lsn: positions.writtenLsn || null,
    flush_lsn: positions.flushedLsn || null,
    replay_lsn: positions.appliedLsn || null,
    write_lag: lagOf(lagsMs.writtenLsn),
    flush_lag: lagOf(lagsMs.flushedLsn),
    replay_lag: lagOf(lagsMs.appliedLsn),
    sync_priority: standbys.priorityOf(standby),
    sync_state: standbys.syncStateOf(standby),
    reply_time: timeOf(standby.replyMs),
  };
}

function view(rowsOf: (replication: Replication, env: SessionState) => SystemRow[]): RowSources[string] {
  return (env) => {
    const { replication } = env.transaction.manager.cluster;
    return replication ? rowsOf(replication, env) : [];
  };
}

export const REPLICATION_VIEWS: RowSources = {
  pg_replication_slots: view((replication, env) =>
    replication.slots.list().map((slot) => slotRow(slot, replication, env)),
  ),
  pg_stat_replication: view((replication, env) =>
    Array.from(replication.standbys.all, ([pid, standby]) => standbyRow(pid, standby, replication, env)),
  ),
  pg_stat_replication_slots: view(({ slots }) =>
    slots.list().flatMap(({ name, decoding }) => {
      if (!decoding) return [];
      const counters = slots.countersOf(name);
      return {
        slot_name: name,
        spill_txns: counters.spilledTransactions,
        spill_count: counters.spills,
        spill_bytes: counters.spilledBytes,
        // No transaction is sent before it has committed.
        ...each('stream_txns stream_count stream_bytes', 0),
        total_txns: counters.transactions,
        total_bytes: counters.bytes,
        stats_reset: timeOf(counters.resetMs),
      };
    }),
  ),
  // The receiver is a part of wal, and has no process id.
  pg_stat_wal_receiver: view(({ receiver }, env) => {
    if (!receiver || !seesStatistics(env)) return receiver ? [{ pid: 0 }] : [];
    return [
      {
        pid: 0,
        status: 'streaming',
        receive_start_lsn: receiver.startLsn,
        receive_start_tli: receiver.timeline,
        written_lsn: receiver.writtenLsn || null,
        flushed_lsn: receiver.flushedLsn || null,
        received_tli: receiver.timeline,
        last_msg_send_time: timeOf(receiver.lastSentMs),
        last_msg_receipt_time: timeOf(receiver.lastReceivedMs),
        latest_end_lsn: receiver.primaryLsn || null,
        latest_end_time: timeOf(receiver.lastSentMs),
        slot_name: env.settings.get('primary_slot_name') || null,
        sender_host: receiver.host,
        sender_port: receiver.port,
        conninfo: receiver.conninfo,
      },
    ];
  }),
};
