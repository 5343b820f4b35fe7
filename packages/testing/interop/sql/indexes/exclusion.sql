create table bookings (id int primary key, room int, during int4range, cancelled bool default false, exclude using gist (room with =, during with &&));
--> ERROR 42704
create extension btree_gist;
create table bookings (id int primary key, room int, during int4range, cancelled bool default false, exclude using gist (room with =, during with &&) where (not cancelled));
insert into bookings values (1, 1, '[1,5)'), (2, 1, '[5,9)'), (3, 2, '[1,9)'), (4, null, '[1,9)'), (5, null, '[1,9)'), (6, 1, 'empty');
--> INSERT 6
insert into bookings values (7, 1, '[4,6)');
--> ERROR 23P01
insert into bookings values (7, 3, '[4,6)'), (8, 3, '[5,7)');
--> ERROR 23P01
insert into bookings values (7, 1, '[4,6)', true);
--> INSERT 1
update bookings set cancelled = false where id = 7;
--> ERROR 23P01
update bookings set during = '[0,4)' where id = 1;
--> UPDATE 1
update bookings set id = id + 10;
--> UPDATE 7
insert into bookings values (1, 2, '[2,3)'), (2, 2, '[9,12)'), (3, 2, '[10,11)') on conflict do nothing returning id;
--> 2
insert into bookings values (4, 2, '[2,3)') on conflict on constraint bookings_room_during_excl do nothing;
--> INSERT 0
insert into bookings values (4, 2, '[2,3)') on conflict on constraint bookings_room_during_excl do update set room = 9;
--> ERROR 42809
insert into bookings values (4, 2, '[2,3)') on conflict (id) do nothing;
--> ERROR 23P01
select conname, contype, conkey, conexclop, pg_get_constraintdef(oid) from pg_constraint where conrelid = 'bookings'::regclass order by 1;
--> bookings_pkey | p | {1} | NULL | PRIMARY KEY (id)
--> bookings_room_during_excl | x | {2,3} | {96,3888} | EXCLUDE USING gist (room WITH =, during WITH &&) WHERE ((NOT cancelled))
select indisexclusion, indisunique from pg_index where indexrelid = 'bookings_room_during_excl'::regclass;
--> t | f
drop index bookings_room_during_excl;
--> ERROR 2BP01
reindex table bookings;
reindex index concurrently bookings_room_during_excl;
--> ERROR 0A000
alter table bookings alter room type bigint;
insert into bookings values (4, 2, '[2,3)');
--> ERROR 23P01
alter table bookings alter room type int using 1;
--> ERROR 23P01
create table more (like bookings including all);
insert into more values (1, 1, '[1,2)'), (2, 1, '[1,2)');
--> ERROR 23P01
-- Rows that are there already.
alter table bookings add constraint alone exclude using gist (during with &&);
--> ERROR 23P01
alter table bookings drop constraint bookings_room_during_excl;
insert into bookings values (4, 2, '[2,3)');
--> INSERT 1
-- Other methods and operators.
create table cages (cage int, animal text, exclude using gist (cage with =, animal with <>));
insert into cages values (1, 'zebra'), (1, 'zebra'), (2, 'lion');
--> INSERT 3
insert into cages values (1, 'lion');
--> ERROR 23P01
create table names (name varchar(20), exclude using hash (lower(name) with =));
insert into names values ('Ann'), ('ANN');
--> ERROR 23P01
create table discs (c circle, exclude using gist (c with &&));
insert into discs values ('<(0,0),1>'), ('<(1.9,1.9),1>');
--> INSERT 2
insert into discs values ('<(1,0),1>');
--> ERROR 23P01
create table nets (net cidr, exclude using spgist (net with &&));
insert into nets values ('10.0.0.0/8'), ('10.1.0.0/16');
--> ERROR 23P01
create table bad (a int4range, exclude using gist (a with @>));
--> ERROR 42809
create table bad (a int[], exclude using gin (a with &&));
--> ERROR 0A000
create table bad (a int, exclude (a with <>));
--> ERROR 42809
create table bad (a int, exclude (a with &&));
--> ERROR 42883
create table bad (a int, exclude (a with =)) partition by range (a);
--> ERROR 0A000
-- Put off until the statement's end, or the transaction's.
create table seats (n int, note text, exclude (n with =) deferrable);
insert into seats values (1), (2), (3);
--> INSERT 3
update seats set n = n + 1;
--> UPDATE 3
insert into seats values (2) on conflict do nothing;
--> ERROR 55000
begin;
set constraints all deferred;
insert into seats values (2, 'new');
--> INSERT 1
delete from seats where n = 2 and note is null;
--> DELETE 1
insert into seats values (3, 'brief');
--> INSERT 1
delete from seats where note = 'brief';
--> DELETE 1
commit;
begin;
set constraints seats_n_excl deferred;
insert into seats values (4, 'twice');
--> INSERT 1
update seats set note = 'still' where note = 'twice';
--> UPDATE 1
commit;
--> ERROR 23P01
select * from seats order by 1;
--> 2 | new
--> 3 | NULL
--> 4 | NULL
