/** The built-in objects that are not open to everyone, each with the roles that may use it besides superusers. */
import type { Oid } from '@quintet/runtime';
import { RoleOid } from './roles.ts';

type Restrictions = ReadonlyMap<string, readonly Oid[]>;

function only(roles: readonly Oid[], names: string): [string, readonly Oid[]][] {
  return names.match(/\w+/g)!.map((name) => [name, roles]);
}

export const RESTRICTED_RELATIONS: Restrictions = new Map(
  only(
    [],
    'pg_authid pg_shadow pg_statistic pg_statistic_ext_data pg_largeobject pg_user_mapping pg_file_settings pg_hba_file_rules pg_ident_file_mappings pg_config pg_replication_origin_status',
  ),
);

/** By a function's name, which overrides what is said of its extension. */
export const RESTRICTED_FUNCTIONS: Restrictions = new Map([
  ...only([], 'pg_read_file pg_read_binary_file pg_ls_dir pg_stat_file lo_import lo_export pg_truncate_visibility_map'),
  ...only(
    [],
    'pg_switch_wal pg_create_restore_point pg_backup_start pg_backup_stop pg_promote pg_wal_replay_pause pg_wal_replay_resume',
  ),
  ...only([], 'pg_check_relation'),
  ...only([], 'pg_switch_xlog pg_start_backup pg_stop_backup pg_xlog_replay_pause pg_xlog_replay_resume'),
  ...only(
    [],
    'pg_recovery_pause pg_recovery_continue pg_recovery_stop pg_recovery_advance pg_recovery_max_standby_delay',
  ),
  ...only([], 'quintet_heap_page quintet_btree_page quintet_page_maps'),
  ...only([], 'pg_recovery_pause_xid pg_recovery_pause_timestamp pg_recovery_pause_location'),
  ...only([], 'pg_show_all_file_settings pg_hba_file_rules pg_ident_file_mappings pg_stat_reset_replication_slot'),
  ...only([], 'pg_reload_conf pg_rotate_logfile pg_log_backend_memory_contexts pg_stat_statements_reset'),
  ...only(
    [],
    'pg_stat_reset pg_stat_reset_shared pg_stat_reset_slru pg_stat_reset_single_table_counters pg_stat_reset_single_function_counters',
  ),
  ...only([RoleOid.pg_monitor], 'pg_ls_waldir pg_ls_logdir pg_ls_tmpdir pg_ls_archive_statusdir'),
]);

export const RESTRICTED_EXTENSIONS: Restrictions = new Map([
  ...only([], 'pageinspect amcheck pg_prewarm xid_wraparound'),
  ...only([RoleOid.pg_monitor], 'pg_buffercache'),
  ...only([RoleOid.pg_stat_scan_tables], 'pg_freespacemap pg_visibility pgstattuple pgrowlocks'),
  ...only([RoleOid.pg_read_server_files], 'pg_walinspect'),
]);

/** Whoever may create objects in a database may install these. */
export const TRUSTED_EXTENSIONS: ReadonlySet<string> = new Set([
  'btree_gin',
  'btree_gist',
  'citext',
  'pg_trgm',
  'pgcrypto',
  'unaccent',
  'uuid-ossp',
]);
