-- A rollback takes back each kind of change.
create table kept (id int primary key, label text);
insert into kept values (1, 'one'), (2, 'two');
--> INSERT 2
begin;
create table fleeting (a int);
truncate kept;
alter table kept rename to renamed;
alter table renamed alter id type text, drop column label;
select * from renamed;
drop table renamed;
rollback;
select * from kept order by id;
--> 1 | one
--> 2 | two
select * from fleeting;
--> ERROR 42P01
insert into kept values (1, 'again');
--> ERROR 23505

-- So does a rollback to a savepoint, and what came before it stays.
begin;
alter table kept add column first int default 1;
savepoint s;
alter table kept add column second int default 2;
drop table kept;
create table kept (other int);
rollback to s;
select * from kept order by id;
--> 1 | one | 1
--> 2 | two | 1
alter table kept add column third int default 3;
commit;
select * from kept order by id;
--> 1 | one | 1 | 3
--> 2 | two | 1 | 3

-- A failed statement leaves nothing behind.
alter table kept add column fourth int, add check (id > 1);
--> ERROR 23514
select attname from pg_attribute where attrelid = 'kept'::regclass and attnum > 0 order by attnum;
--> id
--> label
--> first
--> third

-- Two tables can trade names.
create table other (x int);
begin;
alter table kept rename to swap;
alter table other rename to kept;
alter table swap rename to other;
commit;
select count(*) from kept;
--> 0
select count(*) from other;
--> 2

-- Temporary tables hide others, and obey ON COMMIT.
create temp table other (y int) on commit delete rows;
begin;
insert into other values (1);
--> INSERT 1
select * from other;
--> 1
create temp table brief (a int) on commit drop;
commit;
select * from other;
select count(*) from public.other;
--> 2
select * from brief;
--> ERROR 42P01
create view sees_temporary as select * from other;
select relpersistence from pg_class where relname = 'sees_temporary';
--> t
create temp table public.bad (a int);
--> ERROR 42P16

begin read only;
create table bad (a int);
--> ERROR 25006
rollback;

-- A table cannot change under the session's own cursor, until that has been held over a commit.
begin;
declare reading cursor for select * from kept;
alter table kept add column late int;
--> ERROR 55006
rollback;
declare held cursor with hold for select * from kept;
drop table kept;
fetch all from held;
