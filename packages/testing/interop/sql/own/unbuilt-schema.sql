-- What PostgreSQL has and Quintet lacks is refused, and never accepted and ignored.
create table t (a int primary key);
create table u () inherits (t);
--> ERROR 0A000
create table u (a int) partition by range (a);
--> ERROR 0A000
create table u (a xml);
--> ERROR 0A000
create index on t using gin (a);
--> ERROR 0A000
create view v as select * from t with check option;
--> ERROR 0A000
alter table t enable row level security;
--> ERROR 0A000
select * from pg_transform;
--> ERROR 0A000
select xml_is_well_formed('<a/>');
--> ERROR 0A000
select to_regclass('u') is null and to_regclass('v') is null;
--> t
