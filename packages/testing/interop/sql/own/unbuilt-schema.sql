-- What PostgreSQL has and Quintet lacks is refused, and never accepted and ignored.
create table t (a int primary key);
create table u (a xml);
--> ERROR 0A000
create rule "_RETURN" as on select to t do instead select 1 as a;
--> ERROR 0A000
select * from pg_shmem_allocations;
--> ERROR 0A000
select xml_is_well_formed('<a/>');
--> ERROR 0A000
select to_regclass('u') is null;
--> t
