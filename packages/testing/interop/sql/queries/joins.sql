CREATE TABLE a (id int PRIMARY KEY, k int, t text);
CREATE TABLE b (id int, k int, u text);
INSERT INTO a VALUES (1, 1, 'one'), (2, 1, 'two'), (3, NULL, 'three'), (4, 4, NULL);
--> INSERT 4
INSERT INTO b VALUES (1, 1, 'x'), (2, NULL, 'y'), (5, 4, 'z'), (6, 7, 'w');
--> INSERT 4

SELECT * FROM a JOIN b USING (k);
--> 1 | 1 | one | 1 | x
--> 1 | 2 | two | 1 | x
--> 4 | 4 | NULL | 5 | z
SELECT * FROM a NATURAL FULL JOIN b;
--> 1 | 1 | one | x
--> 2 | 1 | two | NULL
--> 2 | NULL | NULL | y
--> 3 | NULL | three | NULL
--> 4 | 4 | NULL | NULL
--> 5 | 4 | NULL | z
--> 6 | 7 | NULL | w
SELECT a.id, b.id FROM a LEFT JOIN b ON a.k = b.k AND b.u <> 'x';
--> 1 | NULL
--> 2 | NULL
--> 3 | NULL
--> 4 | 5
SELECT a.id, b.id FROM a RIGHT JOIN b ON a.k = b.k WHERE a.id IS NULL;
--> NULL | 2
--> NULL | 6
SELECT j.id, j.t FROM (a JOIN b USING (id)) j;
--> 1 | one
--> 2 | two
-- An outer join makes a subquery's constant null, and a whole row null rather than a row of nulls.
SELECT a.id, s.c, s FROM a LEFT JOIN (SELECT id, 42 AS c FROM b) s USING (id);
--> 1 | 42 | (1,42)
--> 2 | 42 | (2,42)
--> 3 | NULL | NULL
--> 4 | NULL | NULL
SELECT a.id, g FROM a, LATERAL generate_series(1, a.k) g;
--> 1 | 1
--> 2 | 1
--> 4 | 1
--> 4 | 2
--> 4 | 3
--> 4 | 4
SELECT a.id, s.u FROM a LEFT JOIN LATERAL (SELECT u FROM b WHERE b.k >= a.k ORDER BY u LIMIT 1) s ON true ORDER BY 1;
--> 1 | w
--> 2 | w
--> 3 | NULL
--> 4 | w

-- Subqueries, with the nulls that make NOT IN differ from NOT EXISTS.
SELECT id FROM a WHERE k IN (SELECT k FROM b);
--> 1
--> 2
--> 4
SELECT id FROM a WHERE k NOT IN (SELECT k FROM b);
SELECT id FROM a WHERE NOT EXISTS (SELECT FROM b WHERE b.k = a.k);
--> 3
SELECT id, (id, k) IN (SELECT id, k FROM b), k < ALL (SELECT k FROM b WHERE k > 1) FROM a;
--> 1 | t | t
--> 2 | NULL | t
--> 3 | f | NULL
--> 4 | f | f
SELECT id, ARRAY(SELECT u FROM b WHERE b.id <= a.id) FROM a;
--> 1 | {x}
--> 2 | {x,y}
--> 3 | {x,y}
--> 4 | {x,y}
SELECT (SELECT id FROM b);
--> ERROR 21000

-- Names.
SELECT id FROM a, b;
--> ERROR 42702
SELECT a.id FROM a x;
--> ERROR 42P01
SELECT * FROM a, (SELECT a.id) s;
--> ERROR 42P01
SELECT * FROM a RIGHT JOIN LATERAL (SELECT a.id) s ON true;
--> ERROR 42P10
SELECT * FROM a, a;
--> ERROR 42712

-- More members than the exhaustive search takes.
SELECT count(*) FROM a t1 JOIN a t2 USING (id) JOIN a t3 USING (id) JOIN a t4 USING (id) JOIN a t5 USING (id)
  JOIN a t6 USING (id) LEFT JOIN b t7 USING (id) JOIN a t8 USING (id) JOIN a t9 USING (id) JOIN a t10 USING (id)
  JOIN a t11 USING (id) JOIN a t12 USING (id) JOIN a t13 USING (id) JOIN a t14 USING (id) JOIN a t15 USING (id);
--> 4

-- An anti-join hashes its left side if the right one would not fit in memory. Nulls match nothing on either side.
CREATE TABLE few AS SELECT nullif(n * 997, 997) AS k, n AS v FROM generate_series(1, 12) n;
CREATE TABLE crowd AS SELECT nullif(n % 5000, 7) AS k, n % 3 AS v, n::numeric AS price FROM generate_series(1, 10000) n;
ANALYZE few, crowd;
SET work_mem = '64kB';
SELECT * FROM few WHERE NOT EXISTS (SELECT FROM crowd WHERE crowd.k = few.k);
--> 10967 | 11
--> 11964 | 12
--> 5982 | 6
--> 6979 | 7
--> 7976 | 8
--> 8973 | 9
--> 9970 | 10
--> NULL | 1
SELECT * FROM few WHERE NOT EXISTS (SELECT FROM crowd WHERE crowd.k = few.k AND crowd.v = few.v - 1);
--> 10967 | 11
--> 11964 | 12
--> 3988 | 4
--> 4985 | 5
--> 5982 | 6
--> 6979 | 7
--> 7976 | 8
--> 8973 | 9
--> 9970 | 10
--> NULL | 1
SELECT few.v, sum(price) FROM few LEFT JOIN crowd USING (k) GROUP BY 1;
--> 1 | NULL
--> 10 | NULL
--> 11 | NULL
--> 12 | NULL
--> 2 | 8988
--> 3 | 10982
--> 4 | 12976
--> 5 | 14970
--> 6 | NULL
--> 7 | NULL
--> 8 | NULL
--> 9 | NULL
RESET work_mem;
