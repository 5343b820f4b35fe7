-- Columns that are unique, skewed, of few values, all null, and partly too wide to read.
CREATE TABLE a (id int, skewed int, flag bool, nothing text, wide text);
INSERT INTO a SELECT -g, 300 / g, g % 3 = 0, NULL, repeat('w', g % 2 * 1200) FROM generate_series(1, 300) g;
--> INSERT 300
SET default_statistics_target = 4;
ANALYZE a;
SELECT attname, null_frac, avg_width, n_distinct, correlation FROM pg_stats WHERE tablename = 'a' ORDER BY 1;
--> flag | 0 | 1 | 2 | 0.5621951
--> id | 0 | 4 | -1 | -1
--> nothing | 1 | 0 | 0 | NULL
--> skewed | 0 | 4 | -0.11 | -0.7392189
--> wide | 0 | 602 | -0.50333333 | 1
SELECT attname, most_common_vals::text, most_common_freqs, histogram_bounds::text
  FROM pg_stats WHERE tablename = 'a' ORDER BY 1;
--> flag | {f,t} | {0.6666667,0.33333334} | NULL
--> id | NULL | NULL | {-300,-226,-151,-76,-1}
--> nothing | NULL | NULL | NULL
--> skewed | {1,2,3,4} | {0.5,0.16666667,0.083333336,0.05} | {5,6,9,18,300}
--> wide | {""} | {0.5} | NULL

-- A column's own target and n_distinct win.
ALTER TABLE a ALTER id SET STATISTICS 2, ALTER id SET (n_distinct = 7);
ANALYZE a (id);
SELECT n_distinct, histogram_bounds::text FROM pg_stats WHERE tablename = 'a' AND attname = 'id';
--> 7 | {-300,-151,-1}

-- A transaction counts its own changes.
BEGIN;
DELETE FROM a WHERE flag;
--> DELETE 100
ANALYZE a;
SELECT reltuples FROM pg_class WHERE relname = 'a';
--> 200
ROLLBACK;

ANALYZE a (id, id);
--> ERROR 42701
ANALYZE a (missing);
--> ERROR 42703
ANALYZE (FREEZE) a;
--> ERROR 42601
