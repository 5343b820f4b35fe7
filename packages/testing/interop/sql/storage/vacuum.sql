-- VACUUM gives back the end of a table, and keeps the counts in pg_class.
CREATE TABLE s (id int PRIMARY KEY, v text, pad text);
INSERT INTO s SELECT g, 'v' || g % 7, repeat('p', g % 400) FROM generate_series(1, 1000) g;
--> INSERT 1000
DELETE FROM s WHERE id > 200;
--> DELETE 800
VACUUM s;
SELECT relname, relpages, reltuples, relallvisible FROM pg_class WHERE relname IN ('s', 's_pkey') ORDER BY 1;
--> s | 4 | 200 | 4
--> s_pkey | 5 | 200 | 0
SELECT pg_relation_size('s') AS main, pg_relation_size('s', 'fsm') AS fsm, pg_relation_size('s', 'vm') AS vm;
--> 32768 | 24576 | 8192

-- New rows go where old ones were.
DELETE FROM s WHERE id BETWEEN 3 AND 5;
--> DELETE 3
VACUUM s;
INSERT INTO s VALUES (2000, 'new', '') RETURNING ctid;
--> (0,3)

-- The visibility map follows VACUUM and changes.
CREATE EXTENSION pg_visibility;
VACUUM FREEZE s;
DELETE FROM s WHERE id = 150;
--> DELETE 1
SELECT * FROM pg_visibility('s');
--> 0 | t | t | t
--> 1 | t | t | t
--> 2 | f | f | f
--> 3 | t | t | t
SELECT * FROM pg_visibility_map_summary('s');
--> 3 | 3
SELECT * FROM pg_check_frozen('s');
DROP EXTENSION pg_visibility;
SELECT * FROM pg_visibility_map_summary('s');
--> ERROR 42883

-- FULL packs the rows, leaves out dropped columns and fills in added ones.
ALTER TABLE s DROP COLUMN pad, ADD COLUMN z int DEFAULT 5;
VACUUM FULL s;
SELECT pg_relation_size('s');
--> 16384
SELECT ctid, * FROM s WHERE id < 8 ORDER BY id;
--> (0,1) | 1 | v1 | 5
--> (0,2) | 2 | v2 | 5
--> (0,4) | 6 | v6 | 5
--> (0,5) | 7 | v0 | 5

-- What is refused.
VACUUM s (id);
--> ERROR 0A000
VACUUM (FREEZE maybe) s;
--> ERROR 42601
VACUUM nowhere;
--> ERROR 42P01
BEGIN;
VACUUM s;
--> ERROR 25001
ROLLBACK;
LOCK s;
--> ERROR 25P01
BEGIN;
LOCK s IN SHARE MODE NOWAIT;
LOCK s_pkey;
--> ERROR 42809
ROLLBACK;
