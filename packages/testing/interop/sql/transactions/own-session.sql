SELECT state, wait_event, backend_xid, query FROM pg_stat_activity WHERE pid = pg_backend_pid();
--> active | NULL | NULL | SELECT state, wait_event, backend_xid, query FROM pg_stat_activity WHERE pid = pg_backend_pid();
-->
SELECT pg_cancel_backend(pg_backend_pid()), pg_sleep(5);
--> ERROR 57014
SELECT pg_cancel_backend(-5);
--> f
PREPARE twice (int) AS SELECT $1 * 2;
EXECUTE twice (4);
--> 8
SELECT name, statement, parameter_types, from_sql, generic_plans + custom_plans AS runs FROM pg_prepared_statements;
--> twice | PREPARE twice (int) AS SELECT $1 * 2;
-->  | {integer} | t | 1
BEGIN;
LISTEN one;
SAVEPOINT s;
LISTEN two;
ROLLBACK TO s;
SELECT pg_listening_channels();
COMMIT;
SELECT pg_listening_channels();
--> one
UNLISTEN *;
SELECT pg_listening_channels();
SELECT pg_notify('', 'x');
--> ERROR 22023
SELECT pg_notify('c', repeat('x', 8000));
--> ERROR 22023
