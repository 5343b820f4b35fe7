-- The use of each index, of this transaction, and of functions.
create table used (id int primary key, a int, tags int[], note text) with (autovacuum_enabled = off);
create index used_a on used (a);
create index used_tags on used using gin (tags);
create index used_hash on used using hash (a);
create index used_never on used (note);
insert into used select n, n % 10, array[n % 5], 'x' from generate_series(1, 100) n;
--> INSERT 100
select pg_stat_force_next_flush();
-->
select count(pg_stat_reset_single_table_counters(oid)) from pg_class where relname like 'used%';
--> 6
set enable_seqscan = off;
set enable_bitmapscan = off;
select sum(a) from used where id between 11 and 17;
--> 28
select count(note) from used where a > 8;
--> 10
set enable_indexscan = off;
set enable_bitmapscan = on;
select count(note) from used where tags @> array[1];
--> 20
select count(note) from used where id < 4 or id > 98;
--> 5
reset enable_indexscan;
reset enable_seqscan;
select pg_stat_force_next_flush();
-->
select indexrelname, idx_scan, idx_tup_read, idx_tup_fetch from pg_stat_user_indexes where relname = 'used';
--> used_a | 1 | 10 | 10
--> used_hash | 0 | 0 | 0
--> used_never | 0 | 0 | 0
--> used_pkey | 3 | 12 | 7
--> used_tags | 1 | 20 | 0
select seq_scan, idx_scan, idx_tup_fetch from pg_stat_user_tables where relname = 'used';
--> 0 | 5 | 42
select pg_stat_get_numscans('used_pkey'::regclass), pg_stat_get_tuples_returned('used_a'::regclass), pg_stat_get_live_tuples(0);
--> 3 | 10 | 0
select indexrelname, idx_blks_hit + idx_blks_read > 0 from pg_statio_user_indexes where indexrelname in ('used_a', 'used_tags');
--> used_a | t
--> used_tags | t
select heap_blks_hit > 0, idx_blks_hit > 0, toast_blks_hit, tidx_blks_hit from pg_statio_user_tables where relname = 'used';
--> t | t | 0 | 0
select count(*) from pg_stat_sys_indexes where relid = (select reltoastrelid from pg_class where relname = 'used');
--> 1

-- An index keeps its counts when it is rebuilt.
reindex index used_a;
select idx_scan from pg_stat_user_indexes where indexrelname = 'used_a';
--> 1

select pg_stat_force_next_flush();
-->
begin;
select count(*) from used where note || '' = 'x' and id + 0 > 0;
--> 100
insert into used values (101, 1, null, 'x'), (102, 1, null, 'x');
--> INSERT 2
savepoint s;
set local enable_seqscan = off;
delete from used where id = 102;
--> DELETE 1
release s;
select seq_scan, seq_tup_read, idx_scan, n_tup_ins, n_tup_del from pg_stat_xact_user_tables where relname = 'used';
--> 1 | 100 | 1 | 2 | 1
select pg_stat_get_xact_tuples_inserted('used'::regclass), pg_stat_force_next_flush();
--> 2 |
commit;
select seq_scan, n_tup_ins from pg_stat_xact_user_tables where relname = 'used';
--> 0 | 0

create function inner_one() returns int language plpgsql as $$ begin perform pg_sleep(0.002); return 1; end $$;
create function outer_one() returns int language plpgsql as $$ begin return inner_one() + inner_one(); end $$;
select outer_one();
--> 2
set track_functions = pl;
begin;
select outer_one();
--> 2
select funcname, calls from pg_stat_xact_user_functions;
--> inner_one | 2
--> outer_one | 1
select pg_stat_force_next_flush();
-->
commit;
select funcname, calls, total_time >= 4, self_time < total_time from pg_stat_user_functions where schemaname = 'public';
--> inner_one | 2 | t | f
--> outer_one | 1 | t | t
select pg_stat_get_function_calls('inner_one'::regproc), pg_stat_reset_single_function_counters('outer_one'::regproc);
--> 2 |
select count(*) from pg_stat_user_functions where funcname = 'outer_one' and calls > 0;
--> 0

select pg_stat_reset_shared('everything');
--> ERROR 22023
select pg_stat_reset_replication_slot('none');
--> ERROR 22023
select pg_stat_reset_slru(null), pg_stat_reset_slru('unheard of');
-->  |
select count(*) from pg_stat_get_backend_idset() id where pg_stat_get_backend_pid(id) = pg_backend_pid();
--> 1
select pg_stat_get_db_xact_commit(oid) > 0 from pg_database where datname = current_database();
--> t
select (select count(*) from pg_stat_get_wal()), (select archived_count from pg_stat_get_archiver());
--> 1 | 0
