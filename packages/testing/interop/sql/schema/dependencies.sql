create schema app create view cheap as select * from products where price < 5 create table products (id serial, price int);
insert into app.products (price) values (1), (10);
--> INSERT 2
select * from cheap;
--> ERROR 42P01
set search_path = app, public;
create view cheapest (lowest) as select min(price) from cheap;
select * from cheapest;
--> 1
select current_schema(), current_schemas(true), 'cheap'::regclass;
--> app | {pg_catalog,app,public} | cheap

-- Views follow renaming, and hold on to what they read.
alter table products rename price to cost;
alter table products rename to goods;
select * from cheapest;
--> 1
drop table goods;
--> ERROR 2BP01
alter table goods drop column cost;
--> ERROR 2BP01
alter table goods alter cost type bigint;
--> ERROR 0A000
create or replace view cheapest as select 'x'::text as lowest;
--> ERROR 42P16
create or replace view cheapest as select min(price) as lowest, count(*) from cheap;
select * from cheapest;
--> 1 | 1
drop table cheap;
--> ERROR 42809
alter table goods drop column cost cascade;
select relname from pg_class where relnamespace = 'app'::regnamespace order by 1;
--> goods
--> products_id_seq

-- A sequence goes with its column, and a default holds on to its sequence.
create table public.borrower (n int default nextval('products_id_seq'));
drop table goods;
--> ERROR 2BP01
alter table goods set schema public;
reset search_path;
select pg_get_expr(adbin, adrelid) from pg_attrdef where adrelid = 'borrower'::regclass;
--> nextval('products_id_seq'::regclass)
drop table goods cascade;
insert into borrower default values returning n;
--> NULL

-- Dropping a type drops the columns that have it.
create type app.mood as enum ('sad', 'glad');
create domain app.good_mood as app.mood check (value <> 'sad');
create table people (name text, moods app.mood[], best app.good_mood);
insert into people values ('ann', '{sad}', 'glad');
--> INSERT 1
select format_type(atttypid, atttypmod) from pg_attribute where attrelid = 'people'::regclass and attnum > 0 order by attnum;
--> text
--> app.mood[]
--> app.good_mood
drop type app.mood;
--> ERROR 2BP01
drop schema app;
--> ERROR 2BP01
drop schema app cascade;
select * from people;
--> ann
drop type people;
--> ERROR 2BP01
drop type int4;
--> ERROR 2BP01
drop table if exists app.goods, people;

comment on table borrower is 'Takes numbers.';
comment on column borrower.n is 'A number.';
select obj_description('borrower'::regclass, 'pg_class'), col_description('borrower'::regclass, 1);
--> Takes numbers. | A number.
comment on table borrower is null;
select obj_description('borrower'::regclass, 'pg_class');
--> NULL

-- A serial column's own default does not keep its sequence from going with it.
create table numbered (id serial, other int);
alter table numbered drop column id;
select to_regclass('numbered_id_seq');
--> NULL
