/**
 * The built-in functions that PostgreSQL 15 does not have, in the form of `routines.json`: Quintet's own, and the names
 * that earlier versions of PostgreSQL used. Their OIDs are from the range that PostgreSQL keeps free for forks.
 */
export const OWN_ROUTINE_FACTS: Readonly<Record<string, string>> = {
  'pg_recovery_pause()': '9100|void|f|v|s',
  'pg_recovery_continue()': '9101|void|f|v|s',
  'pg_recovery_stop()': '9102|void|f|v|s',
  'pg_recovery_pause_xid(xid)': '9103|void|f|v|s|xid',
  'pg_recovery_pause_xid(xid8)': '9104|void|f|v|s|xid',
  'pg_recovery_pause_xid(int8)': '9105|void|f|v|s|xid',
  'pg_recovery_pause_xid(text)': '9106|void|f|v|s|xid',
  'pg_recovery_pause_timestamp(timestamptz)': '9107|void|f|v|s|time',
  'pg_recovery_pause_location(pg_lsn)': '9108|void|f|v|s|lsn',
  'pg_recovery_pause_location(text)': '9109|void|f|v|s|lsn',
  'pg_recovery_advance(int4)': '9110|void|f|v|s|records',
  'pg_recovery_max_standby_delay(int4)': '9111|void|f|v|s|seconds',
  'pg_current_recovery_target()': '9112|text|f|v|s',
  'pg_last_recovered_xid()': '9113|xid|f|v|s',
  'pg_last_recovered_xact_timestamp()': '9114|timestamptz|f|v|s',
  'pg_last_recovered_xlog_location()': '9115|pg_lsn|f|v|s',
  'pg_check_relation(regclass)': '9119|record|f|v|sr|relation|block int8,message text',

  'pg_start_backup(text, bool, bool)': '9120|pg_lsn|f|v|s|label,fast,exclusive||["false","false"]',
  'pg_stop_backup(bool, bool)':
    '9121|record|f|v|s|exclusive,wait_for_archive|lsn pg_lsn,labelfile text,spcmapfile text|["false","true"]',
  'pg_switch_xlog()': '9122|pg_lsn|f|v|s',
  'pg_current_xlog_location()': '9123|pg_lsn|f|v|s',
  'pg_current_xlog_insert_location()': '9124|pg_lsn|f|v|s',
  'pg_current_xlog_flush_location()': '9125|pg_lsn|f|v|s',
  'pg_last_xlog_receive_location()': '9126|pg_lsn|f|v|s',
  'pg_last_xlog_replay_location()': '9127|pg_lsn|f|v|s',
  'pg_xlogfile_name(pg_lsn)': '9128|text|f|i|s',
  'pg_xlogfile_name_offset(pg_lsn)': '9129|record|f|i|s|lsn|file_name text,file_offset int4',
  'pg_xlog_location_diff(pg_lsn, pg_lsn)': '9130|numeric|f|i|s',
  'pg_xlog_replay_pause()': '9131|void|f|v|s',
  'pg_xlog_replay_resume()': '9132|void|f|v|s',
  'pg_is_xlog_replay_paused()': '9133|bool|f|v|s',

  'quintet_heap_page(regclass, int8, int4)': '9170|json|f|v|s|relation,block,pid',
  'quintet_btree_page(regclass, int8)': '9171|json|f|v|s|relation,block',
  'quintet_page_maps(regclass, int8, int4)': '9172|json|f|v|s|relation,first,count',
};
