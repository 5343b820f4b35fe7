-- A day follows the wall clock, and 24 hours do not.
SET TIME ZONE 'Europe/Berlin';
SELECT t + interval '1 day', t + interval '24 hours', t - interval '1 month' FROM (VALUES (timestamptz '2024-03-30 12:00')) v(t);
--> 2024-03-31 12:00:00+02 | 2024-03-31 13:00:00+02 | 2024-02-29 12:00:00+01
SELECT date '2024-01-31' + 30, date '2024-03-01' - date '2023-03-01', date '2024-01-31' + interval '1 month', date '2024-01-31' + timetz '09:00+09';
--> 2024-03-01 | 366 | 2024-02-29 00:00:00 | 2024-01-31 01:00:00+01
SELECT time '23:00' + interval '2 hours', time '01:00' - time '03:30', timestamp '2024-03-01' - timestamp '2024-01-01 06:00';
--> 01:00:00 | -02:30:00 | 59 days 18:00:00
SELECT date 'infinity' - date '2024-01-01';
--> ERROR 22008
SELECT timestamp '294276-12-31' + interval '1 day';
--> ERROR 22008
SELECT age(timestamp '2024-03-01', timestamp '1990-12-31 06:00'), age(timestamp '1990-12-31 06:00', timestamp '2024-03-01');
--> 33 years 2 mons 18:00:00 | -33 years -2 mons -18:00:00
SELECT interval '1 mon 1 day' * 1.5, interval '1 year' / 7, justify_hours('50 hours'), justify_days('65 days'), justify_interval('1 mon -1 hour');
--> 1 mon 16 days 12:00:00 | 1 mon 21 days 10:17:08.5344 | 2 days 02:00:00 | 2 mons 5 days | 29 days 23:00:00
SELECT interval '1 day' / 0;
--> ERROR 22012
SELECT make_interval(weeks => 2, secs => 1.5), make_date(-44, 3, 15), make_time(9, 5, 1.25), make_timestamptz(2024, 7, 1, 9, 0, 0, 'Asia/Tokyo'), to_timestamp(1e9);
--> 14 days 00:00:01.5 | 0044-03-15 BC | 09:05:01.25 | 2024-07-01 02:00:00+02 | 2001-09-09 03:46:40+02
SELECT make_date(2023, 2, 29);
--> ERROR 22008
SELECT timestamp '2024-07-01 09:00' AT TIME ZONE 'PST', timestamptz '2024-07-01 09:00Z' AT TIME ZONE 'Asia/Kolkata', timetz '09:00+00' AT TIME ZONE interval '-10:00';
--> 2024-07-01 19:00:00+02 | 2024-07-01 14:30:00 | 23:00:00-10
SELECT generate_series(timestamptz '2024-10-26', '2024-10-28', '1 day');
--> 2024-10-26 00:00:00+02
--> 2024-10-27 00:00:00+02
--> 2024-10-28 00:00:00+01

-- Fields.
SELECT f, date_part(f, timestamptz '2021-01-03 04:05:06.5') FROM unnest(ARRAY['century', 'isoyear', 'week', 'quarter', 'doy', 'dow', 'isodow', 'hour', 'ms', 'epoch', 'timezone']) f;
--> century | 21
--> dow | 0
--> doy | 3
--> epoch | 1609643106.5
--> hour | 4
--> isodow | 7
--> isoyear | 2020
--> ms | 6500
--> quarter | 1
--> timezone | 3600
--> week | 53
SELECT extract(second FROM time '04:05:06.5'), extract(epoch FROM interval '1 year 1 mon'), extract(year FROM date '0001-01-01 BC'), extract(year FROM date 'infinity'), extract(day FROM date 'infinity');
--> 6.500000 | 34149600.000000 | -1 | Infinity | NULL
SELECT extract(hour FROM date '2024-01-01');
--> ERROR 0A000
SELECT extract(fortnight FROM date '2024-01-01');
--> ERROR 22023
SELECT f, date_trunc(f, timestamptz '2000-08-17 04:05:06.5') FROM unnest(ARRAY['century', 'decade', 'quarter', 'week', 'day', 'minute']) f;
--> century | 1901-01-01 00:00:00+01
--> day | 2000-08-17 00:00:00+02
--> decade | 2000-01-01 00:00:00+01
--> minute | 2000-08-17 04:05:00+02
--> quarter | 2000-07-01 00:00:00+02
--> week | 2000-08-14 00:00:00+02
SELECT date_trunc('day', timestamptz '2024-07-01 01:00Z', 'America/Denver'), date_trunc('hour', interval '1 day 2:03'), date_bin('15 min', timestamp '1999-07-01 09:44', '2024-01-01');
--> 2024-06-30 08:00:00+02 | 1 day 02:00:00 | 1999-07-01 09:30:00

-- Order.
SELECT date '2024-01-01' = timestamp '2024-01-01', date '2024-01-01' < timestamptz '2024-01-01 00:00Z', date '500000-01-01' < timestamp 'infinity', date '500000-01-01' > timestamp '294276-12-31';
--> t | t | t | t
SELECT interval '1 mon' = interval '720 hours', timetz '10:00+01' = timetz '09:00+00';
--> t | f
SELECT (date '2024-01-01', interval '2 days') OVERLAPS (date '2024-01-02', date '2024-02-01'), (time '1:00', time '2:00') OVERLAPS (time '2:00', time '3:00'), (time '1:00', NULL::time) OVERLAPS (time '2:00', time '3:00');
--> t | f | NULL
CREATE TABLE visits (day date PRIMARY KEY, stay interval);
INSERT INTO visits VALUES ('2024-01-01', '1 day'), ('2024-01-02', '24 hours'), ('2024-01-09', '90 min');
--> INSERT 3
SELECT min(day), max(stay) = '1 day', sum(stay), avg(stay), count(DISTINCT stay), percentile_cont(0.25) WITHIN GROUP (ORDER BY extract(epoch FROM stay) * interval '1 sec') FROM visits;
--> 2024-01-01 | t | 1 day 25:30:00 | 16:30:00 | 2 | 12:45:00
SELECT day, count(*) OVER (ORDER BY day RANGE BETWEEN '1 week' PRECEDING AND CURRENT ROW) FROM visits ORDER BY day;
--> 2024-01-01 | 1
--> 2024-01-02 | 2
--> 2024-01-09 | 2
SELECT day FROM visits WHERE day >= date '2024-01-01' + interval '1 day' ORDER BY day;
--> 2024-01-02
--> 2024-01-09
SELECT day, day < timestamp '2024-01-02 12:00', day >= timestamp '2024-01-02 12:00', timestamp '2024-01-02 12:00' = day, timestamp '2024-01-02' > day, day::timestamp <= date '2024-01-02', day::timestamptz = date '2024-01-02', day::timestamptz < timestamp '2024-01-02 00:30', day::timestamp < date '500000-01-01', day < timestamp 'infinity' FROM visits ORDER BY day;
--> 2024-01-01 | t | f | f | t | t | f | t | t | t
--> 2024-01-02 | t | f | f | f | t | t | t | t | t
--> 2024-01-09 | f | t | f | f | f | f | f | t | t
SELECT current_date = now()::date, localtime = now()::time, date 'tomorrow' - date 'yesterday', timestamptz 'now' = now(), pg_sleep_for('1 ms');
--> t | t | 2 | t |

-- In SQL/JSON paths.
SELECT jsonb_path_query('["2024-07-01", "09:00:00", "09:00:00+02", "2024-07-01T09:00:00.5", "2024-07-01 09:00:00-03:30"]', p) FROM unnest(ARRAY['$.datetime()', '$.datetime().type()']::jsonpath[]) p;
--> "09:00:00"
--> "09:00:00+02:00"
--> "2024-07-01"
--> "2024-07-01T09:00:00-03:30"
--> "2024-07-01T09:00:00.5"
--> "date"
--> "time with time zone"
--> "time without time zone"
--> "timestamp with time zone"
--> "timestamp without time zone"
SELECT jsonb_path_query('["01.07.2024", "01.08.2024"]', '$[*].datetime("DD.MM.YYYY") ? (@ > "2024-07-15 12:00:00".datetime())');
--> "2024-08-01"
SELECT jsonb_path_query('"2024-07-01"', '$.datetime() < "2024-07-01 00:00:00+00".datetime()');
--> ERROR 0A000
SELECT jsonb_path_query_tz('"2024-07-01"', '$.datetime() < "2024-07-01 00:00:00+00".datetime()');
--> true
SELECT jsonb_path_query('"2024-07-01"', '$.datetime() < "09:00:00".datetime()');
--> null
SELECT jsonb_path_query('"01.07.2024"', '$.datetime("DD-MM-YYYY")');
--> ERROR 22007
SELECT jsonb_path_query('"soon"', '$.datetime()');
--> ERROR 22031
