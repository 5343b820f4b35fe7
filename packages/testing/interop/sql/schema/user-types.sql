-- Enums sort by position, wherever a label was added.
create type size as enum ('small', 'large');
alter type size add value 'medium' before 'large';
alter type size add value 'small';
--> ERROR 42710
alter type size rename value 'large' to 'big';
select enum_range(null::size), 'medium'::size < 'big', enum_first(null::size);
--> {small,medium,big} | t | small
select 'huge'::size;
--> ERROR 22P02
begin;
alter type size add value 'huge';
select 'huge'::size;
--> ERROR 55P04
rollback;

-- Domains check values wherever they are made.
create domain positive as int default 1 check (value > 0);
create domain digit as positive not null check (value < 10);
select 5::digit, null::positive;
--> 5 | NULL
select 0::digit;
--> ERROR 23514
select 10::digit;
--> ERROR 23514
select null::digit;
--> ERROR 23502
select '{1,0}'::positive[];
--> ERROR 23514
create table counts (n positive, d digit);
insert into counts default values returning *;
--> 1 | 1
insert into counts values (null, 7);
--> INSERT 1
alter domain positive set not null;
--> ERROR 23502
alter domain positive add constraint even check (value % 2 = 0);
--> ERROR 23514
alter domain positive add constraint even check (value % 2 = 0) not valid;
insert into counts values (3, 2);
--> ERROR 23514
alter domain positive drop constraint even;
alter domain positive set default 4;
insert into counts (d) values (2) returning n;
--> 4
alter table counts add column other digit default 0;
--> ERROR 23514
create domain bad as int unique;
--> ERROR 42601
drop domain size;
--> ERROR 42809

-- Stored composites follow added and dropped attributes.
create type point2 as (x int, y int);
create table shapes (corner point2);
insert into shapes values ('(1,2)');
--> INSERT 1
alter type point2 add attribute label text, drop attribute x;
alter type point2 rename attribute y to height;
insert into shapes values (row(3, 'top'));
--> INSERT 1
select corner, (corner).height from shapes order by corner;
--> (2,) | 2
--> (3,top) | 3
alter type point2 alter attribute height type text;
--> ERROR 0A000
alter type point2 add attribute inner_point point2;
--> ERROR 42P16
select * from point2;
--> ERROR 42809

create collation german (provider = icu, locale = 'de');
create table words (word text collate german);
insert into words values ('Zebra'), ('Äpfel'), ('apfel');
--> INSERT 3
select word from words order by word;
--> apfel
--> Äpfel
--> Zebra
select word from words order by word collate "C";
--> Zebra
--> apfel
--> Äpfel
drop collation german;
--> ERROR 2BP01

-- Stored expressions keep to their attributes when others come and go.
create type span as (unit text, low int, high int);
create table spans (s span check ((s).low <= (s).high));
create view widths as select (s).high - (s).low as width, row('m', 0, (s).high)::span as from_zero, spans as whole from spans;
insert into spans values (row('m', 2, 7));
--> INSERT 1
alter type span drop attribute unit, add attribute note text;
alter table spans add column extra int default 1;
insert into spans values (row(9, 1, 'backwards'));
--> ERROR 23514
select width, from_zero, whole from widths;
--> 5 | (0,7,) | ("(2,7,)",1)
alter type span drop attribute low;
--> ERROR 2BP01

-- A view that groups by a primary key holds on to it.
create table keyed (id int primary key, label text, tag text generated always as (id || '#') stored);
create view labels as select label from keyed group by id;
alter table keyed drop constraint keyed_pkey;
--> ERROR 2BP01
