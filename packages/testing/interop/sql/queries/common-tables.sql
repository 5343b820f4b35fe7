CREATE TABLE edge (source int, target int);
INSERT INTO edge VALUES (1, 2), (2, 3), (3, 1), (2, 4);
--> INSERT 4

WITH RECURSIVE reach(n) AS (SELECT 1 UNION SELECT target FROM edge JOIN reach ON source = n) SELECT * FROM reach;
--> 1
--> 2
--> 3
--> 4
-- Only as much of an endless recursion is computed as is read.
WITH RECURSIVE up(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM up) SELECT * FROM up LIMIT 3;
--> 1
--> 2
--> 3
WITH RECURSIVE walk(n) AS (SELECT 1 UNION ALL SELECT target FROM edge JOIN walk ON source = n)
  SEARCH DEPTH FIRST BY n SET place CYCLE n SET looped USING path SELECT n, looped, path FROM walk ORDER BY place;
--> 1 | f | {(1)}
--> 2 | f | {(1),(2)}
--> 3 | f | {(1),(2),(3)}
--> 1 | t | {(1),(2),(3),(1)}
--> 4 | f | {(1),(2),(4)}
WITH RECURSIVE later AS (SELECT * FROM sooner), sooner AS (SELECT 5) SELECT * FROM later;
--> 5
SELECT source, (WITH own AS MATERIALIZED (SELECT source * 2 AS n) SELECT a.n + b.n FROM own a, own b) FROM edge;
--> 1 | 4
--> 2 | 8
--> 2 | 8
--> 3 | 12

-- The shapes that would never end, or would end wrongly.
WITH RECURSIVE x(n) AS (SELECT 1 UNION ALL SELECT n FROM y), y(n) AS (SELECT 1 UNION ALL SELECT n FROM x) SELECT * FROM x;
--> ERROR 0A000
WITH RECURSIVE x(n) AS (SELECT 1 UNION ALL SELECT a.n FROM x a, x b) SELECT * FROM x;
--> ERROR 42P19
WITH RECURSIVE x(n) AS (SELECT n FROM x UNION ALL SELECT 1) SELECT * FROM x;
--> ERROR 42P19
WITH RECURSIVE x(n) AS (SELECT 1 UNION ALL SELECT n FROM edge LEFT JOIN x ON n = source) SELECT * FROM x;
--> ERROR 42P19
WITH RECURSIVE x(n) AS (SELECT 1 UNION ALL SELECT n + 0.5 FROM x) SELECT * FROM x;
--> ERROR 42804

-- A change runs to its end even if nobody reads it, and the query does not see it.
WITH gone AS (DELETE FROM edge WHERE source = 2 RETURNING target) SELECT count(*) FROM edge;
--> 4
WITH moved AS (DELETE FROM edge RETURNING *) INSERT INTO edge SELECT target, source FROM moved RETURNING *;
--> 1 | 3
--> 2 | 1
SELECT * FROM edge;
--> 1 | 3
--> 2 | 1

-- A recursive UNION remembers its rows in a hash table.
WITH RECURSIVE r(m) AS (SELECT 1::money UNION SELECT m FROM r) SELECT * FROM r;
--> ERROR 0A000
WITH RECURSIVE r(b) AS (SELECT ARRAY[B'1'] UNION SELECT b FROM r) SELECT * FROM r;
--> ERROR 0A000
WITH RECURSIVE r(b, n) AS (SELECT B'1'::varbit, 1 UNION ALL SELECT b || b, n + 1 FROM r WHERE n < 3) SELECT * FROM r;
--> 1 | 1
--> 11 | 2
--> 1111 | 3
