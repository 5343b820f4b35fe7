CREATE TABLE r (a int, b text) PARTITION BY RANGE (a);
CREATE TABLE r1 PARTITION OF r FOR VALUES FROM (0) TO (10);
CREATE TABLE r2 PARTITION OF r FOR VALUES FROM (10) TO (20) PARTITION BY LIST (b);
CREATE TABLE r2x PARTITION OF r2 FOR VALUES IN ('x');
CREATE TABLE r2y PARTITION OF r2 FOR VALUES IN ('y', NULL);
CREATE TABLE rd PARTITION OF r DEFAULT;
EXPLAIN (COSTS OFF) SELECT * FROM r WHERE a = 5;
--> Seq Scan on r1 r
-->   Filter: (a = 5)
EXPLAIN (COSTS OFF) SELECT * FROM r WHERE a >= 10 AND a < 20;
--> Append
-->   ->  Seq Scan on r2x r_1
-->         Filter: ((a >= 10) AND (a < 20))
-->   ->  Seq Scan on r2y r_2
-->         Filter: ((a >= 10) AND (a < 20))
EXPLAIN (COSTS OFF) SELECT * FROM r WHERE a = 15 AND b IS NULL;
--> Seq Scan on r2y r
-->   Filter: ((b IS NULL) AND (a = 15))
EXPLAIN (COSTS OFF) SELECT * FROM r WHERE a = 3 OR a > 25;
--> Append
-->   ->  Seq Scan on r1 r_1
-->         Filter: ((a = 3) OR (a > 25))
-->   ->  Seq Scan on rd r_2
-->         Filter: ((a = 3) OR (a > 25))
EXPLAIN (COSTS OFF) SELECT * FROM r WHERE a IS NULL;
--> Seq Scan on rd r
-->   Filter: (a IS NULL)
EXPLAIN (COSTS OFF) SELECT * FROM r WHERE a = 15 AND b = 'z';
--> Result
-->   One-Time Filter: false
EXPLAIN (COSTS OFF) SELECT * FROM r WHERE a = length(current_database());
--> Append
-->   Subplans Removed: 3
-->   ->  Seq Scan on r1 r_1
-->         Filter: (a = length((current_database())::text))
INSERT INTO r VALUES (1, 'x'), (11, 'x'), (12, 'y'), (30, 'x');
--> INSERT 4
EXPLAIN (ANALYZE, COSTS OFF, TIMING OFF, SUMMARY OFF) SELECT * FROM r WHERE a = (SELECT 30);
--> Append (actual rows=1 loops=1)
-->   InitPlan 1 (returns $0)
-->     ->  Result (actual rows=1 loops=1)
-->   ->  Seq Scan on r1 r_1 (never executed)
-->         Filter: (a = $0)
-->   ->  Seq Scan on r2x r_2 (never executed)
-->         Filter: (a = $0)
-->   ->  Seq Scan on r2y r_3 (never executed)
-->         Filter: (a = $0)
-->   ->  Seq Scan on rd r_4 (actual rows=1 loops=1)
-->         Filter: (a = $0)
SET enable_partition_pruning = off;
EXPLAIN (COSTS OFF) SELECT * FROM r WHERE a = 5;
--> Append
-->   ->  Seq Scan on r1 r_1
-->         Filter: (a = 5)
-->   ->  Seq Scan on r2x r_2
-->         Filter: (a = 5)
-->   ->  Seq Scan on r2y r_3
-->         Filter: (a = 5)
-->   ->  Seq Scan on rd r_4
-->         Filter: (a = 5)
RESET enable_partition_pruning;
SET plan_cache_mode = force_generic_plan;
PREPARE q (int, int) AS SELECT tableoid::regclass, a FROM r WHERE a BETWEEN $1 AND $2;
EXECUTE q (5, 11);
--> r2x | 11
EXECUTE q (12, 99);
--> r2y | 12
--> rd | 30
EXECUTE q (NULL, 99);
SELECT n, (SELECT count(*) FROM r WHERE a = n) FROM generate_series(10, 12) n;
--> 10 | 0
--> 11 | 1
--> 12 | 1

-- Ordered partitions are read one after the other, and others are merged.
CREATE TABLE m (a int, b int) PARTITION BY RANGE (a);
DO $$ BEGIN FOR n IN 0..11 LOOP
  EXECUTE format('CREATE TABLE m%s PARTITION OF m FOR VALUES FROM (%s) TO (%s)', n, n * 500, n * 500 + 500);
END LOOP; END $$;
INSERT INTO m SELECT n, n * 7919 % 6000 FROM generate_series(0, 5999) n;
--> INSERT 6000
CREATE INDEX ON m (a);
CREATE INDEX ON m (b);
ANALYZE m;
EXPLAIN (COSTS OFF) SELECT * FROM m WHERE a < 1000 ORDER BY a DESC LIMIT 2;
--> Limit
-->   ->  Append
-->         ->  Index Scan Backward using m1_a_idx on m1 m_2
-->               Index Cond: (a < 1000)
-->         ->  Index Scan Backward using m0_a_idx on m0 m_1
-->               Index Cond: (a < 1000)
EXPLAIN (COSTS OFF) SELECT * FROM m WHERE a < 1000 ORDER BY b LIMIT 2;
--> Limit
-->   ->  Merge Append
-->         Sort Key: m.b
-->         ->  Index Scan using m0_b_idx on m0 m_1
-->               Filter: (a < 1000)
-->         ->  Index Scan using m1_b_idx on m1 m_2
-->               Filter: (a < 1000)
SELECT * FROM m ORDER BY a DESC LIMIT 2;
--> 5999 | 4081
--> 5998 | 2162
SELECT * FROM m ORDER BY b LIMIT 3 OFFSET 100;
--> 5900 | 100
--> 1579 | 101
--> 3258 | 102
SELECT min(a), max(a), min(b), max(b) FROM m;
--> 0 | 5999 | 0 | 5999
PREPARE top (int) AS SELECT a FROM m WHERE a < $1 ORDER BY a DESC LIMIT 2;
EXECUTE top (1501);
--> 1499
--> 1500
SELECT m.* FROM (VALUES (7), (4321)) v (n) JOIN m ON a = n;
--> 4321 | 5999
--> 7 | 1433
