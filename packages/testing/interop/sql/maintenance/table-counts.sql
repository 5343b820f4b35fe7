CREATE TABLE stock (id int PRIMARY KEY, amount int) WITH (autovacuum_enabled = off);

CREATE VIEW counts AS
  SELECT n_tup_ins, n_tup_upd, n_tup_hot_upd, n_tup_del, n_live_tup, n_dead_tup, n_mod_since_analyze, n_ins_since_vacuum,
    vacuum_count, analyze_count
  FROM pg_stat_user_tables WHERE relname = 'stock';

INSERT INTO stock SELECT n, 0 FROM generate_series(1, 20) n;
--> INSERT 20

BEGIN;

UPDATE stock SET amount = 1 WHERE id <= 5;
--> UPDATE 5

UPDATE stock SET id = -id WHERE id = 6;
--> UPDATE 1

SAVEPOINT s;

INSERT INTO stock VALUES (30, 0), (31, 0);
--> INSERT 2

DELETE FROM stock WHERE id = 7;
--> DELETE 1

ROLLBACK TO s;

DELETE FROM stock WHERE id > 17;
--> DELETE 3

COMMIT;

SELECT pg_stat_force_next_flush();
-->

SELECT * FROM counts;
--> 22 | 6 | 5 | 4 | 17 | 11 | 29 | 22 | 0 | 0

VACUUM ANALYZE stock;

SELECT * FROM counts;
--> 22 | 6 | 5 | 4 | 17 | 0 | 0 | 0 | 1 | 1

BEGIN;

INSERT INTO stock VALUES (40, 0);
--> INSERT 1

TRUNCATE stock;

INSERT INTO stock VALUES (1, 0), (2, 0);
--> INSERT 2

COMMIT;

SELECT pg_stat_force_next_flush();
-->

SELECT n_live_tup, n_dead_tup FROM counts;
--> 2 | 0

SELECT pg_stat_reset();
-->

SET enable_seqscan = off;

SELECT amount FROM stock WHERE id = 2;
--> 0

RESET enable_seqscan;

SELECT sum(amount) FROM stock;
--> 0

SELECT pg_stat_force_next_flush();
-->

SELECT seq_scan, seq_tup_read, idx_scan, idx_tup_fetch FROM pg_stat_user_tables;
--> 1 | 2 | 1 | 1

CREATE EXTENSION pg_visibility;

CREATE EXTENSION pg_freespacemap;

VACUUM FREEZE stock;

SELECT age(relfrozenxid), mxid_age(relminmxid) FROM pg_class WHERE relname = 'stock';
--> 0 | 0

SELECT * FROM pg_freespace('stock');
--> 0 | 8064

SELECT * FROM pg_visibility('stock');
--> 0 | t | t | t

SELECT pg_truncate_visibility_map('stock');
-->

SELECT * FROM pg_visibility('stock');
--> 0 | f | f | t

DELETE FROM stock WHERE id = 1;
--> DELETE 1

VACUUM stock;

SELECT * FROM pg_visibility('stock');
--> 0 | t | t | t
