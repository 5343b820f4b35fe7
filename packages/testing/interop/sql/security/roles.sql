-- Attributes
create role r_admin createrole login connection limit 3 valid until '2040-01-01 00:00+00';
create user r_ann password 'secret';
create group r_staff with user r_ann admin r_admin;
create role r_ann;
--> ERROR 42710
create role pg_mine;
--> ERROR 42939
create role r_bad connection limit -2;
--> ERROR 22023
create role r_bad login nologin;
--> ERROR 42601
select rolname, rolsuper, rolinherit, rolcreaterole, rolcanlogin, rolconnlimit, rolpassword, rolvaliduntil from pg_roles where rolname like 'r\_%' order by 1;
--> r_admin | f | t | t | t | 3 | ******** | 2040-01-01 00:00:00+00
--> r_ann | f | t | f | t | -1 | ******** | NULL
--> r_staff | f | t | f | f | -1 | ******** | NULL
select rolpassword ~ '^SCRAM-SHA-256\$4096:.{24}\$.{44}:.{44}$' from pg_authid where rolname = 'r_ann';
--> t
set password_encryption = md5;
alter role r_ann password 'secret';
select passwd from pg_shadow where usename = 'r_ann';
--> md5fdb8597215bf3f96fa2c56068cc63cb0
alter role r_ann rename to r_anne;
select passwd from pg_shadow where usename = 'r_anne';
--> NULL
alter role r_anne rename to r_ann;
select rolname from pg_roles where rolname like 'pg\_%' order by 1;
--> pg_checkpoint
--> pg_database_owner
--> pg_execute_server_program
--> pg_monitor
--> pg_read_all_data
--> pg_read_all_settings
--> pg_read_all_stats
--> pg_read_server_files
--> pg_signal_backend
--> pg_stat_scan_tables
--> pg_write_all_data
--> pg_write_server_files
select groname, grolist::regrole[]::text[] @> '{r_ann}' from pg_group where groname = 'r_staff';
--> r_staff | t
select pg_has_role('pg_monitor', 'pg_read_all_stats', 'usage'), pg_has_role('r_admin', 'r_staff', 'member with admin option'), pg_has_role('r_ann', 'r_staff', 'member with admin option');
--> t | t | f

-- CREATEROLE is not superuser
set session authorization r_admin;
show is_superuser;
--> off
create role r_bob;
create role r_root superuser;
--> ERROR 42501
alter role r_bob bypassrls;
--> ERROR 42501
alter role postgres password 'x';
--> ERROR 42501
grant postgres to r_bob;
--> ERROR 42501
drop role r_admin;
--> ERROR 55006
select count(*) from pg_authid;
--> ERROR 42501

-- An ordinary role
set session authorization r_ann;
create role r_other;
--> ERROR 42501
alter role r_ann password 'new';
alter role r_ann createdb;
--> ERROR 42501
grant r_staff to r_bob;
--> ERROR 42501
alter role r_ann set work_mem = '9MB';
alter role r_bob set work_mem = '9MB';
--> ERROR 42501
alter role r_ann set session_replication_role = replica;
--> ERROR 42501
set session_replication_role = replica;
--> ERROR 42501
select set_config('role', 'r_bob', false);
--> ERROR 42501
set role r_nobody;
--> ERROR 22023
create database r_base;
--> ERROR 42501
create extension pageinspect;
--> ERROR 3F000
checkpoint;
--> ERROR 42501
select pg_read_file('PG_VERSION');
--> ERROR 42501
select pg_switch_wal();
--> ERROR 42501
select lo_import('PG_VERSION');
--> ERROR 42501
copy (select 1) to '/nowhere/file';
--> ERROR 42501
create function pg_temp.alias(text) returns bytea language internal as 'byteain';
--> ERROR 42501
select * from information_schema.enabled_roles order by 1;
--> r_ann
--> r_staff
select * from information_schema.applicable_roles order by 1, 2;
--> r_ann | r_staff | NO

-- The role follows transactions, and RESET ALL leaves it alone
begin;
set role r_staff;
savepoint s;
reset role;
rollback to s;
select current_user, session_user;
--> r_staff | r_ann
rollback;
select current_user;
--> r_ann
set role r_staff;
reset all;
select current_user;
--> r_staff
discard all;
select current_user, session_user, current_setting('is_superuser');
--> postgres | postgres | on
grant set on parameter session_replication_role to r_ann;
set role r_ann;
set session_replication_role = origin;
reset role;
select rolconfig from pg_roles where rolname = 'r_ann';
--> {work_mem=9MB}
drop role r_ann;
--> ERROR 2BP01
revoke all on parameter session_replication_role from r_ann;
begin;
drop role r_ann;
rollback;
alter group r_staff drop user r_ann;
select member::regrole, admin_option from pg_auth_members where roleid = 'r_staff'::regrole;
--> r_admin | t
comment on role r_ann is 'a person';
select shobj_description('r_ann'::regrole, 'pg_authid');
--> a person
drop role if exists r_admin, r_ann, r_bob, r_staff, r_nobody;
drop role pg_monitor;
--> ERROR 2BP01
select count(*) from pg_db_role_setting;
--> 0
