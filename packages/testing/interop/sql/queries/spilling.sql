-- Every node that keeps rows, with far more of them than its memory holds.
SET work_mem = '64kB';
CREATE TABLE big AS SELECT n, n * 7919 % 20011 AS k, md5(n::text) AS t, CASE WHEN n % 3 > 0 THEN n / 2 END AS gap FROM generate_series(1, 20000) n;
ANALYZE big;

SELECT n FROM big ORDER BY t OFFSET 19998;
--> 1126
--> 12673
SET enable_mergejoin = off;
SET enable_sort = off;
SELECT count(*), sum(a.n + b.n), max(a.t || b.t) FROM big a JOIN big b ON a.k = b.n;
--> 19990 | 399791854 | fffb8ef15de06d87e6ba6c830f3b6284228bbc2f87caeb21bb7f6949fddcb91d
SELECT count(*), count(a.n), count(b.n), max(b.t) FROM big a FULL JOIN big b ON a.gap = b.k;
--> 30006 | 20000 | 23332 | fffb8ef15de06d87e6ba6c830f3b6284
SELECT count(*) FROM big a WHERE NOT EXISTS (SELECT FROM big b WHERE b.gap = a.k);
--> 10006
-- One key has nearly all the rows, which no partitioning can divide.
SELECT count(*), max(b.t) FROM generate_series(1, 30000) a JOIN big b ON least(b.n, 5) = a;
--> 20000 | fffb8ef15de06d87e6ba6c830f3b6284
SELECT count(*), sum(total) FROM (SELECT gap, sum(n) AS total FROM big GROUP BY gap) s;
--> 10002 | 200010000
SELECT count(*), sum(total) FROM (SELECT count(*) AS total FROM big GROUP BY ROLLUP (gap, t)) s;
--> 30003 | 60000
SELECT count(*) FROM (SELECT t FROM big EXCEPT SELECT t FROM big WHERE n % 2 = 0) s;
--> 10000
WITH kept AS MATERIALIZED (SELECT n, t FROM big) SELECT count(*), max(a.t) FROM kept a JOIN kept b USING (n);
--> 20000 | fffb8ef15de06d87e6ba6c830f3b6284
WITH RECURSIVE wide(n, round) AS (SELECT n, 1 FROM big UNION ALL SELECT n, round + 1 FROM wide WHERE round < 3) SELECT count(*), sum(n) FROM wide;
--> 60000 | 600030000
