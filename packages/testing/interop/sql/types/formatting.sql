SET TIME ZONE 'America/St_Johns';
SELECT f, to_char(timestamptz '2021-01-03 16:05:06.789', f) FROM unnest(ARRAY['YYYY-MM-DD"T"HH24:MI:SS.MSOF', 'Day, DD Month|', 'FMDay, FMDDth FMmonth Y,YYY a.d.', 'HH12:MI pm TZ TZH:TZM', 'IYYY-IW-ID IDDD', 'CC Q RM WW W D J SSSS FF2', '"\"Y\""YY', '']) f;
-->  | NULL
--> "\"Y\""YY | "Y"21
--> CC Q RM WW W D J SSSS FF2 | 21 1 I    01 1 1 2459218 57906 78
--> Day, DD Month| | Sunday   , 03 January  |
--> FMDay, FMDDth FMmonth Y,YYY a.d. | Sunday, 3rd january 2,021 a.d.
--> HH12:MI pm TZ TZH:TZM | 04:05 pm NST -03:30
--> IYYY-IW-ID IDDD | 2020-53-7 371
--> YYYY-MM-DD"T"HH24:MI:SS.MSOF | 2021-01-03T16:05:06.789-03:30
SELECT to_char(interval '1 year 2 mons 3 days 40:05:06', 'YY MM DD HH24 HH12 MI'), to_char(timestamp 'infinity', 'YYYY');
--> 01 02 03 40 04 05 | NULL
SELECT to_char(interval '1 day', 'Day');
--> ERROR 22007

SELECT t, to_timestamp(t, f) FROM (VALUES ('20240701090506', 'YYYYMMDDHH24MISS'), (' 1 jul  24, 9.05pm', 'DD Mon YY, HH.MIAM'), ('2024/07/01 -03', 'YYYY-MM-DD TZH'), ('2020 53 7', 'IYYY IW ID'), ('2024 60', 'YYYY DDD'), ('2024 1.256', 'YYYY SS.FF2'), ('20 99', 'CC YY')) v(t, f);
-->  1 jul  24, 9.05pm | 2024-07-01 21:05:00-02:30
--> 20 99 | 1999-01-01 00:00:00-03:30
--> 2020 53 7 | 2021-01-03 00:00:00-03:30
--> 2024 1.256 | 2024-01-01 00:00:01.26-03:30
--> 2024 60 | 2024-02-29 00:00:00-03:30
--> 2024/07/01 -03 | 2024-07-01 00:30:00-02:30
--> 20240701090506 | 2024-07-01 09:05:06-02:30
SELECT to_date('44-03-15 BC', 'YYYY-MM-DD BC');
--> 0044-03-15 BC
SELECT to_date('2023-02-29', 'YYYY-MM-DD');
--> ERROR 22008
SELECT to_date('2024  JUL', 'FXYYYY MON');
--> ERROR 22007
SELECT to_date('2024 27', 'YYYY IW');
--> ERROR 22007
SELECT to_timestamp('13', 'HH');
--> ERROR 22007
SELECT to_timestamp('EST', 'TZ');
--> ERROR 0A000

SELECT f, '[' || to_char(1234.5, f) || ']', '[' || to_char(-0.25, f) || ']' FROM unnest(ARRAY['9,999.99', 'FM9999.99', '00000.0', 'S9999', '9999D9S', 'MI9999', '9999.9PR', 'SG9999', '999', '9999V99', '9.99EEEE', 'FMRN', '9999th']) f;
--> 00000.0 | [ 01234.5] | [-00000.3]
--> 9,999.99 | [ 1,234.50] | [     -.25]
--> 9.99EEEE | [ 1.23e+03] | [-2.50e-01]
--> 999 | [ ###] | [   0]
--> 9999.9PR | [ 1234.5 ] | [    <.3>]
--> 9999D9S | [1234.5+] | [    .3-]
--> 9999V99 | [ 123450] | [    -25]
--> 9999th | [ 1235th] | [    0th]
--> FM9999.99 | [1234.5] | [-.25]
--> FMRN | [MCCXXXV] | [###############]
--> MI9999 | [ 1235] | [    0]
--> S9999 | [+1235] | [   +0]
--> SG9999 | [+1235] | [+   0]
SELECT to_char(0.125::float8, '0.99'), to_char(0.125, '0.99'), to_char(1234.5678::float4, '9999.9999'), to_char(9223372036854775807, 'FM9G999G999G999G999G999G999');
-->  0.12 |  0.13 |  1234.57 | 9,223,372,036,854,775,807
SELECT to_char(1, '9.9.9');
--> ERROR 42601
SELECT to_char(1, 'S9MI');
--> ERROR 42601
SELECT t, to_number(t, f) FROM (VALUES ('12,454.8-', '99G999D9S'), ('<12.5>', '99.9PR'), ('$1,234.567', 'L9,999.99'), ('42nd', '99th'), ('1234', '99V99')) v(t, f);
--> $1,234.567 | 1234.56
--> 12,454.8- | -12454.8
--> 1234 | 12.3400000000000000
--> 42nd | 42
--> <12.5> | -12.5
SELECT to_number('many', '9999');
--> ERROR 22P02
