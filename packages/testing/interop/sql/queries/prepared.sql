CREATE TABLE t (id int PRIMARY KEY, label varchar(3));
INSERT INTO t SELECT n, chr(96 + n) FROM generate_series(1, 6) n;
--> INSERT 6

PREPARE find AS SELECT * FROM t WHERE id = $1 OR label = $2;
EXECUTE find(1, 'b');
--> 1 | a
--> 2 | b
EXECUTE find('x', 'b');
--> ERROR 22P02
EXECUTE find(1);
--> ERROR 42601
ALTER TABLE t ADD extra int;
EXECUTE find(1, 'b');
--> ERROR 0A000
DEALLOCATE find;
EXECUTE find(1, 'b');
--> ERROR 26000
PREPARE vague AS SELECT $1 IS NULL;
--> ERROR 42P18

-- From their third time on, statements of one shape share a plan. Their literals must still mean what they did.
SELECT label FROM t WHERE id = 1;
--> a
SELECT label FROM t WHERE id = 2;
--> b
SELECT label FROM t WHERE id = 3;
--> c
SELECT label FROM t WHERE id = -4;
SELECT label FROM t WHERE id = 3000000000;
SELECT id, -id FROM t WHERE id < 3 ORDER BY 1;
--> 1 | -1
--> 2 | -2
SELECT id, -id FROM t WHERE id < 3 ORDER BY 1;
--> 1 | -1
--> 2 | -2
SELECT id, -id FROM t WHERE id < 3 ORDER BY 1;
--> 1 | -1
--> 2 | -2
SELECT id, -id FROM t WHERE id < 3 ORDER BY 2;
--> 2 | -2
--> 1 | -1
SELECT '1'::int, 'abc'::varchar(1);
--> 1 | a
SELECT '2'::int, 'abc'::varchar(2);
--> 2 | ab
SELECT '3'::int, 'abc'::varchar(1);
--> 3 | a
SELECT 'x'::int, 'abc'::varchar(1);
--> ERROR 22P02
INSERT INTO t VALUES (7, 'it''');
--> INSERT 1
INSERT INTO t VALUES (8, 'é');
--> INSERT 1
INSERT INTO t VALUES (9, '''');
--> INSERT 1
INSERT INTO t VALUES (10, 'long');
--> ERROR 22001
ALTER TABLE t ALTER label TYPE text;
INSERT INTO t VALUES (10, 'long');
--> INSERT 1
SELECT label FROM t WHERE id > 6;
--> '
--> it'
--> long
--> é

BEGIN;
DECLARE c SCROLL CURSOR WITH HOLD FOR SELECT id FROM t ORDER BY id;
FETCH 2 FROM c;
--> 1
--> 2
DELETE FROM t WHERE id = 3;
--> DELETE 1
FETCH NEXT FROM c;
--> 3
COMMIT;
FETCH BACKWARD 5 FROM c;
--> 2
--> 1
FETCH ABSOLUTE -2 FROM c;
--> 9
MOVE FORWARD ALL IN c;
--> MOVE 1
CLOSE c;
FETCH c;
--> ERROR 34000

BEGIN;
DECLARE place CURSOR FOR SELECT label FROM t WHERE id > 4 ORDER BY id FOR UPDATE;
FETCH place;
--> e
UPDATE t SET extra = 1 WHERE CURRENT OF place RETURNING id, extra;
--> 5 | 1
UPDATE t SET extra = extra + 1 WHERE CURRENT OF place RETURNING id, extra;
--> 5 | 2
DELETE FROM t WHERE CURRENT OF place;
--> DELETE 1
DELETE FROM t WHERE CURRENT OF place;
--> DELETE 0
SELECT name, is_holdable FROM pg_cursors;
--> place | f
DECLARE counted CURSOR FOR SELECT count(*) FROM t;
FETCH counted;
--> 8
DELETE FROM t WHERE CURRENT OF counted;
--> ERROR 24000
ROLLBACK;
PREPARE source(int) AS SELECT $1 + n AS sum FROM generate_series(1, 2) n;
CREATE TABLE executed AS EXECUTE source(10);
SELECT *, current_query() LIKE '%FROM executed%' FROM executed ORDER BY 1;
--> 11 | t
--> 12 | t
