create sequence s start 5 increment 2 maxvalue 9;
select currval('s');
--> ERROR 55000
select nextval('s'), nextval('s'), nextval('s'), currval('s'), lastval();
--> 5 | 7 | 9 | 9 | 9
select nextval('s');
--> ERROR 2200H
alter sequence s cycle;
select nextval('s');
--> 1
select setval('s', 10);
--> ERROR 22003
select setval('s', 3, false), nextval('s');
--> 3 | 3
select last_value, is_called from s;
--> 3 | t

-- Values are never handed out twice, but a restart can be rolled back.
begin;
select nextval('s');
--> 5
rollback;
begin;
alter sequence s restart with 1;
select nextval('s');
--> 1
rollback;
select nextval('s');
--> 7

create sequence down as smallint increment -1 cache 10;
select nextval('down'), nextval('down'), (select last_value from pg_sequences where sequencename = 'down') <= 0;
--> -1 | -2 | t
alter sequence down as integer;
select data_type, start_value, min_value, max_value, cache_size, last_value from pg_sequences where sequencename = 'down';
--> integer | -1 | -2147483648 | -1 | 10 | -10

create sequence bad increment 0;
--> ERROR 22023
create sequence bad minvalue 5 maxvalue 5;
--> ERROR 22023
create sequence bad start 0;
--> ERROR 22023
create sequence bad as text;
--> ERROR 22023
create sequence bad as smallint maxvalue 100000;
--> ERROR 22023
create sequence bad cycle no cycle;
--> ERROR 42601

create table owner (id int);
alter sequence s owned by owner.id;
select nextval('owner');
--> ERROR 42809
drop table owner;
select nextval('s');
--> ERROR 42P01
