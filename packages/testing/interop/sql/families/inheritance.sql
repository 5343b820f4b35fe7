CREATE TABLE city (name text NOT NULL, population int DEFAULT 0 CHECK (population >= 0));
CREATE TABLE port (gone int, depth int, name text);
ALTER TABLE port DROP gone;
CREATE TABLE capital (country text) INHERITS (city);
CREATE TABLE harbour_capital () INHERITS (port, capital);
INSERT INTO city VALUES ('Leeds', 800);
--> INSERT 1
INSERT INTO capital VALUES ('Bern', 130, 'CH');
--> INSERT 1
INSERT INTO harbour_capital (name, depth, country) VALUES ('Oslo', 11, 'NO');
--> INSERT 1
SELECT tableoid::regclass, city, city.* FROM city;
--> capital | (Bern,130) | Bern | 130
--> city | (Leeds,800) | Leeds | 800
--> harbour_capital | (Oslo,0) | Oslo | 0
SELECT * FROM ONLY city;
--> Leeds | 800
SELECT harbour_capital::city FROM harbour_capital;
--> (Oslo,0)
INSERT INTO harbour_capital (name, population) VALUES ('Atlantis', -1);
--> ERROR 23514
INSERT INTO harbour_capital (depth) VALUES (1);
--> ERROR 23502
UPDATE city SET population = population + 1 WHERE name > 'C' RETURNING tableoid::regclass, *;
--> city | Leeds | 801
--> harbour_capital | Oslo | 1
DELETE FROM ONLY city WHERE name = 'Oslo';
--> DELETE 0
SELECT name FROM city WHERE population < 200 ORDER BY name FOR UPDATE;
--> Bern
--> Oslo
BEGIN;
DECLARE c CURSOR FOR SELECT name FROM city WHERE name = 'Bern' FOR UPDATE;
FETCH c;
--> Bern
UPDATE city SET name = 'Berne' WHERE CURRENT OF c RETURNING tableoid::regclass, name;
--> capital | Berne
COMMIT;

-- Changes to a parent reach its children.
ALTER TABLE city ADD founded int DEFAULT 1000;
ALTER TABLE ONLY city ADD other int;
--> ERROR 42P16
ALTER TABLE city ALTER population TYPE bigint USING population * 1000;
ALTER TABLE city RENAME name TO title;
--> ERROR 42P16
ALTER TABLE city RENAME founded TO since;
ALTER TABLE capital DROP population;
--> ERROR 42P16
ALTER TABLE capital DROP CONSTRAINT city_population_check;
--> ERROR 42P16
ALTER TABLE city ADD CONSTRAINT young CHECK (since > 1500);
--> ERROR 23514
ALTER TABLE city ADD CONSTRAINT own CHECK (population > 500000) NO INHERIT;
SELECT * FROM harbour_capital;
--> 11 | Oslo | 1000 | NO | 1000
SELECT attname, attinhcount, attislocal FROM pg_attribute WHERE attrelid = 'harbour_capital'::regclass AND attnum > 0;
--> country | 1 | f
--> depth | 1 | f
--> name | 2 | f
--> population | 1 | f
--> since | 1 | f
ALTER TABLE ONLY city DROP since;
ALTER TABLE city DROP population;
SELECT * FROM capital;
--> Berne | CH | 1000
--> Oslo | NO | 1000
SELECT inhrelid::regclass, inhparent::regclass, inhseqno FROM pg_inherits;
--> capital | city | 1
--> harbour_capital | capital | 2
--> harbour_capital | port | 1

-- Joining and leaving.
CREATE TABLE village (name text);
ALTER TABLE village INHERIT city;
--> ERROR 42804
ALTER TABLE village ALTER name SET NOT NULL, INHERIT city;
ALTER TABLE city INHERIT village;
--> ERROR 42P07
ALTER TABLE capital NO INHERIT city;
SELECT count(*) FROM city;
--> 1
CREATE TABLE clash (name int) INHERITS (city);
--> ERROR 42804
DROP TABLE port;
--> ERROR 2BP01
TRUNCATE ONLY capital;
SELECT name FROM capital;
--> Oslo
DROP TABLE port CASCADE;
SELECT to_regclass('harbour_capital');
--> NULL

-- CHECK constraints rule children out.
CREATE TABLE log (at int);
CREATE TABLE log_old (CHECK (at < 10)) INHERITS (log);
CREATE TABLE log_new (CHECK (at >= 10 AND at < 20)) INHERITS (log);
INSERT INTO log_old VALUES (NULL);
--> INSERT 1
EXPLAIN (COSTS OFF) SELECT * FROM log WHERE at = 15;
--> Append
-->   ->  Seq Scan on log log_1
-->         Filter: (at = 15)
-->   ->  Seq Scan on log_new log_2
-->         Filter: (at = 15)
SELECT count(*) FROM log WHERE at IS NULL;
--> 1

-- Typed tables.
CREATE TYPE pair AS (a int, b text);
CREATE TABLE pairs OF pair (a PRIMARY KEY, b DEFAULT 'none');
INSERT INTO pairs VALUES (1);
--> INSERT 1
ALTER TABLE pairs ADD c int;
--> ERROR 42809
ALTER TYPE pair ADD ATTRIBUTE c int;
--> ERROR 2BP01
ALTER TYPE pair ADD ATTRIBUTE c int CASCADE;
SELECT pairs::pair FROM pairs;
--> (1,none,)
