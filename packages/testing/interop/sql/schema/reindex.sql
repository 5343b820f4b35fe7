CREATE EXTENSION amcheck;
CREATE TABLE t (id int PRIMARY KEY, code int, note text, turn int UNIQUE DEFERRABLE);
CREATE TABLE child (id int REFERENCES t);
CREATE VIEW states AS SELECT indexrelid::regclass::text AS name, indisvalid, indisready, indislive FROM pg_index WHERE indrelid = 't'::regclass;
INSERT INTO t SELECT n, n % 500, (SELECT string_agg(md5(k::text), '') FROM generate_series(1, 200) k WHERE n = 1), n FROM generate_series(1, 600) n;
--> INSERT 600
CREATE UNIQUE INDEX CONCURRENTLY t_code ON t (code);
--> ERROR 23505
CREATE INDEX CONCURRENTLY t_ratio ON t ((1 / code));
--> ERROR 22012
CREATE INDEX CONCURRENTLY t_part ON t (code DESC) WHERE id > 10;
CREATE INDEX CONCURRENTLY IF NOT EXISTS t_part ON t (id);
SELECT * FROM states ORDER BY 1;
--> t_code | f | f | t
--> t_part | t | t | t
--> t_pkey | t | t | t
--> t_ratio | f | f | t
--> t_turn_key | t | t | t
SELECT bt_index_check('t_code');
--> ERROR 0A000
INSERT INTO t VALUES (601, 0);
--> INSERT 1
INSERT INTO t VALUES (602, 1) ON CONFLICT (code) DO NOTHING;
--> ERROR 42P10
ALTER TABLE t ADD UNIQUE USING INDEX t_code;
--> ERROR 55000
SET enable_seqscan = off;
SELECT id FROM t WHERE code = 1 ORDER BY 1;
--> 1
--> 501
DROP INDEX CONCURRENTLY t_ratio;
REINDEX INDEX t_code;
--> ERROR 23505
REINDEX INDEX CONCURRENTLY t_code;
--> ERROR 23505
REINDEX TABLE CONCURRENTLY t;
SELECT * FROM states ORDER BY 1;
--> t_code | f | f | t
--> t_code_ccnew | f | f | t
--> t_part | t | t | t
--> t_pkey | t | t | t
--> t_turn_key | t | t | t
DROP INDEX CONCURRENTLY t_code_ccnew;
DELETE FROM t WHERE id > 500;
--> DELETE 101
REINDEX INDEX CONCURRENTLY t_code;
INSERT INTO t VALUES (603, 1);
--> ERROR 23505
INSERT INTO child VALUES (999);
--> ERROR 23503
REINDEX TABLE t;
REINDEX SCHEMA public;
REINDEX (CONCURRENTLY) SCHEMA public;
SELECT *, bt_index_parent_check(name::regclass, true) FROM states ORDER BY 1;
--> t_code | t | t | t |
--> t_part | t | t | t |
--> t_pkey | t | t | t |
--> t_turn_key | t | t | t |
SELECT md5(note) FROM t WHERE id = 1;
--> 7489150b15eff6c6397a46bf0d018c05
REINDEX SCHEMA missing;
--> ERROR 3F000
REINDEX DATABASE other;
--> ERROR 0A000
REINDEX (nonsense) TABLE t;
--> ERROR 42601
REINDEX INDEX t;
--> ERROR 42809
DROP INDEX CONCURRENTLY t_pkey;
--> ERROR 2BP01
DROP INDEX CONCURRENTLY t_code, t_part;
--> ERROR 0A000
DROP INDEX CONCURRENTLY t_code CASCADE;
--> ERROR 0A000
DROP INDEX CONCURRENTLY IF EXISTS missing;
BEGIN;
CREATE INDEX CONCURRENTLY ON t (id);
--> ERROR 25001
ROLLBACK;
BEGIN;
REINDEX SCHEMA public;
--> ERROR 25001
ROLLBACK;
CREATE EXTENSION pageinspect;
SELECT length(t_attrs[3]) FROM heap_page_item_attrs(get_raw_page('t', 0), 't', true) WHERE lp = 1;
--> 6400
