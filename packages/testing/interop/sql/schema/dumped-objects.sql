-- Statistics objects
create table dx (a int, b text, c int, j json);
create statistics dx_all on b, a from dx;
create statistics dx_some (mcv, ndistinct) on (a + c), lower(b), c from dx;
create statistics dx_one on (a * 2) from dx;
create statistics dx_all on a, c from dx;
--> ERROR 42710
create statistics if not exists dx_all on a, c from dx;
create statistics bad on a from dx;
--> ERROR 42P17
create statistics bad on a, a from dx;
--> ERROR 42701
create statistics bad on (a + 1), (a + 1) from dx;
--> ERROR 42701
create statistics bad on a, nothing from dx;
--> ERROR 42703
create statistics bad on a, ctid from dx;
--> ERROR 0A000
create statistics bad on a, j from dx;
--> ERROR 0A000
create statistics bad (wrong) on a, b from dx;
--> ERROR 42601
create statistics bad (mcv) on (a + 1) from dx;
--> ERROR 0A000
create statistics bad on a, b from dx, dx y;
--> ERROR 0A000
create statistics bad on a, (sum(c)) from dx;
--> ERROR 42803
create view dx_view as select * from dx;
create statistics bad on a, b from dx_view;
--> ERROR 42809
drop view dx_view;
alter table dx alter a type bigint;
alter statistics dx_all set statistics 0;
alter statistics dx_all set statistics -2;
--> ERROR 22023
alter statistics if exists nothing set statistics 1;
alter statistics dx_one rename to dx_double;
alter statistics dx_double rename to dx_all;
--> ERROR 42710
comment on statistics dx_all is 'Both.';
alter table dx rename b to bee;
create table dx_copy (like dx including statistics including comments);
select stxstattarget, stxkind, pg_get_statisticsobjdef(oid), pg_get_statisticsobjdef_expressions(oid), obj_description(oid)
  from pg_statistic_ext where stxrelid = 'dx'::regclass order by stxname;
--> 0 | {d,f,m} | CREATE STATISTICS public.dx_all ON a, bee FROM dx | NULL | Both.
--> -1 | {e} | CREATE STATISTICS public.dx_double ON (a * 2) FROM dx | {"(a * 2)"} | NULL
--> -1 | {d,m,e} | CREATE STATISTICS public.dx_some (ndistinct, mcv) ON c, (a + c), lower(bee) FROM dx | {"(a + c)",lower(bee)} | NULL
select count(*) from pg_statistic_ext where stxrelid = 'dx_copy'::regclass;
--> 3
alter table dx drop c;
drop statistics dx_double, nothing;
--> ERROR 42704
drop statistics if exists dx_double, nothing;
drop table dx_copy;
select stxname from pg_statistic_ext;
--> dx_all

-- User mappings
create role dx_user;
create foreign data wrapper dx_wrapper;
create server dx_server foreign data wrapper dx_wrapper;
create user mapping for dx_user server dx_server options (password 'secret');
create user mapping for dx_user server dx_server;
--> ERROR 42710
create user mapping if not exists for dx_user server dx_server;
create user mapping for nobody server dx_server;
--> ERROR 42704
create user mapping for public server nowhere;
--> ERROR 42704
create user mapping for public server dx_server options (a '1', b '2');
alter user mapping for public server dx_server options (drop a, set b '3', add c '4');
alter user mapping for current_user server dx_server options (a '1');
--> ERROR 42704
select usename, umoptions from pg_user_mappings order by 1;
--> dx_user | {password=secret}
--> public | {b=3,c=4}
set role dx_user;
select usename, umoptions from pg_user_mappings order by 1;
--> dx_user | NULL
--> public | NULL
select * from pg_user_mapping;
--> ERROR 42501
alter user mapping for dx_user server dx_server options (drop password);
--> ERROR 42501
reset role;
grant usage on foreign server dx_server to dx_user;
set role dx_user;
select usename, umoptions from pg_user_mappings order by 1;
--> dx_user | {password=secret}
--> public | NULL
alter user mapping for user server dx_server options (set password 'new');
drop user mapping for public server dx_server;
--> ERROR 42501
reset role;
revoke usage on foreign server dx_server from dx_user;
drop role dx_user;
--> ERROR 2BP01
drop server dx_server;
--> ERROR 2BP01
drop owned by dx_user;
drop role dx_user;
drop user mapping if exists for dx_user server dx_server;
drop user mapping for current_user server dx_server;
--> ERROR 42704
drop foreign data wrapper dx_wrapper cascade;
select count(*) from pg_user_mapping;
--> 0

-- A large object's comment goes with it.
select lo_create(70001);
--> 70001
comment on large object 70001 is 'Big.';
comment on large object 70002 is 'Missing.';
--> ERROR 42704
select obj_description(70001, 'pg_largeobject');
--> Big.
select lo_unlink(70001), lo_create(70001);
--> 1 | 70001
select obj_description(70001, 'pg_largeobject'), lo_unlink(70001);
--> NULL | 1

-- Stored statements take the defaults and the indexes of the time when they run.
create table dx_late (id int, key text, n int);
create function dx_put(k text) returns void language sql begin atomic
  insert into dx_late (key) values (k) on conflict (key) do update set n = default; insert into dx_late (key, n) values (k || '1', default), (k || '2', 0) on conflict do nothing; end;
select dx_put('a');
--> ERROR 42P10
alter table dx_late alter id set default 1, alter n set default 2, add unique (key), add extra int default 3;
select dx_put('a');
--> NULL
alter table dx_late alter n set default 4;
select dx_put('a');
--> NULL
select * from dx_late order by key;
--> 1 | a | 4 | 3
--> 1 | a1 | 2 | 3
--> 1 | a2 | 0 | 3

-- How a call is spelt does not make it another expression.
select trim(key), count(*) from dx_late group by btrim(key) order by 1;
--> a | 1
--> a1 | 1
--> a2 | 1

-- A search of a catalog by key sees each change at once.
begin;
select count(*) from information_schema.columns where table_name = 'dx_late';
--> 4
alter table dx_late drop extra;
select count(*) from information_schema.columns where table_name = 'dx_late';
--> 3
select (select count(*) from pg_attribute where attrelid = c.oid and attnum > 0 and not attisdropped) from pg_class c where relname = 'dx_late';
--> 3
rollback;
select count(*) from information_schema.columns where table_name = 'dx_late';
--> 4
select count(*) from pg_class where relname = null or oid = 0;
--> 0
alter table dx_late add at date default '2024-03-04';
select column_default from information_schema.columns where table_name = 'dx_late' and column_name = 'at';
--> '2024-03-04'::date
set datestyle = german;
select column_default from information_schema.columns where table_name = 'dx_late' and column_name = 'at';
--> '04.03.2024'::date
reset datestyle;

-- What drivers call
select (information_schema._pg_expandarray(indkey)).* from pg_index where indrelid = 'dx_late'::regclass;
--> 2 | 1
select information_schema._pg_char_max_length(1043, 14), information_schema._pg_numeric_scale(1700, 393222),
  information_schema._pg_interval_type(1186, 470286338), information_schema._pg_datetime_precision(1114, -1);
--> 10 | 2 | DAY TO SECOND(2) | 6
select information_schema._pg_truetypid(a, t)::regtype from pg_attribute a join pg_type t on t.oid = atttypid
  where attrelid = 'dx_late'::regclass and attname = 'key';
--> text
select * from pg_get_keywords() where word in ('abort', 'select', 'left', 'year');
--> abort | U | t | unreserved | can be bare label
--> left | T | t | reserved (can be function or type name) | can be bare label
--> select | R | t | reserved | can be bare label
--> year | U | f | unreserved | requires AS
select * from pg_options_to_table('{a=b=c,d}');
--> a | b=c
--> d | NULL
select oidvectortypes('23 25'), nameconcatoid('a', 5), ('abc'::name)[0], ('abc'::name)[5], ('abc'::name)[64], format_type(1560, -1);
--> integer, text | a_5 | a |  | NULL | "bit"
select pg_describe_object('pg_class'::regclass, 'dx_late'::regclass, 2), pg_describe_object('pg_proc'::regclass, 'dx_put'::regproc, 0);
--> column key of table dx_late | function dx_put(text)
drop table dx, dx_late cascade;
