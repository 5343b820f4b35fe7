-- Compression, slices of values that lie out of line, and large objects.
CREATE TABLE long (id int, loose text, bytes bytea, fast text COMPRESSION lz4, usual varchar);
ALTER TABLE long ALTER loose SET STORAGE EXTERNAL;
CREATE TABLE odd (n int COMPRESSION lz4);
--> ERROR 0A000
INSERT INTO long SELECT 1, string_agg('é' || md5(n::text), ''), string_agg(sha256(n::text::bytea), ''), repeat('wave', 300000), repeat('wave', 900) FROM generate_series(1, 400) n;
--> INSERT 1
INSERT INTO long VALUES (2, 'short', '\x0102', NULL, '');
--> INSERT 1
ALTER TABLE long ADD late text DEFAULT 'added later';
SELECT id, pg_column_size(id), pg_column_size(loose), pg_column_size(bytes), pg_column_size(late) > 11, pg_column_size(loose || '') FROM long ORDER BY id;
--> 1 | 4 | 13600 | 12800 | t | 13604
--> 2 | 4 | 6 | 3 | t | 9
SELECT id, pg_column_compression(loose), pg_column_compression(fast), pg_column_compression(usual), md5(fast) FROM long ORDER BY id;
--> 1 | NULL | lz4 | pglz | f9ada399aaf7a3962236148289241af9
--> 2 | NULL | NULL | NULL | NULL
SELECT count(*) FROM (SELECT fast AS renamed FROM long) s WHERE pg_column_compression(renamed) = 'lz4';
--> 1
SELECT id, at, substr(loose, at, 5), substr(bytes, at, 5), substr(fast, at, 5), length(substr(bytes, at)) FROM long, unnest('{-2, 1, 1995, 1997, 3993, 12799, 13199, 99999}'::int[]) at ORDER BY 1, 2;
--> 1 | -2 | éc | \x6b86 | wa | 12800
--> 1 | 1 | éc4ca | \x6b86b273ff | wavew | 12800
--> 1 | 1995 | 1988e | \x90d9360a1f | vewav | 10806
--> 1 | 1997 | 88ef4 | \x360a1f3179 | wavew | 10804
--> 1 | 3993 | aéa0a | \x56403751d2 | wavew | 8808
--> 1 | 12799 | 384e7 | \xca94 | vewav | 2
--> 1 | 13199 | c8 | \x | vewav | 0
--> 1 | 99999 |  | \x | vewav | 0
--> 2 | -2 | sh | \x0102 | NULL | 2
--> 2 | 1 | short | \x0102 | NULL | 2
--> 2 | 1995 |  | \x | NULL | 0
--> 2 | 1997 |  | \x | NULL | 0
--> 2 | 3993 |  | \x | NULL | 0
--> 2 | 12799 |  | \x | NULL | 0
--> 2 | 13199 |  | \x | NULL | 0
--> 2 | 99999 |  | \x | NULL | 0
SELECT id, octet_length(loose), length(bytes), octet_length(fast) FROM long ORDER BY id;
--> 1 | 13600 | 12800 | 1200000
--> 2 | 5 | 2 | NULL
SELECT substr(bytes, 1, -1) FROM long;
--> ERROR 22011
SELECT n, substr(l.loose, 1, 2) FROM generate_series(1, 3) n LEFT JOIN long l ON l.id = n ORDER BY n;
--> 1 | éc
--> 2 | sh
--> 3 | NULL
UPDATE long SET usual = substr(loose, 2, 3) RETURNING usual, octet_length(loose);
--> c4c | 13600
--> hor | 5
CREATE TABLE alike (LIKE long INCLUDING COMPRESSION);
SELECT attname, attcompression FROM pg_attribute WHERE attrelid = 'alike'::regclass AND attcompression <> '';
--> fast | l
SELECT lo_from_bytea(4242, 'hello'), lo_create(4243);
--> 4242 | 4243
SELECT lo_create(4242);
--> ERROR 23505
BEGIN;
SELECT lo_open(4242, x'60000'::int), lo_open(4242, x'40000'::int);
--> 0 | 1
SELECT lo_lseek(0, 5000, 0), lowrite(0, 'far'), lo_tell(0), lo_lseek(0, 0, 2), lo_lseek(1, 0, 2);
--> 5000 | 3 | 5003 | 5003 | 5
SELECT lo_lseek(0, 3, 0), loread(0, 4);
--> 3 | \x6c6f0000
SAVEPOINT before_cut;
SELECT lo_truncate(0, 2), lo_open(4243, x'40000'::int);
--> 0 | 2
SELECT lowrite(1, 'no');
--> ERROR 55000
ROLLBACK TO before_cut;
SELECT length(lo_get(4242)), lo_close(0);
--> 5003 | 0
SELECT lo_close(2);
--> ERROR 42704
ROLLBACK;
SELECT lo_get(4242), lo_get(4242, 3, 99), lo_get(4243);
--> \x68656c6c6f | \x6c6f | \x
SELECT lo_unlink(oid) FROM pg_largeobject_metadata;
--> 1
--> 1
SELECT count(*) FROM pg_largeobject;
--> 0
DROP TABLE pg_largeobject;
--> ERROR 42501
