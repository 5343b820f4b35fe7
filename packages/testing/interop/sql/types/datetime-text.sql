-- The spellings of a date.
SELECT t, t::date FROM unnest(ARRAY['2024-02-29', 'February 29, 2024', '29-Feb-24', '2/29/24', '20240229', '2024.060', 'J2460370', '0044-03-15 BC', 'epoch', '-infinity']) t;
--> -infinity | -infinity
--> 0044-03-15 BC | 0044-03-15 BC
--> 2/29/24 | 2024-02-29
--> 2024-02-29 | 2024-02-29
--> 2024.060 | 2024-02-29
--> 20240229 | 2024-02-29
--> 29-Feb-24 | 2024-02-29
--> February 29, 2024 | 2024-02-29
--> J2460370 | 2024-02-29
--> epoch | 1970-01-01
SELECT date '2023-02-29';
--> ERROR 22008
SELECT date '29/2/2024';
--> ERROR 22008
SELECT date 'soon';
--> ERROR 22007
SELECT date '5874898-01-01';
--> ERROR 22008
SET DateStyle = DMY;
SELECT date '01/02/03';
--> 2003-02-01
SET DateStyle = YMD;
SELECT date '01/02/03';
--> 2001-02-03
RESET DateStyle;

-- Times, and their zones.
SELECT t, t::time, t::timetz FROM unnest(ARRAY['4:05 pm', '040506.5-08', '23:59:60', '12:00 AM EST', 'allballs', '2024-07-01 09:00 Europe/Paris']) t;
--> 040506.5-08 | 04:05:06.5 | 04:05:06.5-08
--> 12:00 AM EST | 00:00:00 | 00:00:00-05
--> 2024-07-01 09:00 Europe/Paris | 09:00:00 | 09:00:00+02
--> 23:59:60 | 24:00:00 | 24:00:00+00
--> 4:05 pm | 16:05:00 | 16:05:00+00
--> allballs | 00:00:00 | 00:00:00+00
SELECT time '24:00:01';
--> ERROR 22008
SELECT timetz '09:00 Europe/Paris';
--> ERROR 22007
SELECT timetz '09:00+16';
--> ERROR 22009
SELECT t, t::timestamptz FROM unnest(ARRAY['2024-07-01T09:00:00Z', '20240701T090000+0530', 'Mon Jul 1 09:00 2024 PDT', '2024-07-01 09:00 utc+3', '2024-07-01 09:00 MET DST', '2012-01-01 MSK', '2016-01-01 MSK', '2011-03-27 02:30 MSK']) t;
--> 2011-03-27 02:30 MSK | 2011-03-26 22:30:00+00
--> 2012-01-01 MSK | 2011-12-31 20:00:00+00
--> 2016-01-01 MSK | 2015-12-31 21:00:00+00
--> 2024-07-01 09:00 MET DST | 2024-07-01 07:00:00+00
--> 2024-07-01 09:00 utc+3 | 2024-07-01 12:00:00+00
--> 2024-07-01T09:00:00Z | 2024-07-01 09:00:00+00
--> 20240701T090000+0530 | 2024-07-01 03:30:00+00
--> Mon Jul 1 09:00 2024 PDT | 2024-07-01 16:00:00+00
SELECT timestamptz '2024-07-01 09:00 Mars/Olympus';
--> ERROR 22023
SELECT timestamp '294277-01-01';
--> ERROR 22008
SELECT timestamp(2) '2024-07-01 09:00:59.996', time(0) '09:00:00.5', timetz(1) '09:00:00.25+01';
--> 2024-07-01 09:01:00 | 09:00:01 | 09:00:00.3+01

-- A skipped time, a repeated one, local mean time, and a rule far in the future.
SET TIME ZONE 'america/new_york';
SHOW TimeZone;
--> America/New_York
SELECT t::timestamptz FROM unnest(ARRAY['2024-03-10 02:30', '2024-11-03 01:30', '1800-01-01', '9000-07-01']) t;
--> 1800-01-01 00:00:00-04:56:02
--> 2024-03-10 03:30:00-04
--> 2024-11-03 01:30:00-05
--> 9000-07-01 00:00:00-04
SET DateStyle = 'Postgres, DMY';
SELECT timestamptz '2024-07-01 09:00:00.25', date '2024-07-01', to_json(timestamptz '2024-07-01 09:00');
--> Mon 01 Jul 09:00:00.25 2024 EDT | 01-07-2024 | "2024-07-01T09:00:00-04:00"
SET DateStyle = 'SQL, MDY';
SELECT timestamptz '2024-07-01 09:00', timestamp '0044-03-15 BC';
--> 07/01/2024 09:00:00 EDT | 03/15/0044 00:00:00 BC
SET DateStyle = German;
SELECT timestamptz '2024-01-02 09:00';
--> 02.01.2024 09:00:00 EST
RESET DateStyle;
SET TIME ZONE INTERVAL '-03:30' HOUR TO MINUTE;
SELECT current_setting('TimeZone'), timestamptz '2024-07-01 09:00Z';
--> <-03:30>+03:30 | 2024-07-01 05:30:00-03:30
SET TIME ZONE 'Mars/Olympus';
--> ERROR 22023
SET TIME ZONE 'UTC';
SELECT * FROM pg_timezone_names WHERE name = 'Asia/Tokyo';
--> Asia/Tokyo | JST | 09:00:00 | f
SELECT * FROM pg_timezone_abbrevs() WHERE abbrev = 'CEST';
--> CEST | 02:00:00 | t

-- Intervals.
SELECT t, t::interval FROM unnest(ARRAY['1.5 months', '@ 2 weeks 3h ago', '1-2 3 4:05', '-1 +2:03', 'P1Y2M3DT4H5M6.5S', 'P0001-02-03T04:05:06', '90']) t;
--> -1 +2:03 | -1 days +02:03:00
--> 1-2 3 4:05 | 1 year 2 mons 3 days 04:05:00
--> 1.5 months | 1 mon 15 days
--> 90 | 00:01:30
--> @ 2 weeks 3h ago | -14 days -03:00:00
--> P0001-02-03T04:05:06 | 1 year 2 mons 3 days 04:05:06
--> P1Y2M3DT4H5M6.5S | 1 year 2 mons 3 days 04:05:06.5
SELECT interval '90' minute, interval '1:30' minute to second, interval '1 2:03:04.567' day to second(1), interval '1 year 5 mons' year;
--> 01:30:00 | 00:01:30 | 1 day 02:03:04.6 | 1 year
SELECT interval '1 day 1 day';
--> ERROR 22007
SELECT interval '2147483648 days';
--> ERROR 22015
CREATE TABLE spans (span interval, rounded interval hour to minute);
INSERT INTO spans VALUES ('0', '1:02:03'), ('-1 year -2 mons', NULL), ('-3 days -4:05:06.5', NULL), ('1 mon -1 day 1 sec', NULL);
--> INSERT 4
SELECT format_type(atttypid, atttypmod) FROM pg_attribute WHERE attrelid = 'spans'::regclass AND attname = 'rounded';
--> interval hour to minute
SELECT * FROM spans ORDER BY span;
--> -1 years -2 mons | NULL
--> -3 days -04:05:06.5 | NULL
--> 00:00:00 | 01:02:00
--> 1 mon -1 days +00:00:01 | NULL
SET IntervalStyle = sql_standard;
SELECT span, interval '-1 2:03' FROM spans ORDER BY span;
--> -1-2 | -1 2:03:00
--> -3 4:05:06.5 | -1 2:03:00
--> 0 | -1 2:03:00
--> +0-1 -1 +0:00:01 | -1 2:03:00
SET IntervalStyle = postgres_verbose;
SELECT span FROM spans ORDER BY span;
--> @ 1 year 2 mons ago
--> @ 3 days 4 hours 5 mins 6.5 secs ago
--> @ 0
--> @ 1 mon -1 days 1 sec
SET IntervalStyle = iso_8601;
SELECT span FROM spans ORDER BY span;
--> P-1Y-2M
--> P-3DT-4H-5M-6.5S
--> PT0S
--> P1M-1DT1S
