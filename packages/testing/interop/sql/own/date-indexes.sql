-- A constant of another date type is restated in the column's, so that the index serves.
CREATE TABLE visits (day date PRIMARY KEY);
SET enable_seqscan = off;
SET enable_bitmapscan = off;
EXPLAIN (COSTS off) SELECT day FROM visits WHERE day < date '2024-01-01' + interval '36 hours';
--> Index Only Scan using visits_pkey on visits
-->   Index Cond: (day <= '2024-01-02'::date)
CREATE TABLE events (at timestamptz PRIMARY KEY);
EXPLAIN (COSTS off) SELECT at FROM events WHERE current_date <= at;
--> Index Only Scan using events_pkey on events
-->   Index Cond: (at >= (CURRENT_DATE)::timestamp with time zone)
