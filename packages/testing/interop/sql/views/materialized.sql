CREATE TABLE vote (choice text, weight numeric);
INSERT INTO vote VALUES ('a', 1), ('a', 2), ('b', 1), (NULL, 1);
--> INSERT 4
CREATE MATERIALIZED VIEW tally (choice, total) AS SELECT choice, sum(weight) FROM vote GROUP BY choice WITH NO DATA;
SELECT * FROM tally;
--> ERROR 55000
REFRESH MATERIALIZED VIEW CONCURRENTLY tally;
--> ERROR 0A000
REFRESH MATERIALIZED VIEW tally;
INSERT INTO vote VALUES ('c', 5), ('b', 0.0);
--> INSERT 2
SELECT * FROM tally;
--> NULL | 1
--> a | 3
--> b | 1
REFRESH MATERIALIZED VIEW CONCURRENTLY tally;
--> ERROR 55000
CREATE UNIQUE INDEX ON tally (choice);
CREATE TABLE before AS SELECT choice, ctid AS place FROM tally;
REFRESH MATERIALIZED VIEW CONCURRENTLY tally;
SELECT choice, total, tally.ctid = place AS untouched FROM tally LEFT JOIN before USING (choice) WHERE choice IS NOT NULL;
--> a | 3 | t
--> b | 1.0 | f
--> c | 5 | NULL
BEGIN;
DELETE FROM vote;
--> DELETE 6
REFRESH MATERIALIZED VIEW tally;
SELECT count(*) FROM tally;
--> 0
ROLLBACK;
SELECT count(*) FROM tally;
--> 4
SELECT matviewname, hasindexes, ispopulated, definition FROM pg_matviews;
--> tally | t | t |  SELECT vote.choice,
-->     sum(vote.weight) AS total
-->    FROM vote
-->   GROUP BY vote.choice;
SELECT relkind, (SELECT count(*) FROM pg_tables WHERE tablename = 'tally') FROM pg_class WHERE relname = 'tally';
--> m | 0

DELETE FROM tally;
--> ERROR 42809
TRUNCATE tally;
--> ERROR 42809
ALTER TABLE tally ADD x int;
--> ERROR 42809
SELECT * FROM tally FOR UPDATE;
--> ERROR 42809
DROP TABLE tally;
--> ERROR 42809
ALTER TABLE vote ALTER weight TYPE int;
--> ERROR 0A000
DROP TABLE vote;
--> ERROR 2BP01
REFRESH MATERIALIZED VIEW vote;
--> ERROR 0A000
ALTER MATERIALIZED VIEW tally RENAME TO result;
DROP MATERIALIZED VIEW result;
DROP TABLE vote;
