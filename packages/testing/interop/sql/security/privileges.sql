create role p_owner;
create role p_user;
create role p_third;
grant usage on schema public to public;
grant create on schema public to p_owner;
set role p_owner;
create table t (id serial primary key, open text, closed text check (closed <> 'bad'), n int generated always as identity);
insert into t (open, closed) values ('a', 'x'), ('b', 'y');
--> INSERT 2
grant select (id, open), insert (open), update (open) on t to p_user;

-- Columns
set role p_user;
select count(*) from t;
--> 2
select t from t;
--> ERROR 42501
select ctid from t;
--> ERROR 42501
select id from t order by closed;
--> ERROR 42501
select 1 from t a join t b using (closed);
--> ERROR 42501
select (select max(closed) from t);
--> ERROR 42501
with used as (select closed from t) select * from used;
--> ERROR 42501
select id from t order by id for update;
--> 1
--> 2
update t set open = 'c' where id = 1 returning open;
--> c
update t set open = closed;
--> ERROR 42501
update t set closed = 'z';
--> ERROR 42501
update t set open = 'c' returning closed;
--> ERROR 42501
delete from t;
--> ERROR 42501
truncate t;
--> ERROR 42501
insert into t (open) values ('needs the sequence');
--> ERROR 42501
insert into t (id, open) values (9, 'not that column');
--> ERROR 42501
explain select closed from t;
--> ERROR 42501
create temp table copied (like t);
--> ERROR 42501
select attname from pg_stats where tablename = 't';
select column_name from information_schema.columns where table_name = 't' order by 1;
--> id
--> open
set role p_owner;
grant usage on t_id_seq to p_user;
analyze t;
set role p_user;
insert into t (open) values ('an identity needs no privilege') returning id;
--> 3
select setval('t_id_seq', 50);
--> ERROR 42501
select nextval('t_n_seq');
--> ERROR 42501
insert into t (open) values ('d') on conflict (id) do update set open = excluded.closed;
--> ERROR 42501
merge into t using (select 1 as id) s on t.id = s.id when matched then delete;
--> ERROR 42501
merge into t using (select 1 as id) s on t.id = s.id when matched then update set open = 'm';
--> MERGE 1
select attname from pg_stats where tablename = 't' order by 1;
--> id
--> open

-- Only an owner alters
alter table t add x int;
--> ERROR 42501
create index on t (id);
--> ERROR 42501
drop table t;
--> ERROR 42501
comment on table t is 'mine';
--> ERROR 42501
alter sequence t_id_seq restart;
--> ERROR 42501
reindex table t;
--> ERROR 42501
create temp table child () inherits (t);
--> ERROR 42501
create policy p on t using (true);
--> ERROR 42501
grant select on t to p_third;
--> ERROR 42501
begin;
lock t;
--> ERROR 42501
rollback;

-- No cached plan skips a check
reset role;
prepare peek as select closed from t where id = 1;
create function peek() returns text language plpgsql as $$ begin return (select closed from t where id = 1); end $$;
create function peek_as_owner() returns text security definer language sql as $$ select current_user || ' ' || closed from t where id = 1 $$;
alter function peek_as_owner owner to p_owner;
execute peek;
--> x
select peek();
--> x
select closed from t where id = 1;
--> x
select closed from t where id = 2;
--> y
select closed from t where id = 3;
--> NULL
select closed from t where id = 4;
set role p_user;
execute peek;
--> ERROR 42501
select peek();
--> ERROR 42501
select closed from t where id = 5;
--> ERROR 42501
select peek_as_owner(), current_user;
--> p_owner x | p_user
do $$ begin perform peek_as_owner(); perform peek(); exception when insufficient_privilege then raise notice 'refused to %', current_user; end $$;
reset role;
begin;
grant select on t to p_user;
set local role p_user;
execute peek;
--> x
rollback;
set role p_user;
execute peek;
--> ERROR 42501
reset role;

-- Functions
revoke execute on function peek_as_owner from public;
create function escape() returns void security definer language plpgsql as $$ begin set role p_third; end $$;
create procedure nothing() language sql as 'select 1';
revoke all on procedure nothing from public;
revoke execute on function pg_catalog.initcap(text) from public;
select escape();
--> ERROR 42501
set role p_user;
select peek_as_owner();
--> ERROR 42501
call nothing();
--> ERROR 42501
select initcap('a');
--> ERROR 42501
create or replace function pg_temp.safe(int) returns bool leakproof language sql as 'select true';
--> ERROR 42501
reset role;
grant execute on function pg_catalog.initcap(text) to public;
select proname, proacl from pg_proc where proname in ('peek', 'peek_as_owner', 'nothing') order by 1;
--> nothing | {postgres=X/postgres}
--> peek | NULL
--> peek_as_owner | {p_owner=X/p_owner}

-- Views and rules act as their owners
set role p_owner;
create view v as select id, closed from t;
create view invoked with (security_invoker) as select id, closed from t;
create view above as select * from invoked;
create table log (what text);
create rule noted as on delete to v do instead insert into log values (old.closed);
grant all on v, invoked, above to p_user;
set role p_user;
select * from v where id = 1;
--> 1 | x
update v set closed = 'w' where id = 1 returning *;
--> 1 | w
delete from v where id = 1;
--> DELETE 0
select * from log;
--> ERROR 42501
select * from invoked;
--> ERROR 42501
select * from above;
--> ERROR 42501
update invoked set closed = 'w';
--> ERROR 42501
create temp view own as select closed from t;
reset role;
select * from own;
--> ERROR 42501
select * from log;
--> w
create function atomic() returns void begin atomic update v set closed = 'q'; end;
alter table log add n serial;
select relowner::regrole from pg_class where relname = 'log_n_seq';
--> p_owner
set role p_third;
select atomic();
--> ERROR 42501
select * from pg_ls_dir('.');
--> ERROR 42501
show shared_preload_libraries;
--> ERROR 42501

-- Maintenance runs as the owner
set role p_owner;
create materialized view who as select current_user::text;
reset role;
refresh materialized view who;
select * from who;
--> p_owner

-- Foreign keys
set role p_owner;
create table child (id int references t on delete cascade);
grant insert on child to p_third;
grant delete on t to p_third;
set role p_third;
insert into child values (1);
--> INSERT 1
insert into child values (77);
--> ERROR 23503
delete from t;
--> DELETE 3
reset role;
select count(*) from child;
--> 0
set role p_owner;
alter table child disable trigger all;
--> ERROR 42501
create rule prying as on delete to child do also insert into log select rolname from pg_authid;
insert into t (id) values (1);
--> INSERT 1
delete from t;
--> ERROR 42501
drop rule prying on child;
reset role;

-- Schemas and types
create schema hidden;
create table hidden.open (a int);
grant select on hidden.open to public;
create domain positive as int;
revoke usage on type positive from public;
set search_path = hidden, public;
set role p_owner;
select * from hidden.open;
--> ERROR 42501
select * from open;
--> ERROR 42P01
select current_schemas(false);
--> {public}
create table typed (a positive[]);
--> ERROR 42501
create schema mine;
--> ERROR 42501
alter table t owner to p_user;
--> ERROR 42501
reset role;
reset search_path;

-- Default privileges
alter default privileges for role p_owner grant select on tables to p_user;
alter default privileges for role p_owner in schema public grant insert on tables to p_third with grant option;
alter default privileges for role p_owner revoke execute on functions from public;
set role p_owner;
create table fresh (a int);
create function fresh() returns int return 1;
reset role;
select relacl, (select proacl from pg_proc where proname = 'fresh') from pg_class where relname = 'fresh';
--> {p_owner=arwdDxt/p_owner,p_user=r/p_owner,p_third=a*/p_owner} | {p_owner=X/p_owner}
select defaclnamespace::regnamespace, defaclobjtype, defaclacl from pg_default_acl order by 2, 1;
--> - | f | {p_owner=X/p_owner}
--> - | r | {p_owner=arwdDxt/p_owner,p_user=r/p_owner}
--> public | r | {p_third=a*/p_owner}
select grantor, grantee, privilege_type, is_grantable from information_schema.table_privileges where table_name = 'fresh' order by 2, 3;
--> p_owner | p_owner | DELETE | YES
--> p_owner | p_owner | INSERT | YES
--> p_owner | p_owner | REFERENCES | YES
--> p_owner | p_owner | SELECT | YES
--> p_owner | p_owner | TRIGGER | YES
--> p_owner | p_owner | TRUNCATE | YES
--> p_owner | p_owner | UPDATE | YES
--> p_owner | p_third | INSERT | YES
--> p_owner | p_user | SELECT | NO
select grantee, column_name, privilege_type from information_schema.column_privileges where table_name = 't' and grantee = 'p_user' order by 2, 3;
--> p_user | id | SELECT
--> p_user | open | INSERT
--> p_user | open | SELECT
--> p_user | open | UPDATE

-- Grant options
grant insert on fresh to public with grant option;
--> ERROR 0LP01
grant usage on fresh to p_user;
--> ERROR 0LP01
set role p_third;
grant insert on fresh to p_user with grant option;
set role p_user;
grant insert on fresh to p_third with grant option;
--> ERROR 0LP01
reset role;
revoke grant option for insert on fresh from p_third;
--> ERROR 2BP01
revoke grant option for insert on fresh from p_third cascade;
select relacl from pg_class where relname = 'fresh';
--> {p_owner=arwdDxt/p_owner,p_user=r/p_owner,p_third=a/p_owner}

-- Asking
select has_table_privilege('p_user', 't', 'select'), has_any_column_privilege('p_user', 't', 'select'), has_column_privilege('p_user', 't', 3::int2, 'select, update'),
  has_sequence_privilege('p_user', 't_id_seq', 'usage'), has_schema_privilege('p_user', 'public', 'create'), has_function_privilege('p_user', 'pg_ls_dir(text)', 'execute'),
  has_type_privilege('public', 'positive', 'usage'), has_language_privilege('p_user', 'sql', 'usage'), has_table_privilege('p_owner', 't', 'delete with grant option'), has_table_privilege(1::oid, 'select');
--> f | t | f | t | f | f | f | t | t | NULL
select has_table_privilege('t', 'usage');
--> ERROR 22023
select 'p_user=r*w/p_owner'::aclitem, makeaclitem(0, 'p_owner'::regrole, 'SELECT', false), acldefault('d', 'p_owner'::regrole), '{p_user=rw/p_owner}'::aclitem[] @> 'p_user=r/p_owner'::aclitem;
--> p_user=r*w/p_owner | =r/p_owner | {=Tc/p_owner,p_owner=CTc/p_owner} | t
select 'p_user=z/p_owner'::aclitem;
--> ERROR 22P02
select grantee::regrole, privilege_type, is_grantable from aclexplode('{p_user=r*w/p_owner}');
--> p_user | SELECT | t
--> p_user | UPDATE | f
grant pg_read_all_data to p_third;
set role p_third;
select count(*) from hidden.open, log;
--> 0

-- Large objects
select lo_from_bytea(4711, 'x');
--> 4711
set role p_user;
select lo_get(4711);
--> ERROR 42501
set role p_third;
grant select on large object 4711 to p_user;
set role p_user;
select lo_get(4711);
--> \x78
select lo_put(4711, 0, 'y');
--> ERROR 42501
select lo_unlink(4711);
--> ERROR 42501
reset role;
select lomowner::regrole, lomacl from pg_largeobject_metadata where oid = 4711;
--> p_third | {p_third=rw/p_third,p_user=r/p_third}

-- A new owner
alter table t drop column open;
alter table t owner to p_third;
select relname, relowner::regrole, relacl from pg_class where relname in ('t', 't_pkey', 't_id_seq') order by 1;
--> t | p_third | {p_third=arwdDxt/p_third}
--> t_id_seq | p_third | {p_third=rwU/p_third,p_user=U/p_third}
--> t_pkey | p_third | NULL
drop role p_owner;
--> ERROR 2BP01
drop owned by p_owner;
--> ERROR 2BP01
drop owned by p_user, p_third cascade;
drop owned by p_owner cascade;
drop role p_owner, p_user, p_third;
select (select count(*) from pg_default_acl), (select count(*) from pg_largeobject_metadata where oid = 4711), nspacl::text like '%p\_%' from pg_namespace where nspname = 'public';
--> 0 | 0 | f
