set work_mem = '8192kB';
show work_mem;
--> 8MB
set work_mem = 1;
--> ERROR 22023
set work_mem = '1 parsec';
--> ERROR 22023
set enable_seqscan = maybe;
--> ERROR 22023
set no_such_setting = 1;
--> ERROR 42704
set shared_buffers = '1GB';
--> ERROR 55P02

-- SET lasts if its transaction commits, and SET LOCAL never does.
begin;
set work_mem = '1MB';
set local random_page_cost = 1.1;
savepoint s;
set work_mem = '2MB';
rollback to s;
select current_setting('work_mem'), current_setting('random_page_cost');
--> 1MB | 1.1
commit;
select current_setting('work_mem'), current_setting('random_page_cost');
--> 1MB | 4
begin;
set work_mem = '3MB';
rollback;
select setting, unit, source, reset_val from pg_settings where name = 'work_mem';
--> 1024 | kB | session | 4096
reset all;
show work_mem;
--> 4MB

select current_setting('app.tenant', true);
--> NULL
select set_config('app.tenant', '42', false), current_setting('app.tenant');
--> 42 | 42
reset app.tenant;
show app.tenant;
-->

set search_path = "My Schema", public;
show search_path;
--> "My Schema", public
set datestyle = dmy;
show datestyle;
--> ISO, DMY
set time zone 'asia/tokyo';
select current_setting('timezone'), timestamptz '2020-01-01 00:00+00';
--> Asia/Tokyo | 2020-01-01 09:00:00+09
set time zone -7;
select current_setting('timezone'), timestamptz '2020-01-01 00:00+00';
--> <-07>+07 | 2019-12-31 17:00:00-07
set time zone 'Mars/Olympus';
--> ERROR 22023
set extra_float_digits = 0;
select 0.1::float8 + 0.2;
--> 0.3

set default_transaction_isolation = 'repeatable read';
begin;
show transaction_isolation;
--> repeatable read
set transaction isolation level read committed, read only;
select current_setting('transaction_isolation'), current_setting('transaction_read_only');
--> read committed | on
set transaction read write;
--> ERROR 25001
rollback;
show transaction_read_only;
--> off
