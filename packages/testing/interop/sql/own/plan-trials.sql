-- A general plan that looks dear is kept if the plans for the actual values are the same. EXECUTE first makes five of those.
CREATE TABLE readings (id int PRIMARY KEY, value float8);
INSERT INTO readings SELECT n, n FROM generate_series(1, 20000) n;
--> INSERT 20000
ANALYZE readings;
SET cpu_tuple_cost = 3;
CREATE FUNCTION five_times(command text) RETURNS void LANGUAGE plpgsql AS 'BEGIN FOR i IN 1..5 LOOP EXECUTE command; END LOOP; END';
CREATE VIEW counts AS SELECT name, generic_plans, custom_plans FROM pg_prepared_statements;
PREPARE span(int, int) AS SELECT count(value) FROM readings WHERE id BETWEEN $1 AND $2;
SELECT count(five_times('EXECUTE span(1, 3)')) FROM generate_series(1, 3);
--> 3
EXECUTE span(11, 14);
--> 4
TABLE counts;
--> span | 11 | 5
DEALLOCATE ALL;

-- Values that call for another plan end the trial.
PREPARE other(int, int) AS SELECT count(value) FROM readings WHERE id BETWEEN $1 AND $2;
SELECT count(five_times('EXECUTE other(1, 3)'));
--> 1
EXECUTE other(1, 20000);
--> 20000
EXECUTE other(1, 3);
--> 3
TABLE counts;
--> other | 0 | 7
DEALLOCATE ALL;

-- So does work that the values let the planner do once, and the general plan would do for each row.
PREPARE folded(int, int, float8) AS SELECT count(*) FROM readings WHERE id BETWEEN $1 AND $2 AND value > sqrt($3);
SELECT count(five_times('EXECUTE folded(1, 5, 9)')) FROM generate_series(1, 2);
--> 2
TABLE counts;
--> folded | 0 | 10

-- The setting holds for EXPLAIN too.
SET plan_cache_mode = force_generic_plan;
PREPARE point(int) AS SELECT value FROM readings WHERE id = $1;
EXPLAIN (ANALYZE, COSTS off, TIMING off, SUMMARY off) EXECUTE point(7);
--> Index Scan using readings_pkey on readings (actual rows=1 loops=1)
-->   Index Cond: (id = $1)
CREATE TABLE picked AS EXECUTE point(7);
TABLE picked;
--> 7
