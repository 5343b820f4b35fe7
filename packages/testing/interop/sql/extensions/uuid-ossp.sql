CREATE EXTENSION IF NOT EXISTS "uuid-ossp";
SELECT uuid_nil(), uuid_ns_dns(), uuid_ns_url(), uuid_ns_oid(), uuid_ns_x500();
--> 00000000-0000-0000-0000-000000000000 | 6ba7b810-9dad-11d1-80b4-00c04fd430c8 | 6ba7b811-9dad-11d1-80b4-00c04fd430c8 | 6ba7b812-9dad-11d1-80b4-00c04fd430c8 | 6ba7b814-9dad-11d1-80b4-00c04fd430c8
SELECT uuid_generate_v3(uuid_ns_dns(), 'example.org'), uuid_generate_v5(name => 'naïve', namespace => uuid_ns_url()), uuid_generate_v5(uuid_nil(), NULL);
--> 04738bdf-b25a-3829-a801-b21a1d25095b | b617a653-5b92-5c25-83da-a27ba9e5ad41 | NULL
CREATE TABLE made (v1 uuid DEFAULT uuid_generate_v1(), v1mc uuid DEFAULT uuid_generate_v1mc(), v4 uuid DEFAULT uuid_generate_v4(), n int);
INSERT INTO made (n) SELECT generate_series(1, 500);
--> INSERT 500
SELECT count(DISTINCT v1), count(DISTINCT v1mc), count(DISTINCT v4), count(DISTINCT right(v1::text, 12)) FROM made;
--> 500 | 500 | 500 | 1
SELECT DISTINCT v1::text ~ '^.{14}1.{4}[89ab]', v1mc::text ~ '^.{14}1.{4}[89ab].{5}[37bf]', v4::text ~ '^.{14}4.{4}[89ab]' FROM made;
--> t | t | t

-- The time in one of version 1 is now.
SELECT abs(('x0' || substr(id, 16, 3) || substr(id, 10, 4) || left(id, 8))::bit(64)::int8 / 1e7 - extract(epoch FROM now() - '1582-10-15Z')) < 60
FROM cast(uuid_generate_v1() AS text) AS id;
--> t
SELECT pg_get_expr(adbin, adrelid) FROM pg_attrdef WHERE adrelid = 'made'::regclass ORDER BY adnum;
--> uuid_generate_v1()
--> uuid_generate_v1mc()
--> uuid_generate_v4()
DROP EXTENSION "uuid-ossp";
--> ERROR 2BP01
