-- Discrete ranges have one form, and bounds are checked.
SELECT '[1,3]'::int4range, '(1,2)'::int8range, numrange(1, 1, '[]'), '(2024-01-31,infinity]'::daterange, int4range(NULL, 5, '[]');
SELECT int4range(5, 1);
SELECT int4range(1, 2147483647, '[]');
SELECT int4range(1, 2, '[[');
SELECT '[1,2'::int4range;
SELECT '{[1,2) [3,4)}'::int4multirange;
SELECT lower(r), upper(r), lower_inc(r), upper_inf(r), isempty(r) FROM (VALUES (numrange(1.5, NULL)), ('empty')) v(r);
SELECT a && b, a @> b, a -|- b, a << b, a &< b, a * b, range_merge(a, b) FROM (VALUES (int4range(1, 5), int4range(5, 9)), ('[1,9)', '[2,3)'), ('[1,2)', 'empty')) v(a, b);
SELECT int4range(1, 2) + int4range(3, 4);
SELECT int4range(1, 9) - int4range(3, 4);
SELECT int4range(1, 9) @> 1.5;
-- Multiranges keep their ranges apart and in order.
SELECT '{[5,7), empty, [1,3], (3,4]}'::nummultirange, int4multirange(int4range(1, 9)) - '{[2,3),[5,6)}', int4range(1, 2)::int4multirange, int4multirange();
SELECT unnest(m), m @> 3, m && int4range(2, 3), range_merge(m) FROM (VALUES ('{[1,2),[3,4)}'::int4multirange)) v(m);
SELECT int4multirange(int4range(1, 2), NULL);
CREATE TABLE bookings (room int, during tsrange, spare int4multirange[], UNIQUE (room, during));
INSERT INTO bookings VALUES (1, '[2024-01-01 10:00,2024-01-01 11:00)', ARRAY['{[1,2),[4,5)}', '{}']::int4multirange[]), (1, '[2024-01-01 11:00,2024-01-01 12:00)', NULL), (2, '[2024-01-01 10:30,)', '{"{[1,2)}"}');
INSERT INTO bookings VALUES (2, tsrange('2024-01-01 10:30', NULL));
SELECT room, range_agg(during), range_intersect_agg(during) FROM bookings GROUP BY room ORDER BY 2;
SELECT m, count(*), array_agg(m) FROM bookings, unnest(spare) m GROUP BY m ORDER BY m;
-- A user's range type brings a multirange type and constructors.
CREATE TYPE floatrange AS RANGE (subtype = float8, subtype_diff = float8mi);
CREATE TYPE words AS RANGE (subtype = text, collation = "C", multirange_type_name = phrases);
SELECT floatrange(1, 2.5) @> 2::float8, floatmultirange(floatrange(1, 2), floatrange(2, 3)), words('a b', '"', '[]') IS NULL;
SELECT floatmultirange(floatrange(1, 2), floatrange(2, 3)), words('', 'a "b"', '(]'), pg_typeof(multirange(words('a', 'b')));
SELECT rngtypid::regtype, rngsubtype::regtype, rngmultitypid::regtype FROM pg_range WHERE rngtypid > 16383 ORDER BY 1;
CREATE VIEW unit AS SELECT floatrange(0, 1);
DROP TYPE floatrange;
DROP TYPE floatmultirange;
DROP TYPE floatrange CASCADE;
SELECT '{}'::floatmultirange;
CREATE TYPE spots AS RANGE (subtype = point);
