-- ANALYZE measures what an index is on, and the planner uses that.
create table people (id int not null, name text);
insert into people select n, case when n % 10 > 0 then 'ANN' else 'Person ' || n end from generate_series(1, 2000) n;
--> INSERT 2000
create index lowered on people (lower(name), id);
alter index lowered alter column 1 set statistics 5;
alter index lowered alter column 2 set statistics 5;
--> ERROR 0A000
alter index lowered alter column 3 set statistics 5;
--> ERROR 42703
analyze people;
select attname, most_common_vals, most_common_freqs, cardinality(histogram_bounds::text::text[]) from pg_stats where tablename = 'lowered';
--> lower | {ann} | {0.9} | 6
create function plan_of(query text) returns json language plpgsql as $$ declare plan json; begin execute 'explain (analyze, format json) ' || query into plan; return plan -> 0 -> 'Plan'; end $$;
select plan_of('select * from people where lower(name) = ''ann''') ->> 'Plan Rows';
--> 1800
-- A function that has to wait may be indexed.
create function parity(n int) returns int immutable language plpgsql as $$ begin return (select count(*) from generate_series(1, n % 2)); end $$;
create index on people using hash (parity(id)) where parity(id / 2) = 0;
insert into people values (4001, 'late');
--> INSERT 1
set enable_seqscan = off;
select count(*) from people where parity(id) = 1 and parity(id / 2) = 0;
--> 501
-- A predicate that reads no column is worked out even for an empty table.
create table empty (n int);
create index on empty (n) where 1 / parity(0) > 0;
--> ERROR 22012
-- EXPLAIN tells of the rows that an index named in vain.
create index on people using brin ((id * 2)) with (pages_per_range = 1);
select plan ->> 'Lossy Heap Blocks', (plan ->> 'Rows Removed by Index Recheck')::int > 100 from plan_of('select name from people where id * 2 = 14') plan;
--> 1 | t
-- Nearest first, across partitions.
create table spots (n int, spot point) partition by hash (n);
create table spots_0 partition of spots for values with (modulus 2, remainder 0);
create table spots_1 partition of spots for values with (modulus 2, remainder 1);
create index on spots using gist (spot);
insert into spots select n, point(n, n) from generate_series(1, 500) n;
--> INSERT 500
select n from spots order by spot <-> point(99.7, 99.7) limit 4;
--> 100
--> 99
--> 101
--> 98
select plan_of('select n from spots order by spot <-> point(9, 9) limit 4') #>> '{Plans,0,Node Type}' in ('Merge Append', 'Result');
--> t
-- REPLICA IDENTITY.
alter table people replica identity using index lowered;
--> ERROR 42809
create unique index by_name on people (id, name);
alter table people replica identity using index by_name;
--> ERROR 42809
create unique index by_id on people (id);
alter table people replica identity using index by_id;
select relreplident, (select array_agg(indexrelid::regclass) from pg_index where indisreplident) from pg_class where relname = 'people';
--> i | {by_id}
alter table people replica identity full;
select relreplident, (select count(*) from pg_index where indisreplident) from pg_class where relname = 'people';
--> f | 0
select 'B' ~<~ 'a' collate "en-x-icu", 'a '::char(3) ~>=~ 'a'::char(1), 'b' ~>~ 'b', 'b' ~<=~ 'b';
--> t | t | f | t
-- Only its owner maintains an index, or sees its statistics.
create role index_visitor;
grant usage on schema public to index_visitor;
grant select (id) on people to index_visitor;
set role index_visitor;
select brin_summarize_new_values('people_expr_idx');
--> ERROR 42501
select count(*) from pg_stats where tablename = 'lowered';
--> 0
reset role;
drop owned by index_visitor;
drop role index_visitor;
