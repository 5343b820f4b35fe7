-- Tablespaces, unlogged relations and databases, as far as one connection can see them.
SET allow_in_place_tablespaces = on;
CREATE TABLESPACE pg_mine LOCATION '';
--> ERROR 42939
CREATE TABLESPACE nowhere LOCATION '/no/such/folder';
--> ERROR 58P01
CREATE TABLESPACE nowhere LOCATION 'relative';
--> ERROR 42P17
CREATE TABLESPACE side LOCATION '' WITH (random_page_cost = 2);
CREATE TABLESPACE side LOCATION '';
--> ERROR 42710
ALTER TABLESPACE side RENAME TO wing;
SELECT spcname, spcoptions FROM pg_tablespace ORDER BY 1;
--> pg_default | NULL
--> pg_global | NULL
--> wing | {random_page_cost=2}
CREATE TABLE placed (id int PRIMARY KEY USING INDEX TABLESPACE wing, body text);
CREATE TABLE misplaced () TABLESPACE pg_global;
--> ERROR 22023
SET default_tablespace = wing;
CREATE TABLE winged AS SELECT 1 AS n;
CREATE INDEX winged_n ON winged (n) TABLESPACE pg_default;
RESET default_tablespace;
SELECT tablename, tablespace FROM pg_tables WHERE tablename IN ('placed', 'winged') ORDER BY 1;
--> placed | NULL
--> winged | wing
SELECT indexname, tablespace FROM pg_indexes WHERE tablename IN ('placed', 'winged') ORDER BY 1;
--> placed_pkey | wing
--> winged_n | NULL
INSERT INTO placed SELECT n, (SELECT string_agg(md5(i::text), '') FROM generate_series(n, 300) i) FROM generate_series(1, 3) n;
--> INSERT 3
BEGIN;
DELETE FROM placed WHERE id = 2;
--> DELETE 1
ALTER TABLE placed SET TABLESPACE wing;
SELECT ctid, id, md5(body) FROM placed WHERE id > 0 ORDER BY id;
--> (0,1) | 1 | 5a09289009d9d0d83aef154ee838c917
--> (0,3) | 3 | 57d5bd50bd01bd901ddc7383a283d084
ROLLBACK;
SELECT count(*) FROM placed;
--> 3
SELECT pg_tablespace_size('wing') > 0, count(*) FROM pg_tablespace t, pg_tablespace_databases(t.oid) WHERE spcname = 'wing';
--> t | 1
SELECT pg_filenode_relation(reltablespace, relfilenode) FROM pg_class WHERE relname = 'winged';
--> winged
DROP TABLESPACE wing;
--> ERROR 55000
ALTER INDEX placed_pkey SET TABLESPACE pg_default;
DROP TABLE winged;
DROP TABLESPACE wing;
DROP TABLESPACE IF EXISTS wing;
CREATE UNLOGGED TABLE loose (id serial PRIMARY KEY, owner int REFERENCES placed);
CREATE TABLE firm (id int REFERENCES loose);
--> ERROR 42P16
CREATE UNLOGGED TABLE pg_temp.confused ();
--> ERROR 42P16
INSERT INTO loose (owner) VALUES (1), (3);
--> INSERT 2
CREATE INDEX loose_owner ON loose (owner);
SELECT relname, relpersistence, pg_relation_size(oid, 'init') FROM pg_class WHERE relname LIKE 'loose%' ORDER BY 1;
--> loose | u | 0
--> loose_id_seq | u | 8192
--> loose_owner | u | 8192
--> loose_pkey | u | 8192
ALTER TABLE loose SET LOGGED;
SELECT relname, relpersistence, pg_relation_size(oid, 'init') FROM pg_class WHERE relname LIKE 'loose%' ORDER BY 1;
--> loose | p | 0
--> loose_id_seq | p | 0
--> loose_owner | p | 0
--> loose_pkey | p | 0
INSERT INTO loose (owner) VALUES (1) RETURNING id;
--> 3
ALTER TABLE placed SET UNLOGGED;
--> ERROR 42P16
SELECT pg_read_file('PG_VERSION'), pg_read_binary_file('PG_VERSION', -2, 1), (pg_stat_file('base')).isdir;
--> 15
-->  | \x35 | t
SELECT pg_stat_file('missing', true), pg_read_file('missing', 0, 1, true);
--> NULL | NULL
SELECT pg_stat_file('missing');
--> ERROR 58P01
SELECT name FROM pg_ls_dir('.') name WHERE name IN ('base', 'global', 'pg_wal') ORDER BY 1;
--> base
--> global
--> pg_wal
CREATE DATABASE other WITH ENCODING 'UTF8' CONNECTION LIMIT 3 IS_TEMPLATE true TEMPLATE template0;
CREATE DATABASE other;
--> ERROR 42P04
CREATE DATABASE third TEMPLATE missing;
--> ERROR 3D000
CREATE DATABASE third WITH colour = 'red';
--> ERROR 42601
SELECT datname, datistemplate, datallowconn, datconnlimit FROM pg_database WHERE datname IN ('other', 'template0') ORDER BY 1;
--> other | t | t | 3
--> template0 | t | f | -1
DROP DATABASE other;
--> ERROR 42809
ALTER DATABASE other IS_TEMPLATE false;
BEGIN;
DROP DATABASE other;
--> ERROR 25001
ROLLBACK;
DROP DATABASE other;
DROP DATABASE other;
--> ERROR 3D000
SELECT pg_size_bytes(size) FROM unnest('{1, " 1.5 kB ", -2e1MB, .5pb, 3 bytes}'::text[]) size;
--> -20971520
--> 1
--> 1536
--> 3
--> 562949953421312
SELECT pg_size_bytes('1 AB');
--> ERROR 22023
SELECT pg_size_bytes('9e99');
--> ERROR 22003
