CREATE VIEW advisory AS SELECT classid, objid, objsubid, mode FROM pg_locks WHERE locktype = 'advisory' ORDER BY 1, 2, 3, 4;
SELECT pg_advisory_lock(-1), pg_advisory_lock(-1), pg_advisory_lock_shared(-1, 2), pg_try_advisory_lock(9223372036854775807);
-->  |  |  | t
SELECT * FROM advisory;
--> 2147483647 | 4294967295 | 1 | ExclusiveLock
--> 4294967295 | 2 | 2 | ShareLock
--> 4294967295 | 4294967295 | 1 | ExclusiveLock
SELECT pg_advisory_unlock(-1), pg_advisory_unlock(-1), pg_advisory_unlock(-1), pg_advisory_unlock(-1, 2);
--> t | t | f | f
SELECT pg_advisory_unlock_all();
-->
-- The session and its transaction hold one lock apart from each other.
BEGIN;
SELECT pg_advisory_xact_lock(1), pg_advisory_lock(1), pg_advisory_xact_lock(2), pg_advisory_lock(2);
-->  |  |  |
SELECT pg_advisory_unlock(2), pg_advisory_unlock(2);
--> t | f
SAVEPOINT s;
SELECT pg_try_advisory_xact_lock_shared(3), pg_advisory_xact_lock(2);
--> t |
ROLLBACK TO s;
SELECT * FROM advisory;
--> 0 | 1 | 1 | ExclusiveLock
--> 0 | 2 | 1 | ExclusiveLock
COMMIT;
SELECT * FROM advisory;
--> 0 | 1 | 1 | ExclusiveLock
DISCARD ALL;
SELECT * FROM advisory;

SELECT hashtext('a job'), hashtext(''), hashtextextended('déjà vu, at some length', -7), hashbpchar('a  '), hashname('a');
--> -589818316 | -1477818771 | -1343811948965186270 | 1075015857 | 1075015857

SELECT hashint2(-3::int2), hashint4(-3), hashint8(-3000000000), hashint4extended(5, 9), hashfloat8(1.5), hashfloat8extended(0, -1);
--> -1044245375 | -1044245375 | 425352551 | -8841315263324933473 | 630860146 | -1

SELECT pg_try_advisory_xact_lock(hashtext('a job'));
--> t
