-- Resolution: defaults, names, variadic and polymorphic arguments, and the search path.
CREATE FUNCTION greet(name text, greeting text DEFAULT 'hello') RETURNS text LANGUAGE sql AS $$ SELECT greeting || ' ' || greet.name $$;
SELECT greet('you'), greet(greeting => 'bye', name => 'me');
--> hello you | bye me
CREATE FUNCTION greet(name text) RETURNS text RETURN name;
SELECT greet('you');
--> ERROR 42725
DROP FUNCTION greet;
--> ERROR 42725
CREATE FUNCTION biggest(VARIADIC items anycompatiblearray) RETURNS anycompatible LANGUAGE sql AS 'SELECT max(x) FROM unnest(items) x';
SELECT biggest(1, 2.5), biggest(VARIADIC ARRAY['a', 'b']);
--> 2.5 | b
CREATE FUNCTION vague(int) RETURNS anyelement LANGUAGE sql AS 'SELECT 1';
--> ERROR 42P13
CREATE SCHEMA first;
CREATE FUNCTION first.upper(text) RETURNS text RETURN 'mine';
CREATE FUNCTION shout(text) RETURNS text LANGUAGE sql SET search_path = first, pg_catalog AS 'SELECT upper($1)';
SELECT shout('a'), upper('a'), current_setting('search_path');
--> mine | A | "$user", public

DROP SCHEMA first CASCADE;
-- Results.
CREATE TABLE points (x int, y numeric(3, 1));
CREATE FUNCTION add_point(int) RETURNS points LANGUAGE sql AS 'INSERT INTO points VALUES ($1, $1 / 3.0) RETURNING *';
SELECT (add_point(1)).y;
--> 0.3
CREATE FUNCTION pairs(n int) RETURNS SETOF record LANGUAGE sql AS 'SELECT i, i::text FROM generate_series(1, n) i';
SELECT * FROM pairs(2) AS (a int, b text);
--> 1 | 1
--> 2 | 2
SELECT * FROM pairs(2) AS (a int);
--> ERROR 42P13
CREATE FUNCTION wrong() RETURNS int LANGUAGE sql AS 'SELECT now()';
--> ERROR 42P13
CREATE OR REPLACE FUNCTION pairs(n int) RETURNS SETOF int LANGUAGE sql AS 'SELECT 1';
--> ERROR 42P13
CREATE FUNCTION total() RETURNS int8 BEGIN ATOMIC SELECT sum(x) FROM points; END;
ALTER TABLE points RENAME x TO across;
SELECT total();
--> 1
ALTER TABLE points DROP across;
--> ERROR 2BP01
SELECT pg_get_functiondef('shout'::regproc), 'greet(text, text)'::regprocedure, pg_get_function_arguments('biggest'::regproc);
--> CREATE OR REPLACE FUNCTION public.shout(text)
-->  RETURNS text
-->  LANGUAGE sql
-->  SET search_path TO 'first', 'pg_catalog'
--> AS $function$SELECT upper($1)$function$
-->  | greet(text,text) | VARIADIC items anycompatiblearray

-- In checks, domains, indexes and generated columns, where they may read tables.
CREATE TABLE banned AS SELECT 'x'::text AS word;
CREATE FUNCTION allowed(w text) RETURNS bool LANGUAGE sql STABLE AS 'SELECT NOT EXISTS (SELECT FROM banned WHERE word = w)';
CREATE FUNCTION folded(w text) RETURNS text LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN lower(w); END';
CREATE DOMAIN word AS text CHECK (allowed(VALUE));
CREATE TABLE words (a word, b text CHECK (allowed(b)), c text GENERATED ALWAYS AS (folded(b)) STORED);
CREATE UNIQUE INDEX ON words (folded(a));
INSERT INTO words VALUES ('A', 'B') RETURNING *;
--> A | B | b
INSERT INTO words VALUES ('a', 'b');
--> ERROR 23505
INSERT INTO words VALUES ('x', 'b');
--> ERROR 23514
UPDATE words SET b = 'x';
--> ERROR 23514
SELECT ARRAY['y', 'x']::word[];
--> ERROR 23514
DROP FUNCTION folded;
--> ERROR 2BP01

-- Aggregates, operators and casts.
CREATE FUNCTION longer(text, text) RETURNS text STRICT RETURN CASE WHEN length($2) > length($1) THEN $2 ELSE $1 END;
CREATE AGGREGATE longest(text) (sfunc = longer, stype = text);
CREATE AGGREGATE gather(anycompatible) (sfunc = array_append, stype = anycompatiblearray, initcond = '{}');
CREATE AGGREGATE mean(float8) (sfunc = float8_accum, stype = float8[], finalfunc = float8_avg, initcond = '{0,0,0}');
CREATE TABLE sample AS SELECT n, n % 2 AS odd, nullif(repeat('a', n % 4), '') AS t FROM generate_series(1, 6) n;
SELECT odd, longest(t), gather(DISTINCT t ORDER BY t DESC), mean(n) FILTER (WHERE n > 2) FROM sample GROUP BY ROLLUP (odd) ORDER BY 1;
--> 0 | aa | {NULL,aa} | 5
--> 1 | aaa | {aaa,a} | 4
--> NULL | aaa | {NULL,aaa,aa,a} | 4.5
SELECT gather(n) OVER (ORDER BY n ROWS 1 PRECEDING) FROM sample ORDER BY n;
--> {1}
--> {1,2}
--> {2,3}
--> {3,4}
--> {4,5}
--> {5,6}
SELECT longest(t), gather(n) FROM sample WHERE false;
--> NULL | {}
CREATE FUNCTION divides(int, int) RETURNS bool IMMUTABLE STRICT RETURN $2 % $1 = 0;
CREATE OPERATOR |> (leftarg = int, rightarg = int, function = divides);
SELECT n FROM sample WHERE n |> ALL (ARRAY[12, 18]) ORDER BY n;
--> 1
--> 2
--> 3
--> 6
CREATE VIEW evens AS SELECT n FROM sample WHERE 2 |> n;
DROP OPERATOR |> (int, int);
--> ERROR 2BP01
CREATE TYPE answer AS ENUM ('no', 'yes');
CREATE FUNCTION truth(answer) RETURNS bool RETURN $1 = 'yes';
CREATE CAST (answer AS bool) WITH FUNCTION truth AS IMPLICIT;
SELECT 'yes'::answer AND true, '{no}'::answer[]::bool[];
--> t | {f}
DROP FUNCTION truth CASCADE;
SELECT 'yes'::answer::bool;
--> ERROR 42846
