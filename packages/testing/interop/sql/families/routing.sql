CREATE TABLE sale (day date NOT NULL, region text, amount int, PRIMARY KEY (day, region)) PARTITION BY RANGE (day);
CREATE TABLE sale_old PARTITION OF sale FOR VALUES FROM (MINVALUE) TO ('2024-01-01');
CREATE TABLE sale_2024 PARTITION OF sale FOR VALUES FROM ('2024-01-01') TO ('2025-01-01') PARTITION BY LIST (region);
CREATE TABLE sale_north PARTITION OF sale_2024 FOR VALUES IN ('no', 'se');
CREATE TABLE sale_rest (amount int, gone int, region text NOT NULL, day date NOT NULL);
ALTER TABLE sale_rest DROP gone;
ALTER TABLE sale_2024 ATTACH PARTITION sale_rest DEFAULT;
INSERT INTO sale VALUES ('2020-05-05', 'no', 1), ('2024-01-01', 'se', 2), ('2024-12-31', 'fr', 3) RETURNING tableoid::regclass, sale;
--> sale_north | (2024-01-01,se,2)
--> sale_old | (2020-05-05,no,1)
--> sale_rest | (2024-12-31,fr,3)
INSERT INTO sale VALUES ('2025-01-01', 'no', 4);
--> ERROR 23514
INSERT INTO sale_2024 VALUES ('2023-01-01', 'no', 4);
--> ERROR 23514
INSERT INTO sale_rest VALUES (4, 'no', '2024-02-02');
--> ERROR 23514
INSERT INTO sale VALUES ('2024-12-31', 'fr', 4);
--> ERROR 23505
INSERT INTO sale VALUES ('2024-12-31', 'fr', 4) ON CONFLICT (day, region) DO UPDATE SET amount = sale.amount + excluded.amount RETURNING *;
--> 2024-12-31 | fr | 7
INSERT INTO sale VALUES ('2024-12-31', 'fr', 4) ON CONFLICT (day, region) DO UPDATE SET region = 'no';
--> ERROR 0A000
INSERT INTO sale VALUES ('2024-12-31', 'fr', 4) ON CONFLICT DO NOTHING;
--> INSERT 0

-- Rows move.
UPDATE sale SET region = 'dk' WHERE region = 'se' RETURNING tableoid::regclass, *;
--> sale_rest | 2024-01-01 | dk | 2
UPDATE sale SET day = day + 1500 WHERE amount = 1 RETURNING tableoid::regclass, *;
--> sale_north | 2024-06-13 | no | 1
UPDATE sale_north SET region = 'de';
--> ERROR 23514
UPDATE sale_2024 SET day = '2000-01-01';
--> ERROR 23514
MERGE INTO sale USING (VALUES ('fr'), ('it')) v (region) ON sale.region = v.region
  WHEN MATCHED THEN UPDATE SET day = '1999-01-01' WHEN NOT MATCHED THEN INSERT VALUES ('2024-03-03', v.region, 9);
--> MERGE 2
SELECT tableoid::regclass, * FROM sale;
--> sale_north | 2024-06-13 | no | 1
--> sale_old | 1999-01-01 | fr | 7
--> sale_rest | 2024-01-01 | dk | 2
--> sale_rest | 2024-03-03 | it | 9
DELETE FROM sale WHERE region = 'dk' RETURNING *;
--> 2024-01-01 | dk | 2
SELECT count(*) FROM ONLY sale;
--> 0
TRUNCATE ONLY sale;
--> ERROR 42809
TRUNCATE sale_2024;
SELECT * FROM sale;
--> 1999-01-01 | fr | 7

-- Keys that are expressions, several keys, and nulls.
CREATE TABLE word (w text, n int) PARTITION BY RANGE (lower(w), abs(n));
CREATE TABLE word_1 PARTITION OF word FOR VALUES FROM ('a', 0) TO ('m', 5);
CREATE TABLE word_2 PARTITION OF word FOR VALUES FROM ('m', 5) TO ('t', MAXVALUE);
CREATE TABLE word_3 PARTITION OF word DEFAULT;
INSERT INTO word VALUES ('M', -4), ('M', -5), ('t', 99), ('ta', 0), (NULL, 1), ('b', NULL) RETURNING tableoid::regclass, *;
--> word_1 | M | -4
--> word_2 | M | -5
--> word_2 | t | 99
--> word_3 | NULL | 1
--> word_3 | b | NULL
--> word_3 | ta | 0

-- Each type's values land where PostgreSQL puts them.
CREATE FUNCTION spread(type text, value text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE result text; BEGIN
  EXECUTE format('CREATE TABLE h (n int, k %s) PARTITION BY HASH (k)', type);
  FOR r IN 0..6 LOOP EXECUTE format('CREATE TABLE h%s PARTITION OF h FOR VALUES WITH (MODULUS 7, REMAINDER %1$s)', r); END LOOP;
  EXECUTE format('INSERT INTO h SELECT n, (%s)::%s FROM generate_series(-6, 13) n', value, type);
  SELECT string_agg(substr(tableoid::regclass::text, 2), '' ORDER BY n) INTO result FROM h;
  DROP TABLE h; RETURN result; END $$;
SELECT type, spread(type, value) FROM (VALUES ('int2', 'n'), ('int4', 'nullif(n, 3)'), ('int8', 'n * 3000000000'),
  ('text', 'repeat(''é'', n) || n'), ('char(6)', 'n'), ('bool', 'n > 0'), ('float4', 'n / 4.0'), ('float8', 'n / 3.0'),
  ('numeric', 'n * 10.0 ^ n * 1.5'), ('date', 'date ''2000-01-01'' + n'), ('timestamp', 'date ''2020-01-01'' + n'),
  ('interval', 'n * interval ''1 month 1 hour'''), ('uuid', 'md5(n::text)'), ('bytea', 'repeat(''x'', n + 6)'),
  ('int[]', 'ARRAY[n, NULL, 2]'), ('inet', '''10.0.0.'' || abs(n)'), ('time', 'time ''10:00'' + n * interval ''1 s''')) v (type, value);
--> bool | 44444445555555555555
--> bytea | 13166330606521504236
--> char(6) | 31443046046464053062
--> date | 10634045660166460021
--> float4 | 00313651312411355551
--> float8 | 45331650025230152443
--> inet | 53033131330352352106
--> int2 | 10634045660166460021
--> int4 | 10634045600166460021
--> int8 | 03553040350063522350
--> int[] | 23350333615311062432
--> interval | 63546545615633335140
--> numeric | 52210444524526105204
--> text | 31443045623442136465
--> time | 11526553454623361631
--> timestamp | 44341315163121652603
--> uuid | 10365424406066601215
CREATE TABLE two (a int, b text) PARTITION BY HASH (a, b);
CREATE TABLE two_0 PARTITION OF two FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE two_1 PARTITION OF two FOR VALUES WITH (MODULUS 4, REMAINDER 1);
CREATE TABLE two_3 PARTITION OF two FOR VALUES WITH (MODULUS 4, REMAINDER 3);
INSERT INTO two SELECT n, n::text FROM generate_series(1, 100) n;
--> INSERT 100
SELECT tableoid::regclass, count(*), sum(a), bool_and(satisfies_hash_partition('two'::regclass, 2, 0, a, b)) FROM two GROUP BY 1;
--> two_0 | 55 | 2945 | t
--> two_1 | 26 | 1109 | f
--> two_3 | 19 | 996 | f
