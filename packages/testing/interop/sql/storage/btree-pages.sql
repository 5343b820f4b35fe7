CREATE EXTENSION pageinspect;
CREATE EXTENSION pgstattuple;
CREATE EXTENSION amcheck;
CREATE VIEW shapes AS SELECT c.relname, count(*) AS pages, count(*) FILTER (WHERE type IN ('d', 'D')) AS deleted, md5(string_agg(s::text, '' ORDER BY b)) AS headers, md5(string_agg(CASE WHEN type NOT IN ('d', 'D') THEN md5(substr(p, 25, lower - 24) || substr(p, upper + 1)) END, '' ORDER BY b)) AS bytes FROM pg_class c, generate_series(1, pg_relation_size(c.oid) / 8192 - 1) b, bt_page_stats(c.relname, b) s, get_raw_page(c.relname, b::int) p, page_header(p) WHERE c.relname LIKE 'ix%' GROUP BY 1;
CREATE TABLE t (id int, few int, grp int, word text, price numeric);
CREATE UNIQUE INDEX ix_ascending ON t (id);
CREATE INDEX ix_descending ON t (id DESC);
CREATE INDEX ix_few ON t (few NULLS FIRST);
CREATE INDEX ix_one ON t ((id * 0));
CREATE INDEX ix_groups ON t (grp, id);
CREATE INDEX ix_words ON t (word, few) INCLUDE (id);
CREATE INDEX ix_prices ON t (price) WHERE few > 1;
CREATE INDEX ix_wide ON t (lpad((id / 2)::text, 300, '0')) WHERE id <= 3000;
INSERT INTO t SELECT n, nullif(n * n % 7, 0), n % 9, md5((n % 1500)::text), n % 40 FROM generate_series(1, 9000) n;
--> INSERT 9000
CREATE INDEX ix_built_few ON t (few, grp);
CREATE INDEX ix_built_words ON t (word DESC) WITH (fillfactor = 60);
SELECT * FROM shapes ORDER BY 1;
--> ix_ascending | 26 | 0 | 79a45edcd9071be0d9dc9da970860776 | c486c8c93d4bc4d0218c667d7b96655d
--> ix_built_few | 9 | 0 | f283814eef0d6e523eb078c41014818c | 704d86623b3b8e05df5a9e4d70376f42
--> ix_built_words | 30 | 0 | 48839b8ae73e400d971e187486084af6 | 1a3f11ed95a66f0a7678027e927afc8a
--> ix_descending | 45 | 0 | 6a1b75dfa86535f5e85fad3089b17b1e | 0080341307d340b7923831318ecf5b0d
--> ix_few | 8 | 0 | 1c738d0c0b9cc7cff61478de3f338e28 | b84838e063eae7d25aa8227902ebd7c6
--> ix_groups | 29 | 0 | 4d6ebef19ac2ad8f96956c5097e5e219 | f1cfc05e19ef3de1be564f0715bafcdb
--> ix_one | 9 | 0 | 698a97883337dc748d87266b2c4eba51 | 96d466f9031d5d70debcb4f72f7304d1
--> ix_prices | 19 | 0 | 5319e14fb739545239c6e7cf9500143c | 26bf73b23d1f8bf4f82a099d028db9d7
--> ix_wide | 77 | 0 | c9e22b19392dc8dfa4fc51e9e7f333c8 | d7a2e133308ab498edfd76b5f51e8f2a
--> ix_words | 99 | 0 | 8310e5cf720a2a75f34912435f0ba130 | 6f7a7bd154e4c04befcb57f88848de86
DELETE FROM t WHERE id BETWEEN 200 AND 7000 OR id % 11 = 0;
--> DELETE 7001
VACUUM t;
SELECT * FROM shapes ORDER BY 1;
--> ix_ascending | 26 | 18 | 979b36ec386d3750ca3c549fc8c77ed2 | 073878ddec1dd589383d301a483fd24a
--> ix_built_few | 9 | 0 | 1fcba5fb85a47b361f066fab00c5fc98 | 0a01593f53b44fb8bbb8f5350e5be03d
--> ix_built_words | 30 | 0 | 6cb4c5a3d77547b4b1370b9c2b73762c | 07f9ef5c12955cecc0e1304b5f82637f
--> ix_descending | 45 | 33 | 09273e55241003d27592bc48a8cb6e9e | 1a8d96eb106f80455cd1ecfe6bab8748
--> ix_few | 8 | 0 | fa7da54fb236521ab60c4e2ed251a69c | 2f48a8959b30177d719f2fb9f7126f63
--> ix_groups | 29 | 9 | d602a23cae0bdbb8c8c8cf56e69dc65c | f3dd475966b99f0dfa94b36c7e7cab4c
--> ix_one | 9 | 4 | d7b664717f3145ce780b4b18e851e6e0 | d8f588b17090069c580a7380e0e547ab
--> ix_prices | 19 | 0 | 7ba0255df1cc29ad15b4598e7429e03e | 8cb2f45031e834fc29fa5a46d4e30bf7
--> ix_wide | 77 | 67 | b4548f78b8d43335efe34111b5333f39 | 2b5f1135439a5e4952bc11cf3a37cb7f
--> ix_words | 99 | 0 | 5b930671503358fdaa40a2eb197f73e7 | 4d22032d31ccb6febe5f7765a5321e10
SELECT * FROM bt_metap('ix_wide');
--> 340322 | 4 | 30 | 2 | 30 | 2 | 67 | -1 | t
SELECT * FROM pgstatindex('ix_wide');
--> 4 | 2 | 638976 | 30 | 3 | 7 | 0 | 67 | 61.02 | 0
SELECT * FROM pgstattuple('ix_few');
--> 73728 | 64 | 12768 | 17.32 | 0 | 0 | 0 | 43868 | 59.5
SELECT * FROM pgstattuple('t');
--> 753664 | 1999 | 146688 | 19.46 | 0 | 0 | 0 | 584556 | 77.56
SELECT * FROM pgstattuple_approx('t');
--> 753664 | 0 | 1999 | 169408 | 22.477921195652176 | 0 | 0 | 0 | 584256 | 77.52207880434783
SELECT pg_relpages('t'), pg_relpages('ix_few'::regclass);
--> 92 | 9
SELECT * FROM bt_page_items('ix_few', 3) ORDER BY 1 LIMIT 3;
--> 1 | (1,0) | 8 | f | f |  | NULL | NULL | NULL
--> 2 | (5,1) | 16 | f | f | 01 00 00 00 00 00 00 00 | NULL | NULL | NULL
--> 3 | (6,4097) | 24 | f | f | 01 00 00 00 00 00 00 00 | NULL | (45,62) | NULL
INSERT INTO t SELECT n, n % 3, n % 9, 'again', 1.50 FROM generate_series(300, 2000) n;
--> INSERT 1701
SELECT count(bt_index_parent_check(oid, true, true)) FROM pg_class WHERE relname LIKE 'ix%';
--> 10
SELECT * FROM verify_heapam('t', check_toast => true);
SELECT * FROM verify_heapam('t', startblock => 9999);
--> ERROR 22023
SELECT * FROM verify_heapam('ix_few');
--> ERROR 42809
DELETE FROM t;
--> DELETE 3700
VACUUM t;
SELECT level, fastlevel FROM bt_metap('ix_wide');
--> 2 | 0
INSERT INTO t SELECT n FROM generate_series(1, 200) n;
--> INSERT 200
SELECT level, fastlevel, bt_index_check('ix_wide', true) FROM bt_metap('ix_wide');
--> 2 | 1 |
CREATE TABLE churn (id int, n int);
CREATE INDEX churn_id ON churn (id) WITH (deduplicate_items = off);
CREATE INDEX churn_n ON churn (n);
INSERT INTO churn SELECT n, 0 FROM generate_series(1, 150) n;
--> INSERT 150
UPDATE churn SET n = n + 1;
--> UPDATE 150
UPDATE churn SET n = n + 1;
--> UPDATE 150
UPDATE churn SET n = n + 1;
--> UPDATE 150
UPDATE churn SET n = n + 1;
--> UPDATE 150
UPDATE churn SET n = n + 1;
--> UPDATE 150
SELECT leaf_pages FROM pgstatindex('churn_id');
--> 1
SELECT * FROM heap_page_items('\x00');
--> ERROR 22023
SELECT * FROM bt_page_items(get_raw_page('t', 0));
--> ERROR 22023
SELECT * FROM bt_page_stats('t', 1);
--> ERROR 42809
SELECT get_raw_page('shapes', 0);
--> ERROR 42809
SELECT get_raw_page('t', 'other', 0);
--> ERROR 22023
SELECT get_raw_page('t', -1);
--> ERROR 22023
SELECT count(*), count(t_data) FROM heap_page_items(decode(repeat('ff', 12) || '0004' || repeat('f1', 8178), 'hex'));
--> 250 | 0
SELECT tuple_data_split('churn'::regclass, '\x0100000002000000', 0, 2, NULL);
--> {"\\x01000000","\\x02000000"}
SELECT tuple_data_split('churn'::regclass, '\x010000', 0, 2, NULL);
--> ERROR XX001
SELECT page_checksum(decode(repeat('01', 8192), 'hex'), 7), fsm_page_contents(decode(repeat('00', 8192), 'hex'));
--> 1174 | NULL
SELECT 'FFFFFFFF/FFFFFFFE'::pg_lsn + 1, '1/0'::pg_lsn - '0/1', pg_lsn(4294967297), max(x) FROM (VALUES ('A/B'::pg_lsn), ('9/FF')) v(x);
--> FFFFFFFF/FFFFFFFF | 4294967295 | 1/1 | A/B
SELECT '0/1'::pg_lsn - 2;
--> ERROR 22023
DROP EXTENSION pageinspect;
--> ERROR 2BP01
DROP EXTENSION pageinspect CASCADE;
SELECT name, installed_version FROM pg_available_extensions WHERE name IN ('amcheck', 'pageinspect') ORDER BY 1;
--> amcheck | 1.3
--> pageinspect | NULL
