-- Control flow, variables and records.
CREATE TABLE stock (id int PRIMARY KEY, name text NOT NULL, count int CHECK (count >= 0));
INSERT INTO stock VALUES (1, 'nails', 10), (2, 'screws', 0), (3, 'glue', 4);
--> INSERT 3
CREATE FUNCTION collatz(n int8) RETURNS int LANGUAGE plpgsql AS $$
DECLARE steps int := 0;
BEGIN
  <<walk>> LOOP
    EXIT walk WHEN n = 1;
    steps := steps + 1;
    CASE n % 2 WHEN 0 THEN n := n / 2; CONTINUE; ELSE n := 3 * n + 1; END CASE;
  END LOOP;
  RETURN steps;
END $$;
SELECT collatz(27);
--> 111
CREATE FUNCTION parts(OUT grid int[], OUT item stock, OUT total int) LANGUAGE plpgsql AS $$
DECLARE line int[]; label stock.name%TYPE := 42;
BEGIN
  grid := '{{1,2},{3,4}}'; grid[2][1] := '30'; item.name := label; total := 0;
  FOREACH line SLICE 1 IN ARRAY grid LOOP total := total + line[1]; END LOOP;
  FOR i IN REVERSE 10..1 BY 4 LOOP total := total + i; END LOOP;
END $$;
SELECT * FROM parts();
--> {{1,2},{30,4}} | (,42,) | 49
CREATE FUNCTION shape(kind int) RETURNS text LANGUAGE plpgsql AS $$
DECLARE r record;
BEGIN
  IF kind = 1 THEN SELECT 1 AS a INTO r; ELSIF kind = 2 THEN SELECT 'x' AS b, 2 AS a INTO r; END IF;
  RETURN r.a;
END $$;
SELECT shape(1), shape(2);
--> 1 | 2
CREATE FUNCTION row_as_text() RETURNS text LANGUAGE plpgsql AS $$ BEGIN RETURN (1, 'a b'); END $$;
SELECT row_as_text();
--> (1,"a b")
CREATE FUNCTION from_literals() RETURNS stock LANGUAGE plpgsql AS $$ DECLARE s stock; BEGIN s := ('7', 'tape', NULL); RETURN s; END $$;
SELECT from_literals();
--> (7,tape,)
CREATE FUNCTION ambiguous(id int) RETURNS text LANGUAGE plpgsql AS $$ BEGIN RETURN (SELECT name FROM stock WHERE id = 1); END $$;
SELECT ambiguous(1);
--> ERROR 42702
CREATE FUNCTION silent() RETURNS int LANGUAGE plpgsql AS $$ BEGIN END $$;
SELECT silent();
--> ERROR 2F005
CREATE FUNCTION broken() RETURNS int LANGUAGE plpgsql AS $$ BEGIN RETURN 1 +; END $$;
--> ERROR 42601

-- A handler undoes its block's changes to tables, and keeps those to variables.
CREATE FUNCTION take(wanted int, how_many int) RETURNS text LANGUAGE plpgsql AS $$
DECLARE item stock; tries int := 0; broken text;
BEGIN
  INSERT INTO stock VALUES (100 + wanted, 'receipt', 1);
  tries := 1;
  UPDATE stock SET count = count - how_many WHERE id = wanted RETURNING * INTO STRICT item;
  RETURN format('%s left', item.count);
EXCEPTION
  WHEN no_data_found THEN RETURN 'unknown';
  WHEN integrity_constraint_violation THEN
    GET STACKED DIAGNOSTICS broken = CONSTRAINT_NAME;
    RETURN concat_ws(' ', SQLSTATE, broken, tries);
END $$;
SELECT take(1, 3), take(2, 1), take(9, 1);
--> 7 left | 23514 stock_count_check 1 | unknown
SELECT * FROM stock ORDER BY id;
--> 1 | nails | 7
--> 2 | screws | 0
--> 3 | glue | 4
--> 101 | receipt | 1
DO $$ BEGIN RAISE EXCEPTION 'own %', 'code' USING ERRCODE = 'AB123'; END $$;
--> ERROR AB123
DO $$ BEGIN ASSERT 1 = 2; EXCEPTION WHEN OTHERS THEN NULL; END $$;
--> ERROR P0004

-- Sets, cursors and dynamic SQL.
CREATE FUNCTION listing(tab regclass, least_count int) RETURNS TABLE (name text, count int) LANGUAGE plpgsql AS $$
BEGIN
  RETURN QUERY EXECUTE format('SELECT name, count FROM %s WHERE count >= $1 ORDER BY 1', tab) USING least_count;
  GET DIAGNOSTICS count = ROW_COUNT;
  name := 'rows';
  RETURN NEXT;
END $$;
SELECT * FROM listing('stock', 4);
--> glue | 4
--> nails | 7
--> rows | 2
DO $$
DECLARE low CURSOR (under int) FOR SELECT * FROM stock WHERE count < under FOR UPDATE;
BEGIN
  FOR item IN low(under := 5) LOOP UPDATE stock SET count = item.count + 50 WHERE CURRENT OF low; END LOOP;
END $$;
CREATE FUNCTION opened(c refcursor) RETURNS refcursor LANGUAGE plpgsql AS $$
BEGIN OPEN c SCROLL FOR SELECT id, count FROM stock ORDER BY id; MOVE c; RETURN c; END $$;
BEGIN;
SELECT opened('kept');
--> kept
FETCH ALL FROM kept;
--> 2 | 50
--> 3 | 54
--> 101 | 51
COMMIT;

-- A function's statements see the caller's changes only if it is volatile.
CREATE FUNCTION now_count() RETURNS int8 VOLATILE LANGUAGE plpgsql AS $$ BEGIN RETURN (SELECT count(*) FROM stock); END $$;
CREATE FUNCTION then_count() RETURNS int8 STABLE LANGUAGE plpgsql AS $$ BEGIN RETURN (SELECT count(*) FROM stock); END $$;
INSERT INTO stock SELECT n, then_count(), now_count() FROM generate_series(20, 22) n RETURNING *;
--> 20 | 4 | 4
--> 21 | 4 | 5
--> 22 | 4 | 6
CREATE FUNCTION sneaky() RETURNS void STABLE LANGUAGE plpgsql AS $$ BEGIN DELETE FROM stock; END $$;
SELECT sneaky();
--> ERROR 0A000
CREATE FUNCTION pull_rug() RETURNS int LANGUAGE plpgsql AS $$ BEGIN DROP TABLE stock CASCADE; RETURN 1; END $$;
SELECT pull_rug() FROM stock;
--> ERROR 55006

-- Procedures end transactions, but not inside another's block.
CREATE TABLE batches (n int);
CREATE PROCEDURE fill(INOUT last int) LANGUAGE plpgsql AS $$
DECLARE r record;
BEGIN
  FOR r IN SELECT generate_series(1, last) AS n LOOP
    INSERT INTO batches VALUES (r.n);
    IF r.n % 2 = 0 THEN COMMIT; last := r.n; ELSE ROLLBACK; END IF;
  END LOOP;
END $$;
CALL fill(5);
--> 4
DO $$ DECLARE n int := 3; BEGIN CALL fill(n); INSERT INTO batches VALUES (-n); COMMIT; PERFORM 1 / 0; END $$;
--> ERROR 22012
SELECT * FROM batches ORDER BY n;
--> -2
--> 2
--> 2
--> 4
BEGIN;
CALL fill(2);
--> ERROR 2D000
ROLLBACK;
DO $$ BEGIN COMMIT; EXCEPTION WHEN division_by_zero THEN NULL; END $$;
--> ERROR 2D000

-- Neither recursion nor a loop can run away.
CREATE FUNCTION depth(n int) RETURNS int LANGUAGE plpgsql AS $$
BEGIN IF n = 0 THEN RETURN 0; END IF; RETURN 1 + (SELECT depth(n - 1) FROM batches LIMIT 1); END $$;
SELECT depth(300);
--> ERROR 42702
SELECT depth(-1);
--> ERROR 42702
SET statement_timeout = 50;
DO $$ BEGIN LOOP BEGIN PERFORM 1; EXCEPTION WHEN OTHERS THEN NULL; END; END LOOP; END $$;
--> ERROR 57014
RESET statement_timeout;

-- Names and values never become code.
CREATE FUNCTION "a`${b}"("');throw 1;//" text) RETURNS text LANGUAGE plpgsql AS $$
<<"}">> DECLARE "yield*" text := '`${process.exit()}`'; BEGIN RETURN "}"."yield*" || "');throw 1;//"; END $$;
SELECT "a`${b}"('\');
--> `${process.exit()}`\
