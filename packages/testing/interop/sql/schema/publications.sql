create table a (id int primary key, n int, note text, twice int generated always as (n * 2) stored);
create table heir () inherits (a);
create table keyless (n int);
create unlogged table scratch (n int);
create view v as select 1;
create schema outpost;
create table outpost.t (id int primary key);
create table root (id int primary key, n int) partition by range (id);
create table leaf partition of root for values from (0) to (10);

create publication everything for all tables with (publish = 'insert, truncate');
create publication some_rows for table only a (id, n) where (id > 5);
create publication family for table a, root, tables in schema outpost;
create publication by_root for table root where (id < 5) with (publish_via_partition_root);
select pubname, puballtables, pubinsert, pubupdate, pubdelete, pubtruncate, pubviaroot from pg_publication order by 1;
--> by_root | f | t | t | t | t | t
--> everything | t | t | f | f | t | f
--> family | f | t | t | t | t | f
--> some_rows | f | t | t | t | t | f
select * from pg_publication_tables order by 1, 2, 3;
--> by_root | public | root | {id,n} | (id < 5)
--> everything | outpost | t | {id} | NULL
--> everything | public | a | {id,n,note,twice} | NULL
--> everything | public | heir | {id,n,note,twice} | NULL
--> everything | public | keyless | {n} | NULL
--> everything | public | leaf | {id,n} | NULL
--> family | outpost | t | {id} | NULL
--> family | public | a | {id,n,note,twice} | NULL
--> family | public | heir | {id,n,note,twice} | NULL
--> family | public | leaf | {id,n} | NULL
--> some_rows | public | a | {id,n} | (id > 5)
select prrelid::regclass::text, pg_get_expr(prqual, prrelid), prattrs from pg_publication_rel order by 1, 2;
--> a | (id > 5) | 1 2
--> a | NULL | NULL
--> heir | NULL | NULL
--> root | (id < 5) | NULL
--> root | NULL | NULL
select pnnspid::regnamespace from pg_publication_namespace;
--> outpost
select pg_relation_is_publishable('a'), pg_relation_is_publishable('scratch'), pg_relation_is_publishable('pg_class');
--> t | f | f

-- What cannot be published.
create publication family;
--> ERROR 42710
create publication p for table scratch;
--> ERROR 22023
create publication p for table v;
--> ERROR 22023
create publication p for table pg_class;
--> ERROR 22023
create publication p for table missing;
--> ERROR 42P01
create publication p for tables in schema missing;
--> ERROR 3F000
create publication p for tables in schema pg_catalog;
--> ERROR 22023
create publication p for table a (missing);
--> ERROR 42703
create publication p for table a (id, id);
--> ERROR 42710
create publication p for table a (twice);
--> ERROR 42P10
create publication p for table a (id), tables in schema outpost;
--> ERROR 22023
create publication p for table a where (random() > 0.5);
--> ERROR 0A000
create publication p for table a where (n);
--> ERROR 42804
create publication p for table a where (id in (select 1));
--> ERROR 0A000
create publication p for table a where (id > 1), a;
--> ERROR 42710
create publication p for table root where (id > 1);
--> ERROR 22023
create publication p with (publish = 'select');
--> ERROR 42601
create publication p with (colour = 'red');
--> ERROR 42601
alter publication by_root set (publish_via_partition_root = false);
--> ERROR 22023
alter publication everything add table a;
--> ERROR 55000
alter publication family add table a;
--> ERROR 42710
alter publication family drop table keyless;
--> ERROR 42704
alter table outpost.t set unlogged;
alter table heir set unlogged;
--> ERROR 55000

-- A subscriber must be able to tell which row has changed.
update keyless set n = 1;
--> UPDATE 0
alter publication some_rows add table keyless;
update keyless set n = 1;
--> ERROR 55000
delete from keyless;
--> ERROR 55000
alter table keyless replica identity full;
delete from keyless;
--> DELETE 0
alter publication some_rows set table only a where (n > 0);
update only a set n = 1;
--> ERROR 42P10
insert into a values (1) on conflict (id) do update set n = 1;
--> ERROR 42P10
alter publication some_rows set table only a (n);
delete from only a;
--> ERROR 42P10
alter publication some_rows set (publish = 'insert');
delete from only a;
--> DELETE 0

-- A member goes with its table, and holds on to its columns.
alter table a drop n cascade;
alter publication family drop tables in schema outpost;
drop table root;
alter publication family rename to kin;
comment on publication kin is 'related';
select pubname, obj_description(oid, 'pg_publication') from pg_publication order by 1;
--> by_root | NULL
--> everything | NULL
--> kin | related
--> some_rows | NULL
select pubname, tablename from pg_publication_tables where pubname <> 'everything' order by 1, 2;
--> kin | a
--> kin | heir

create role publisher;
set role publisher;
create publication p;
--> ERROR 42501
drop publication kin;
--> ERROR 42501
reset role;
alter publication kin owner to publisher;
drop role publisher;
--> ERROR 2BP01
drop owned by publisher;
drop role publisher;
drop publication if exists everything, some_rows, by_root, kin;
select count(*) from pg_publication_rel;
--> 0
drop schema outpost cascade;
