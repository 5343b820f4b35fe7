CREATE TABLE a (id int PRIMARY KEY, name text, n int);
CREATE TABLE b (id int, a int, tags text[]);
CREATE VIEW joins AS SELECT a.id, name, x.a FROM a JOIN b USING (id) LEFT JOIN b x ON x.a = a.id AND a.n > 1 CROSS JOIN (SELECT 1) one;
CREATE VIEW cases AS SELECT id, CASE WHEN n > 0 THEN 'two
lines' ELSE CASE n WHEN 0 THEN 'zero' END END AS sign, n FROM a WHERE id IN (SELECT a FROM b WHERE b.id > 1);
CREATE VIEW sets AS SELECT id, name FROM a UNION ALL SELECT id::bigint, 'b' FROM b UNION ALL (SELECT 1, 'x' EXCEPT SELECT 2, 'y') ORDER BY 1;
CREATE VIEW common AS WITH RECURSIVE r(k) AS (SELECT 1 UNION SELECT k + 1 FROM r WHERE k < 3), s AS MATERIALIZED (SELECT id FROM a) SELECT k, id FROM r, s;
CREATE VIEW grouped AS SELECT lower(name) AS name, count(*) FROM a GROUP BY lower(name) HAVING count(*) > 1 ORDER BY count(*) DESC LIMIT 3 OFFSET 1;
CREATE VIEW sources AS SELECT t, v.p, j.q FROM ONLY b, unnest(tags) t, (VALUES (1, 2), (3, 4)) v (p, q), json_to_record('{}') j (q int);
CREATE VIEW locked AS SELECT id FROM a FOR UPDATE SKIP LOCKED;
SELECT pg_get_viewdef(oid, true) FROM pg_class WHERE relkind = 'v' AND relnamespace = 'public'::regnamespace ORDER BY relname;
-->  SELECT a.id,
-->         CASE
-->             WHEN a.n > 0 THEN 'two
--> lines'::text
-->             ELSE
-->             CASE a.n
-->                 WHEN 0 THEN 'zero'::text
-->                 ELSE NULL::text
-->             END
-->         END AS sign,
-->     a.n
-->    FROM a
-->   WHERE (a.id IN ( SELECT b.a
-->            FROM b
-->           WHERE b.id > 1));
-->  WITH RECURSIVE r(k) AS (
-->          SELECT 1 AS "?column?"
-->         UNION
-->          SELECT r_1.k + 1
-->            FROM r r_1
-->           WHERE r_1.k < 3
-->         ), s AS MATERIALIZED (
-->          SELECT a.id
-->            FROM a
-->         )
-->  SELECT r.k,
-->     s.id
-->    FROM r,
-->     s;
-->  SELECT lower(a.name) AS name,
-->     count(*) AS count
-->    FROM a
-->   GROUP BY (lower(a.name))
-->  HAVING count(*) > 1
-->   ORDER BY (count(*)) DESC
-->  OFFSET 1
-->  LIMIT 3;
-->  SELECT a.id,
-->     a.name,
-->     x.a
-->    FROM a
-->      JOIN b USING (id)
-->      LEFT JOIN b x ON x.a = a.id AND a.n > 1
-->      CROSS JOIN ( SELECT 1 AS "?column?") one;
-->  SELECT a.id
-->    FROM a
-->  FOR UPDATE OF a SKIP LOCKED;
-->  SELECT a.id,
-->     a.name
-->    FROM a
--> UNION ALL
-->  SELECT b.id::bigint AS id,
-->     'b'::text AS name
-->    FROM b
--> UNION ALL (
-->          SELECT 1 AS id,
-->             'x'::text AS name
-->         EXCEPT
-->          SELECT 2 AS id,
-->             'y'::text AS name
--> )
-->   ORDER BY 1;
-->  SELECT t.t,
-->     v.p,
-->     j.q
-->    FROM ONLY b,
-->     LATERAL unnest(b.tags) t(t),
-->     ( VALUES (1,2), (3,4)) v(p, q),
-->     json_to_record('{}'::json) j(q integer);
SELECT pg_get_viewdef('joins') UNION ALL SELECT pg_get_viewdef('grouped') ORDER BY 1;
-->  SELECT a.id,
-->     a.name,
-->     x.a
-->    FROM (((a
-->      JOIN b USING (id))
-->      LEFT JOIN b x ON (((x.a = a.id) AND (a.n > 1))))
-->      CROSS JOIN ( SELECT 1 AS "?column?") one);
-->  SELECT lower(a.name) AS name,
-->     count(*) AS count
-->    FROM a
-->   GROUP BY (lower(a.name))
-->  HAVING (count(*) > 1)
-->   ORDER BY (count(*)) DESC
-->  OFFSET 1
-->  LIMIT 3;
