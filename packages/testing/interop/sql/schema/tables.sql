-- Defaults and constraints, with the names that PostgreSQL gives them.
create table orders (id serial primary key, code varchar(8) not null unique, qty int default 1 check (qty > 0), note text, check (qty < 100 or note is not null)) with (fillfactor = 80);
insert into orders (code) values ('a'), ('b') returning *;
--> 1 | a | 1 | NULL
--> 2 | b | 1 | NULL
insert into orders (code) values ('a');
--> ERROR 23505
insert into orders (code, qty) values ('c', 0);
--> ERROR 23514
insert into orders (code, qty) values ('c', 200);
--> ERROR 23514
insert into orders (qty) values (1);
--> ERROR 23502
select conname, contype, pg_get_constraintdef(oid) from pg_constraint where conrelid = 'orders'::regclass order by 1;
--> orders_check | c | CHECK (((qty < 100) OR (note IS NOT NULL)))
--> orders_code_key | u | UNIQUE (code)
--> orders_pkey | p | PRIMARY KEY (id)
--> orders_qty_check | c | CHECK ((qty > 0))
select relname, relkind, reloptions from pg_class where relname like 'orders%' order by 1;
--> orders | r | {fillfactor=80}
--> orders_code_key | i | NULL
--> orders_id_seq | S | NULL
--> orders_pkey | i | NULL

-- What cannot be a table.
create table orders (a int);
--> ERROR 42P07
create table if not exists orders (a int);
create table bad (a int, a int);
--> ERROR 42701
create table bad (xmin int);
--> ERROR 42701
create table bad (a record);
--> ERROR 42P16
create table bad (a nosuchtype);
--> ERROR 42704
create table bad (a int primary key, b int primary key);
--> ERROR 42P16
create table bad (a int, primary key (b));
--> ERROR 42703
create table bad (a int default 1 default 2);
--> ERROR 42601
create table bad (a int null not null);
--> ERROR 42601
create table bad (a int default 'x');
--> ERROR 22P02
create table bad (a int default true);
--> ERROR 42804
create table bad (a int, b int default a);
--> ERROR 0A000
create table bad (a int check (a));
--> ERROR 42804
create table bad (a int check (a > (select 1)));
--> ERROR 0A000
create table bad (a int) with (fillfactor = 5);
--> ERROR 22023
create table bad (a int) with (colour = red);
--> ERROR 22023
create table nowhere.bad (a int);
--> ERROR 3F000
create table pg_catalog.bad (a int);
--> ERROR 42501
create table bad (a int) on commit drop;
--> ERROR 42P16

-- Indexes on columns and expressions, partial and covering.
create index on orders (lower(code), qty desc) include (note) where qty > 1;
create unique index orders_parity on orders ((qty % 2));
--> ERROR 23505
create unique index orders_note on orders (note) nulls not distinct;
--> ERROR 23505
create unique index orders_big on orders (qty) where qty > 1;
insert into orders (code, qty) values ('d', 1), ('e', 2);
--> INSERT 2
insert into orders (code, qty) values ('f', 2);
--> ERROR 23505
create index on orders ((random()));
--> ERROR 42P17
create index on orders (nothing);
--> ERROR 42703
select indexdef from pg_indexes where tablename = 'orders' order by indexname;
--> CREATE UNIQUE INDEX orders_big ON public.orders USING btree (qty) WHERE (qty > 1)
--> CREATE UNIQUE INDEX orders_code_key ON public.orders USING btree (code)
--> CREATE INDEX orders_lower_qty_note_idx ON public.orders USING btree (lower((code)::text), qty DESC) INCLUDE (note) WHERE (qty > 1)
--> CREATE UNIQUE INDEX orders_pkey ON public.orders USING btree (id)
drop index orders_pkey;
--> ERROR 2BP01
drop index orders_big;
drop index orders_big;
--> ERROR 42704
drop table orders_lower_qty_note_idx;
--> ERROR 42809

-- Identity and generated columns.
create table items (id int generated always as identity (start 10 increment 5), price numeric(6, 2), gross numeric generated always as (price * 1.2) stored);
insert into items (price) values (10), (2.5) returning *;
--> 10 | 10.00 | 12.000
--> 15 | 2.50 | 3.000
insert into items (id) values (1);
--> ERROR 428C9
insert into items (id, price) overriding system value values (1, 1) returning *;
--> 1 | 1.00 | 1.200
update items set price = price * 2 where id = 10 returning gross;
--> 24.000
update items set gross = 1;
--> ERROR 428C9
select pg_get_serial_sequence('items', 'id');
--> public.items_id_seq
drop sequence items_id_seq;
--> ERROR 2BP01
create table bad (a int generated always as (a + 1) stored);
--> ERROR 42P17
create table bad (a float8 generated always as (random()) stored);
--> ERROR 42P17
create table bad (a text generated always as identity);
--> ERROR 22023

-- Copies of a table's shape and of its rows.
alter table orders drop column note;
create table orders_copy (extra int, like orders including all);
insert into orders_copy (code, qty) values ('a', 0);
--> ERROR 23514
insert into orders_copy (code) values ('a') returning code, qty;
--> a | 1
select indexdef from pg_indexes where tablename = 'orders_copy' order by indexname;
--> CREATE UNIQUE INDEX orders_copy_code_key ON public.orders_copy USING btree (code)
--> CREATE UNIQUE INDEX orders_copy_pkey ON public.orders_copy USING btree (id)
create table squares (n) as select g, g * g as square from generate_series(1, 1000) g;
select count(n), sum(square) from squares;
--> 1000 | 333833500
select n into few from squares where n < 3;
create temp table few as select n + 10 as n from few;
select n from few order by n;
--> 11
--> 12
create table empty as select * from squares with no data;
select count(*) from empty;
--> 0

-- TRUNCATE.
truncate items, squares restart identity;
insert into items (price) values (1) returning id;
--> 10
select count(*) from squares;
--> 0
