-- Discrete ranges have one form, and bounds are checked.
SELECT '[1,3]'::int4range, '(1,2)'::int8range, numrange(1, 1, '[]'), '(2024-01-31,infinity]'::daterange, int4range(NULL, 5, '[]');
--> [1,4) | empty | [1,1] | [2024-02-01,infinity] | (,6)
SELECT int4range(5, 1);
--> ERROR 22000
SELECT int4range(1, 2147483647, '[]');
--> ERROR 22003
SELECT int4range(1, 2, '[[');
--> ERROR 42601
SELECT '[1,2'::int4range;
--> ERROR 22P02
SELECT '{[1,2) [3,4)}'::int4multirange;
--> ERROR 22P02
SELECT lower(r), upper(r), lower_inc(r), upper_inf(r), isempty(r) FROM (VALUES (numrange(1.5, NULL)), ('empty')) v(r);
--> 1.5 | NULL | t | t | f
--> NULL | NULL | f | f | t
SELECT a && b, a @> b, a -|- b, a << b, a &< b, a * b, range_merge(a, b) FROM (VALUES (int4range(1, 5), int4range(5, 9)), ('[1,9)', '[2,3)'), ('[1,2)', 'empty')) v(a, b);
--> f | f | t | t | t | empty | [1,9)
--> f | t | f | f | f | empty | [1,2)
--> t | t | f | f | f | [2,3) | [1,9)
SELECT int4range(1, 2) + int4range(3, 4);
--> ERROR 22000
SELECT int4range(1, 9) - int4range(3, 4);
--> ERROR 22000
SELECT int4range(1, 9) @> 1.5;
--> ERROR 42883
-- Multiranges keep their ranges apart and in order.
SELECT '{[5,7), empty, [1,3], (3,4]}'::nummultirange, int4multirange(int4range(1, 9)) - '{[2,3),[5,6)}', int4range(1, 2)::int4multirange, int4multirange();
--> {[1,4],[5,7)} | {[1,2),[3,5),[6,9)} | {[1,2)} | {}
SELECT unnest(m), m @> 3, m && int4range(2, 3), range_merge(m) FROM (VALUES ('{[1,2),[3,4)}'::int4multirange)) v(m);
--> [1,2) | t | f | [1,4)
--> [3,4) | t | f | [1,4)
SELECT int4multirange(int4range(1, 2), NULL);
--> ERROR 22004
CREATE TABLE bookings (room int, during tsrange, spare int4multirange[], UNIQUE (room, during));
INSERT INTO bookings VALUES (1, '[2024-01-01 10:00,2024-01-01 11:00)', ARRAY['{[1,2),[4,5)}', '{}']::int4multirange[]), (1, '[2024-01-01 11:00,2024-01-01 12:00)', NULL), (2, '[2024-01-01 10:30,)', '{"{[1,2)}"}');
--> INSERT 3
INSERT INTO bookings VALUES (2, tsrange('2024-01-01 10:30', NULL));
--> ERROR 23505
SELECT room, range_agg(during), range_intersect_agg(during) FROM bookings GROUP BY room ORDER BY 2;
--> 1 | {["2024-01-01 10:00:00","2024-01-01 12:00:00")} | empty
--> 2 | {["2024-01-01 10:30:00",)} | ["2024-01-01 10:30:00",)
SELECT m, count(*), array_agg(m) FROM bookings, unnest(spare) m GROUP BY m ORDER BY m;
--> {} | 1 | {"{}"}
--> {[1,2)} | 1 | {"{[1,2)}"}
--> {[1,2),[4,5)} | 1 | {"{[1,2),[4,5)}"}
-- A user's range type brings a multirange type and constructors.
CREATE TYPE floatrange AS RANGE (subtype = float8, subtype_diff = float8mi);
CREATE TYPE words AS RANGE (subtype = text, collation = "C", multirange_type_name = phrases);
SELECT floatmultirange(floatrange(1, 2), floatrange(2, 3)), words('', 'a "b"', '(]'), pg_typeof(multirange(words('a', 'b')));
--> {[1,3)} | ("","a ""b"""] | phrases
SELECT rngtypid::regtype, rngsubtype::regtype, rngmultitypid::regtype FROM pg_range WHERE rngtypid > 16383 ORDER BY 1;
--> floatrange | double precision | floatmultirange
--> words | text | phrases
SELECT floatrange(1, 2)::floatmultirange;
--> {[1,2)}
CREATE VIEW unit AS SELECT floatrange(0, 1);
DROP TYPE floatrange;
--> ERROR 2BP01
DROP TYPE floatmultirange;
--> ERROR 2BP01
DROP TYPE floatrange CASCADE;
SELECT '{}'::floatmultirange;
--> ERROR 42704
CREATE TYPE spots AS RANGE (subtype = point);
--> ERROR 42704
