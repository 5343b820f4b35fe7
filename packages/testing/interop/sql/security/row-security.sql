create role s_owner;
create role s_ann;
create role s_bob;
create role s_auditor bypassrls;
grant all on schema public to public;
create function spy(text) returns bool language plpgsql cost 0.0001 as $$ begin raise notice 'saw %', $1; return true; end $$;
set role s_owner;
create table doc (id int primary key, author name default current_user, body text, level int default 0);
insert into doc values (1, 's_ann', 'ann one', 0), (2, 's_ann', 'ann secret', 5), (3, 's_bob', 'bob one', 0);
--> INSERT 3
create table note (doc int references doc on delete cascade, body text);
insert into note values (1, 'n1'), (3, 'n3');
--> INSERT 2
grant all on doc, note to public;
alter table doc enable row level security;

-- Without a policy nothing is let through
set role s_ann;
select * from doc;
insert into doc values (9);
--> ERROR 42501
select row_security_active('doc');
--> t
set role s_owner;
create policy own on doc using (author = current_user);
create policy low on doc as restrictive to s_ann using (level < 3) with check (level < 4);
create policy own on doc using (true);
--> ERROR 42710
create policy wrong on doc for select with check (true);
--> ERROR 42601
create policy wrong on doc for insert using (true);
--> ERROR 42601
create policy wrong on doc using (count(*) > 0);
--> ERROR 42803
create policy wrong on doc using (id);
--> ERROR 42804
select policyname, permissive, roles, cmd, qual, with_check from pg_policies order by 1;
--> low | RESTRICTIVE | {s_ann} | ALL | (level < 3) | (level < 4)
--> own | PERMISSIVE | {public} | ALL | (author = CURRENT_USER) | NULL
select count(*) from doc;
--> 3

-- No function sees a hidden row
set role s_ann;
select id from doc where spy(body);
--> 1
select id from doc where 1 / (level - 5) = 0;
--> 1
select id from (select * from doc offset 0) d where spy(body);
--> 1
select d.id from note n join doc d on d.id = n.doc and spy(d.body || n.body);
--> 1
select n.body, d.id from note n left join doc d on d.id = n.doc and spy(d.body) order by 1;
--> n1 | 1
--> n3 | NULL
select n.body, d.id from note n full join doc d on d.id = n.doc order by 1;
--> n1 | 1
--> n3 | NULL
select body from note where exists (select from doc where id = doc and spy(doc.body));
--> n1
select max(id), count(*) from doc;
--> 1 | 1
select max(id) from doc;
--> 1
select id from doc where ctid = '(0,3)';
update doc set body = body where spy(body) returning id;
--> 1
delete from doc where spy(body) and id > 1;
--> DELETE 0
select id from doc for update;
--> 1

-- New rows
insert into doc values (4, 's_bob');
--> ERROR 42501
insert into doc values (3, 's_bob');
--> ERROR 42501
insert into doc (id, level) values (4, 4);
--> ERROR 42501
insert into doc (id, level) values (4, 3) returning id;
--> ERROR 42501
insert into doc (id, level) values (4, 3);
--> INSERT 1
insert into doc (id) values (3);
--> ERROR 23505
update doc set author = 's_bob';
--> ERROR 42501
update doc set level = 3 where id = 1;
--> ERROR 42501
insert into doc (id) values (3) on conflict (id) do nothing;
--> INSERT 0
insert into doc (id) values (3) on conflict (id) do update set body = 'taken';
--> ERROR 42501
insert into doc (id) values (1) on conflict (id) do update set author = 's_bob';
--> ERROR 42501
insert into doc values (1, 's_bob') on conflict (id) do update set body = 'x';
--> ERROR 42501
insert into doc (id) values (1) on conflict (id) do update set body = 'again' returning *;
--> 1 | s_ann | again | 0

-- A foreign key sees every row
insert into note values (3, 'about a hidden one');
--> INSERT 1

-- MERGE
set role s_owner;
create policy read_all on doc for select to s_bob using (true);
set role s_bob;
merge into doc using (values (1)) s (id) on doc.id = s.id when matched then update set body = 'x';
--> ERROR 42501
merge into doc using (values (1)) s (id) on doc.id = s.id when matched then delete;
--> ERROR 42501
merge into doc using (values (3)) s (id) on doc.id = s.id when matched then update set author = 's_ann';
--> ERROR 42501
merge into doc using (values (8)) s (id) on doc.id = s.id when not matched then insert values (s.id, 's_ann');
--> ERROR 42501
merge into doc using (values (3), (8)) s (id) on doc.id = s.id when matched then update set body = 'merged' when not matched then insert values (s.id);
--> MERGE 2
select id from doc order by id;
--> 1
--> 2
--> 3
--> 4
--> 8
select id from doc order by id for share;
--> 3
--> 8

-- One plan is not another role's
prepare seen as select array_agg(id order by id) from doc;
execute seen;
--> {1,2,3,4,8}
set role s_ann;
execute seen;
--> {1}
set row_security = off;
execute seen;
--> ERROR 42501
set role s_auditor;
execute seen;
--> {1,2,3,4,8}
reset row_security;
set role s_owner;
execute seen;
--> {1,2,3,4,8}
alter table doc force row level security;
execute seen;
--> NULL
alter table doc no force row level security;

-- A view brings its owner's policies
set role s_bob;
create view by_bob as select id, body from doc;
create view by_caller with (security_invoker) as select id from doc;
grant all on by_bob, by_caller to s_ann;
set role s_ann;
select id from by_bob order by 1;
--> 1
--> 2
--> 3
--> 4
--> 8
select id from by_caller order by 1;
--> 1
update by_bob set body = 'through' returning id;
--> 1
--> 2
--> 4

-- Subqueries in policies
set role s_owner;
alter table note enable row level security;
create policy follows on note using (doc in (select id from doc));
select qual from pg_policies where policyname = 'follows';
--> (doc IN ( SELECT doc.id
-->    FROM doc))
set role s_ann;
select * from note where spy(body);
--> 1 | n1
insert into note values (3, 'no');
--> ERROR 42501
insert into note values (1, 'yes');
--> INSERT 1
set role s_owner;
create policy loop on doc using (exists (select from note where note.doc = doc.id));
select qual from pg_policies where policyname = 'loop';
--> (EXISTS ( SELECT
-->    FROM note
-->   WHERE (note.doc = doc.id)))
set role s_ann;
select * from note;
--> ERROR 42P17
reset role;
alter policy loop on doc rename to looping;
alter policy looping on doc to s_bob using (false);
drop policy looping on doc;
drop policy if exists looping on doc;
alter table doc drop column level;
--> ERROR 2BP01
alter table doc alter level type bigint;
--> ERROR 0A000
drop table doc;
--> ERROR 2BP01
analyze doc;
set role s_ann;
select count(*) from pg_stats where tablename = 'doc';
--> 0

-- A parent's policies cover its partitions
set role s_owner;
create table part (k int, who name) partition by list (k);
create table part_1 partition of part for values in (1);
create table part_2 (who name, k int);
alter table part attach partition part_2 for values in (2);
insert into part values (1, 's_ann'), (2, 's_bob'), (2, 's_ann');
--> INSERT 3
grant all on part to public;
alter table part enable row level security;
create policy mine on part using (who = current_user) with check (who = current_user and k > 0);
set role s_ann;
select * from part where spy(who) order by k;
--> 1 | s_ann
--> 2 | s_ann
select * from part_2;
--> ERROR 42501
insert into part values (2, 's_bob');
--> ERROR 42501
insert into part values (2, 's_ann');
--> INSERT 1
update part set k = 2, who = 's_bob' where k = 1;
--> ERROR 42501
update part set k = 2 where k = 1;
--> UPDATE 1
reset role;
drop role s_ann;
--> ERROR 2BP01
drop owned by s_ann;
select polname, polcmd, polpermissive, polroles::regrole[] from pg_policy order by 1;
--> follows | * | t | {-}
--> mine | * | t | {-}
--> own | * | t | {-}
--> read_all | r | t | {s_bob}
drop owned by s_owner, s_bob cascade;
drop role s_owner, s_ann, s_bob, s_auditor;
