CREATE TABLE sale (id int PRIMARY KEY, shop varchar(8), kind text, amount numeric(6, 2));
INSERT INTO sale VALUES (1, 'north', 'tea', 3), (2, 'north', 'jam', 4.5), (3, 'south', 'tea', 3), (4, 'south', 'tea', NULL), (5, NULL, 'jam', 9);
--> INSERT 5

SELECT shop, count(*), count(amount), sum(amount), avg(amount) FROM sale GROUP BY shop HAVING count(*) > 1;
--> north | 2 | 2 | 7.50 | 3.7500000000000000
--> south | 2 | 1 | 3.00 | 3.0000000000000000
SELECT count(*), sum(amount) FROM sale WHERE false;
--> 0 | NULL
SELECT shop, kind, grouping(shop, kind), sum(amount) FROM sale GROUP BY CUBE (shop, kind);
--> NULL | NULL | 1 | 9.00
--> NULL | NULL | 3 | 19.50
--> NULL | jam | 0 | 9.00
--> NULL | jam | 2 | 13.50
--> NULL | tea | 2 | 6.00
--> north | NULL | 1 | 7.50
--> north | jam | 0 | 4.50
--> north | tea | 0 | 3.00
--> south | NULL | 1 | 3.00
--> south | tea | 0 | 3.00
SELECT shop, count(*) FROM sale WHERE false GROUP BY ROLLUP (shop);
--> NULL | 0
SELECT string_agg(DISTINCT shop, ',' ORDER BY shop), array_agg(id ORDER BY amount DESC, id) FILTER (WHERE id > 1) FROM sale;
--> north,south | {4,5,2,3}
SELECT percentile_cont(0.5) WITHIN GROUP (ORDER BY amount), mode() WITHIN GROUP (ORDER BY kind), rank(4) WITHIN GROUP (ORDER BY amount) FROM sale;
--> 3.75 | tea | 3
SELECT stddev(amount), var_pop(id), round(corr(id, amount)::numeric, 6), bit_or(id) FROM sale;
--> 2.8394541729001368 | 2.0000000000000000 | 0.850640 | 7
SELECT min(id), max(id) FROM sale;
--> 1 | 5
-- A primary key determines its table's other columns, and a subquery can be a key.
SELECT id, shop FROM sale GROUP BY id;
--> 1 | north
--> 2 | north
--> 3 | south
--> 4 | south
--> 5 | NULL
SELECT (SELECT max(id) FROM sale i WHERE i.kind = o.kind), count(*) FROM sale o GROUP BY (SELECT max(id) FROM sale i WHERE i.kind = o.kind);
--> 4 | 3
--> 5 | 2
-- This aggregate belongs to the outer query.
SELECT (SELECT sum(o.id)) FROM sale o;
--> 15
SELECT shop, kind FROM sale GROUP BY shop;
--> ERROR 42803
SELECT sum(count(*)) FROM sale;
--> ERROR 42803
SELECT id FROM sale WHERE sum(id) > 1;
--> ERROR 42803

SELECT DISTINCT ON (kind) kind, id FROM sale ORDER BY kind, amount DESC NULLS LAST, id;
--> jam | 5
--> tea | 1
SELECT DISTINCT kind FROM sale ORDER BY id;
--> ERROR 42P10
SELECT kind FROM sale ORDER BY kind FETCH FIRST 1 ROW WITH TIES;
--> jam
--> jam
SELECT id FROM sale ORDER BY id LIMIT -1;
--> ERROR 2201W

SELECT id, rank() OVER w, lag(id) OVER w, ntile(2) OVER (ORDER BY id), sum(amount) OVER (PARTITION BY kind) FROM sale WINDOW w AS (ORDER BY amount, id) ORDER BY id;
--> 1 | 1 | NULL | 1 | 6.00
--> 2 | 3 | 3 | 1 | 13.50
--> 3 | 2 | 1 | 1 | 6.00
--> 4 | 5 | 5 | 2 | 6.00
--> 5 | 4 | 2 | 2 | 13.50
SELECT id, sum(id) OVER (ORDER BY amount RANGE BETWEEN 1.5 PRECEDING AND CURRENT ROW EXCLUDE CURRENT ROW), nth_value(id, 2) OVER (ORDER BY id ROWS 2 PRECEDING) FROM sale ORDER BY id;
--> 1 | 3 | NULL
--> 2 | 4 | 2
--> 3 | 1 | 2
--> 4 | NULL | 3
--> 5 | NULL | 4
SELECT shop, sum(sum(amount)) OVER (ORDER BY shop) FROM sale GROUP BY shop ORDER BY shop;
--> north | 7.50
--> south | 10.50
--> NULL | 19.50

SELECT kind FROM sale EXCEPT ALL SELECT 'tea';
--> jam
--> jam
--> tea
--> tea
SELECT id FROM sale INTERSECT SELECT 2 UNION SELECT 7.5 ORDER BY 1;
--> 2
--> 7.5
SELECT generate_series(1, 3), unnest(ARRAY['a', 'b']) ORDER BY 1;
--> 1 | a
--> 2 | b
--> 3 | NULL
SELECT * FROM unnest(ARRAY[1, 2], ARRAY['a']) WITH ORDINALITY;
--> 1 | a | 1
--> 2 | NULL | 2

-- DISTINCT over a column of the enclosing query must leave that column alone.
SET enable_sort = off;
SELECT a, a IN (SELECT DISTINCT o.a FROM (VALUES (1), (2)) i(b) WHERE b <= o.a) FROM (VALUES (0), (1), (2)) o(a) ORDER BY 1;
--> 0 | f
--> 1 | t
--> 2 | t
SELECT o.a, count(d.a) FROM generate_series(1, 3) o(a) LEFT JOIN LATERAL (SELECT DISTINCT o.a, b FROM generate_series(2, o.a) b) d ON true GROUP BY 1 ORDER BY 1;
--> 1 | 0
--> 2 | 1
--> 3 | 2
RESET enable_sort;
