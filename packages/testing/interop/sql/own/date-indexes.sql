-- A constant of another date type is restated in the column's, so that the index serves.
CREATE TABLE visits (day date PRIMARY KEY);
SET enable_seqscan = off;
SET enable_bitmapscan = off;
EXPLAIN (COSTS off) SELECT day FROM visits WHERE day < date '2024-01-01' + interval '36 hours';
--> Index Only Scan using visits_pkey on visits
-->   Index Cond: (day <= '2024-01-02'::date)
