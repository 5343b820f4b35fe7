SELECT '18446744073709551615'::xid8, '0x10'::xid8, '4294967301'::xid8::xid, '2'::xid8 < '10'::xid8;
--> 18446744073709551615 | 16 | 5 | t
SELECT '010'::xid, '0xffffffff'::xid, '-1'::xid8, xid8cmp('2', '10');
--> 8 | 4294967295 | 18446744073709551615 | -1
CREATE TABLE kept (s pg_snapshot, x xid8 PRIMARY KEY);
INSERT INTO kept VALUES ('10:20:10,14,14,19', '9007199254740993'), ('5:5:', '7');
--> INSERT 2
SELECT s, x, pg_snapshot_xmin(s), pg_snapshot_xmax(s), ARRAY(SELECT pg_snapshot_xip(s)) FROM kept ORDER BY x;
--> 5:5: | 7 | 5 | 5 | {}
--> 10:20:10,14,19 | 9007199254740993 | 10 | 20 | {10,14,19}
SELECT n, txid_visible_in_snapshot(n, '10:13:11') FROM generate_series(9, 13) n;
--> 10 | t
--> 11 | f
--> 12 | t
--> 13 | f
--> 9 | t
SELECT '10:9:'::pg_snapshot;
--> ERROR 22P02
SELECT '10:20:15,14'::pg_snapshot;
--> ERROR 22P02
BEGIN;
SELECT pg_current_xact_id_if_assigned();
--> NULL
SELECT pg_xact_status(pg_current_xact_id()), pg_visible_in_snapshot(pg_current_xact_id(), pg_current_snapshot());
--> in progress | f
SELECT set_config('my.xid', txid_current()::text, false) IS NOT NULL;
--> t
COMMIT;
SELECT txid_status(current_setting('my.xid')::bigint), txid_status(2), txid_status(0);
--> committed | committed | NULL
SELECT txid_status(current_setting('my.xid')::bigint + 1000000);
--> ERROR 22023
