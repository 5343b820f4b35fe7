CREATE TABLE t (id int NOT NULL, kind text DEFAULT 'a', CHECK (id > 0)) PARTITION BY RANGE (id);
CREATE TABLE t1 PARTITION OF t (kind DEFAULT 'b') FOR VALUES FROM (1) TO (5 + 5);
CREATE TABLE td PARTITION OF t DEFAULT;
CREATE TABLE bad PARTITION OF t FOR VALUES FROM (9) TO (12);
--> ERROR 42P17
CREATE TABLE bad PARTITION OF t FOR VALUES FROM (12) TO (12);
--> ERROR 42P17
CREATE TABLE bad PARTITION OF t FOR VALUES IN (12);
--> ERROR 42P16
CREATE TABLE bad PARTITION OF t DEFAULT;
--> ERROR 42P17
CREATE TABLE bad PARTITION OF t1 FOR VALUES FROM (1) TO (2);
--> ERROR 42P17
CREATE TEMP TABLE bad PARTITION OF t FOR VALUES FROM (50) TO (60);
--> ERROR 42809
CREATE TABLE bad (a int, b int) PARTITION BY LIST (a, b);
--> ERROR 42P17
CREATE TABLE bad (a json) PARTITION BY RANGE (a);
--> ERROR 42704
CREATE TABLE bad (a int) PARTITION BY RANGE ((a * random()));
--> ERROR 42P17
INSERT INTO t VALUES (1), (15);
--> INSERT 2
CREATE TABLE t2 PARTITION OF t FOR VALUES FROM (10) TO (20);
--> ERROR 23514

-- Indexes.
CREATE UNIQUE INDEX ON t (kind);
--> ERROR 0A000
ALTER TABLE t ADD PRIMARY KEY (id);
CREATE INDEX lower_kind ON ONLY t (lower(kind));
CREATE INDEX lower_kind_1 ON t1 (lower(kind));
CREATE INDEX lower_kind_d ON td (lower(kind));
ALTER INDEX lower_kind ATTACH PARTITION lower_kind_1;
SELECT indisvalid FROM pg_index WHERE indexrelid = 'lower_kind'::regclass;
--> f
ALTER INDEX lower_kind ATTACH PARTITION lower_kind_d;
SELECT indisvalid, pg_get_indexdef(indexrelid) FROM pg_index WHERE indexrelid = 'lower_kind'::regclass;
--> t | CREATE INDEX lower_kind ON ONLY public.t USING btree (lower(kind))
DROP INDEX lower_kind_1;
--> ERROR 2BP01
ALTER TABLE t1 DROP CONSTRAINT t1_pkey;
--> ERROR 42P16

-- ATTACH and DETACH.
CREATE TABLE t3 (kind text, id int NOT NULL);
INSERT INTO t3 VALUES ('c', 30), ('c', 45);
--> INSERT 2
ALTER TABLE t ATTACH PARTITION t3 FOR VALUES FROM (30) TO (40);
--> ERROR 42804
ALTER TABLE t3 ADD CONSTRAINT t_id_check CHECK (id > 0);
ALTER TABLE t ATTACH PARTITION t3 FOR VALUES FROM (30) TO (40);
--> ERROR 23514
ALTER TABLE t ATTACH PARTITION t3 FOR VALUES FROM (30) TO (MAXVALUE);
SELECT relname, relkind, relispartition, pg_get_expr(relpartbound, oid), pg_get_partition_constraintdef(oid), pg_get_partkeydef(oid)
  FROM pg_class WHERE relname ~ '^t.?$';
--> t | p | f | NULL | NULL | RANGE (id)
--> t1 | r | t | FOR VALUES FROM (1) TO (10) | ((id IS NOT NULL) AND (id >= 1) AND (id < 10)) | NULL
--> t3 | r | t | FOR VALUES FROM (30) TO (MAXVALUE) | ((id IS NOT NULL) AND (id >= 30)) | NULL
--> td | r | t | DEFAULT | (NOT ((id IS NOT NULL) AND (((id >= 1) AND (id < 10)) OR (id >= 30)))) | NULL
SELECT * FROM pg_partition_tree('t_pkey');
--> t1_pkey | t_pkey | t | 1
--> t3_pkey | t_pkey | t | 1
--> t_pkey | NULL | f | 0
--> td_pkey | t_pkey | t | 1
SELECT pg_partition_root('t3'), (SELECT array_agg(relid) FROM pg_partition_ancestors('t3')), pg_relation_size('t_pkey');
--> t | {t3,t} | 0
ALTER TABLE t ADD note text DEFAULT 'n', ALTER kind SET NOT NULL;
ALTER TABLE t3 ADD own int;
--> ERROR 42809
ALTER TABLE t3 ALTER kind DROP NOT NULL;
--> ERROR 42P16
ALTER TABLE t DROP id;
--> ERROR 42P16
ALTER TABLE t ALTER id TYPE bigint;
--> ERROR 42P16
ALTER TABLE t ALTER note TYPE varchar(3) USING note || id;
SELECT * FROM t;
--> 1 | a | n1
--> 15 | a | n15
--> 30 | c | n30
--> 45 | c | n45
ALTER TABLE t DETACH PARTITION t3 CONCURRENTLY;
--> ERROR 55000
ALTER TABLE t DETACH PARTITION td;
ALTER TABLE t DETACH PARTITION t3 CONCURRENTLY;
SELECT conname, pg_get_constraintdef(oid), conislocal FROM pg_constraint WHERE conrelid = 't3'::regclass;
--> t3_id_check | CHECK (((id IS NOT NULL) AND (id >= 30))) | t
--> t3_pkey | PRIMARY KEY (id) | t
--> t_id_check | CHECK ((id > 0)) | t
BEGIN;
DROP TABLE t1;
SELECT count(*) FROM t;
--> 0
ROLLBACK;
VACUUM ANALYZE t;
SELECT relname, reltuples FROM pg_class WHERE relname IN ('t', 't1');
--> t | 1
--> t1 | 1
DROP TABLE t;
SELECT relname FROM pg_class WHERE relname ~ '^t.?$';
--> t3
--> td

-- Foreign keys, with partitions on both sides.
CREATE TABLE customer (id int PRIMARY KEY) PARTITION BY RANGE (id);
CREATE TABLE customer_1 PARTITION OF customer FOR VALUES FROM (0) TO (10);
CREATE TABLE purchase (n int, customer int REFERENCES customer ON UPDATE CASCADE) PARTITION BY LIST (n);
CREATE TABLE purchase_1 PARTITION OF purchase FOR VALUES IN (1);
CREATE TABLE customer_2 PARTITION OF customer FOR VALUES FROM (10) TO (20);
INSERT INTO customer VALUES (1), (2);
--> INSERT 2
INSERT INTO purchase VALUES (1, 1);
--> INSERT 1
INSERT INTO purchase VALUES (1, 3);
--> ERROR 23503
DELETE FROM customer_1 WHERE id = 1;
--> ERROR 23503
UPDATE customer SET id = 11 WHERE id = 1;
--> UPDATE 1
SELECT * FROM purchase;
--> 1 | 11
CREATE TABLE purchase_2 (customer int, n int);
INSERT INTO purchase_2 VALUES (5, 2);
--> INSERT 1
ALTER TABLE purchase ATTACH PARTITION purchase_2 FOR VALUES IN (2);
--> ERROR 23503
SELECT conname, conrelid::regclass, confrelid::regclass, conparentid <> 0 FROM pg_constraint WHERE contype = 'f';
--> purchase_customer_fkey | purchase | customer | f
--> purchase_customer_fkey | purchase_1 | customer | t
--> purchase_customer_fkey1 | purchase | customer_1 | t
--> purchase_customer_fkey2 | purchase | customer_2 | t
ALTER TABLE customer DETACH PARTITION customer_2;
--> ERROR 23503
DROP TABLE customer_2;
--> ERROR 2BP01
TRUNCATE customer_2;
--> ERROR 0A000
ALTER TABLE purchase_1 DROP CONSTRAINT purchase_customer_fkey;
--> ERROR 42P16
ALTER TABLE purchase DETACH PARTITION purchase_1;
DELETE FROM customer;
--> ERROR 23503
TRUNCATE customer CASCADE;
SELECT count(*) FROM purchase_1;
--> 0
