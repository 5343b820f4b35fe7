-- What each method accepts, and how the catalogs show it.
create table t (id int, tags text[], doc jsonb, body text, spot point, during int4range, words tsvector, host inet, at date);
create index on t using hash (body) with (fillfactor = 60);
create index on t using gin (tags, doc jsonb_path_ops) with (fastupdate = off);
create index on t using gist (spot, during) include (id) where id > 0;
create index on t using gist (words tsvector_ops (siglen = 200));
create index on t using spgist (host);
create index on t using brin (at, id int4_bloom_ops (false_positive_rate = 0.05)) with (pages_per_range = 4);
create index on t using gin (to_tsvector('english', body));
create index on t (body varchar_pattern_ops desc);
select pg_get_indexdef(indexrelid) from pg_index where indrelid = 't'::regclass order by 1;
--> CREATE INDEX t_at_id_idx ON public.t USING brin (at, id int4_bloom_ops (false_positive_rate='0.05')) WITH (pages_per_range='4')
--> CREATE INDEX t_body_idx ON public.t USING hash (body) WITH (fillfactor='60')
--> CREATE INDEX t_body_idx1 ON public.t USING btree (body varchar_pattern_ops DESC)
--> CREATE INDEX t_host_idx ON public.t USING spgist (host)
--> CREATE INDEX t_spot_during_id_idx ON public.t USING gist (spot, during) INCLUDE (id) WHERE (id > 0)
--> CREATE INDEX t_tags_doc_idx ON public.t USING gin (tags, doc jsonb_path_ops) WITH (fastupdate=off)
--> CREATE INDEX t_to_tsvector_idx ON public.t USING gin (to_tsvector('english'::regconfig, body))
--> CREATE INDEX t_words_idx ON public.t USING gist (words tsvector_ops (siglen='200'))
select relname, amname, opcname from pg_index join pg_class c on c.oid = indexrelid join pg_am a on a.oid = relam join pg_opclass o on o.oid = indclass[0] where indrelid = 't'::regclass order by 1;
--> t_at_id_idx | brin | date_minmax_ops
--> t_body_idx | hash | text_ops
--> t_body_idx1 | btree | varchar_pattern_ops
--> t_host_idx | spgist | inet_ops
--> t_spot_during_id_idx | gist | point_ops
--> t_tags_doc_idx | gin | array_ops
--> t_to_tsvector_idx | gin | tsvector_ops
--> t_words_idx | gist | tsvector_ops
select amname, pg_indexam_has_property(oid, 'can_unique'), pg_indexam_has_property(oid, 'can_multi_col'), pg_indexam_has_property(oid, 'can_exclude'), pg_indexam_has_property(oid, 'bogus') from pg_am order by 1;
--> brin | f | t | f | NULL
--> btree | t | t | t | NULL
--> gin | f | t | f | NULL
--> gist | f | t | t | NULL
--> hash | f | f | t | NULL
--> heap | NULL | NULL | NULL | NULL
--> spgist | f | f | t | NULL
select pg_index_has_property('t_body_idx', 'index_scan'), pg_index_column_has_property('t_spot_during_id_idx', 1, 'distance_orderable'), pg_index_column_has_property('t_body_idx1', 1, 'desc');
--> t | t | t
create index on t using nonsense (id);
--> ERROR 42704
create unique index on t using hash (id);
--> ERROR 0A000
create index on t using hash (id, at);
--> ERROR 0A000
create index on t using gin (tags) include (id);
--> ERROR 0A000
create index on t using gist (spot desc);
--> ERROR 0A000
create index on t using brin (id nulls first);
--> ERROR 0A000
create index on t using gin (id);
--> ERROR 42704
create index on t (spot);
--> ERROR 42704
create index on t using gist (spot box_ops);
--> ERROR 42804
create index on t using gin (body gin_trgm_ops);
--> ERROR 42704
create index on t using gist (spot point_ops (siglen = 1));
--> ERROR 22023
create index on t using gist (words tsvector_ops (siglen = 0));
--> ERROR 22023
create index on t using gist (spot) with (buffering = sometimes);
--> ERROR 22023
create index on t using brin (id) with (fillfactor = 50);
--> ERROR 22023
alter index t_at_id_idx set (autosummarize = on);
alter index t_at_id_idx set (deduplicate_items = on);
--> ERROR 22023
cluster t using t_body_idx;
--> ERROR 0A000
-- Types that borrow another's class.
create type mood as enum ('sad', 'glad');
create domain code as varchar(9);
create table borrowed (r regclass, m mood, c code, n cidr, v int2vector);
create index on borrowed (r, m, c, n, v);
create index on borrowed using hash (m);
create index on borrowed using spgist (c);
create index on borrowed using brin (n, c);
-- A change of type chooses the classes again.
alter table t alter body type varchar(20), alter host type cidr;
alter table t alter at type json using null;
--> ERROR 42704
alter table t alter doc type text[] using null;
--> ERROR 42804
create table copy (like t including indexes);
select indexdef from pg_indexes where tablename = 'copy' order by 1;
--> CREATE INDEX copy_at_id_idx ON public.copy USING brin (at, id int4_bloom_ops (false_positive_rate='0.05')) WITH (pages_per_range='4', autosummarize='on')
--> CREATE INDEX copy_body_idx ON public.copy USING hash (body) WITH (fillfactor='60')
--> CREATE INDEX copy_body_idx1 ON public.copy USING btree (body varchar_pattern_ops DESC)
--> CREATE INDEX copy_host_idx ON public.copy USING spgist (host)
--> CREATE INDEX copy_spot_during_id_idx ON public.copy USING gist (spot, during) INCLUDE (id) WHERE (id > 0)
--> CREATE INDEX copy_tags_doc_idx ON public.copy USING gin (tags, doc jsonb_path_ops) WITH (fastupdate=off)
--> CREATE INDEX copy_to_tsvector_idx ON public.copy USING gin (to_tsvector('english'::regconfig, (body)::text))
--> CREATE INDEX copy_words_idx ON public.copy USING gist (words tsvector_ops (siglen='200'))
-- An index depends on the extension that its class comes from.
create extension btree_gin;
create index mixed on t using gin (id, tags);
drop extension btree_gin;
--> ERROR 2BP01
drop extension btree_gin cascade;
select to_regclass('mixed');
--> NULL
-- Summaries.
create table log (n int, filler char(900) default '') with (autovacuum_enabled = off);
alter table log alter filler set storage plain;
create index log_n on log using brin (n) with (pages_per_range = 2);
insert into log select generate_series(1, 80);
--> INSERT 80
select brin_summarize_range('log_n', 3), brin_summarize_range('log_n', 2), brin_summarize_range('log_n', 1000);
--> 1 | 0 | 0
select brin_summarize_new_values('log_n');
--> 3
select brin_desummarize_range('log_n', 4);
-->
set enable_seqscan = off;
select count(*) from log where n between 30 and 40;
--> 11
vacuum log;
select brin_summarize_new_values('log_n');
--> 0
select brin_summarize_range('log_n', -1);
--> ERROR 22003
select brin_summarize_new_values('log');
--> ERROR 42809
select gin_clean_pending_list('log_n');
--> ERROR 42809
-- Bitmaps of whole pages combine with those of single rows.
create index on log using hash ((n % 10));
select n from log where n < 25 and n % 10 = 3 order by 1;
--> 3
--> 13
--> 23
select count(*) from log where n < 5 or n % 10 = 3;
--> 11
-- Searches whose operand comes from another table, or is null.
create temp table places (name text, spot point);
create index on places using gist (spot);
insert into places select 'p' || n, point(n, n * n) from generate_series(1, 300) n union all select 'nowhere', null;
--> INSERT 301
select origin, (select name from places order by spot <-> origin limit 1) from (values (point(3, 10)), (point(20, 390))) o (origin);
--> (3,10) | p3
--> (20,390) | p20
select area, name from (values (box '(0,0),(2,9)'), (null)) a (area) join places on spot <@ area order by name;
--> (2,9),(0,0) | p1
--> (2,9),(0,0) | p2
select name from places where name <> 'p1' order by point(0, 0) <-> spot offset 298;
--> p300
--> nowhere
select name from places order by spot <-> point(9, 80) limit 2 for update;
--> p9
--> p8
select count(*) from places where spot <@ any (array[box '(0,0),(2,9)', null, box '(1,1),(4,99)']);
--> 4
truncate places;
select count(*) from places where spot is null;
--> 0
