CREATE EXTENSION citext;
CREATE TABLE users (id int PRIMARY KEY, email citext UNIQUE, nick citext, tags citext[], plain text);
INSERT INTO users VALUES (1, 'Ann@Example.com', 'Zed', '{Red,green}', 'Ann'), (2, 'bob@example.com', 'alpha', '{RED}', 'bob'), (3, 'CY@example.com', 'ALPHA', '{}', 'BOB');
--> INSERT 3
INSERT INTO users VALUES (4, 'ANN@example.COM');
--> ERROR 23505
INSERT INTO users VALUES (4, 'ANN@example.COM') ON CONFLICT (email) DO UPDATE SET plain = excluded.email RETURNING id, email, plain;
--> 1 | Ann@Example.com | ANN@example.COM
SELECT 'a'::citext = 'A', 'a'::citext = 'A'::text, 'a'::citext = 'A'::varchar, 'a'::citext < 'B', 'a'::citext <> 'A', 'é'::citext = 'É', citext_cmp('a', 'A');
--> t | f | f | t | f | f | 0
SELECT email FROM users ORDER BY email;
--> Ann@Example.com
--> bob@example.com
--> CY@example.com
SELECT lower(nick), count(*) FROM users GROUP BY nick ORDER BY nick;
--> alpha | 2
--> zed | 1
SELECT count(DISTINCT nick), min(email), max(email), pg_typeof(min(email)) FROM users;
--> 2 | Ann@Example.com | CY@example.com | citext
SELECT a.id, b.id FROM users a JOIN users b ON a.nick = b.nick AND a.id < b.id;
--> 2 | 3
SELECT a.id, b.id FROM users a JOIN users b USING (nick) ORDER BY 1, 2;
--> 1 | 1
--> 2 | 2
--> 2 | 3
--> 3 | 2
--> 3 | 3
SELECT id FROM users WHERE nick IN ('ZED', 'none');
--> 1
SELECT id FROM users WHERE nick IN (SELECT 'zeD'::citext);
--> 1
SELECT count(*) FROM (SELECT nick FROM users UNION SELECT 'ZED') AS nicks;
--> 2
SELECT CASE nick WHEN 'zed' THEN 'yes' ELSE 'no' END, nullif(nick, 'Alpha'), greatest(nick, 'B'), nick IS DISTINCT FROM 'ZED' FROM users ORDER BY id;
--> yes | Zed | Zed | f
--> no | NULL | B | t
--> no | NULL | B | t

-- An index goes by the type's own equality, and cannot answer for text's.
CREATE INDEX ON users USING hash (nick);
CREATE INDEX ON users (nick citext_pattern_ops);
CREATE INDEX ON users (plain);
SET enable_seqscan = off;
SELECT id FROM users WHERE 'cy@EXAMPLE.com' = email;
--> 3
SELECT id FROM users WHERE email::text = 'cy@EXAMPLE.com';
SELECT id FROM users WHERE email::text LIKE 'CY%';
--> 3
SELECT id FROM users WHERE 'B' < email ORDER BY email DESC;
--> 3
--> 2
SELECT id FROM users ORDER BY email::text;
--> 1
--> 3
--> 2
SELECT id FROM users WHERE nick = 'Alpha' ORDER BY id;
--> 2
--> 3
SELECT id FROM users WHERE plain::citext = 'Bob' ORDER BY id;
--> 2
--> 3
SELECT id FROM users WHERE email = ANY ('{BOB@example.com}');
--> 2
RESET enable_seqscan;
SELECT id, email LIKE 'ann%', email NOT LIKE 'B%', email ~ '^cy', email !~ 'EXAMPLE', email ILIKE 'BOB%'::text, email SIMILAR TO '(ann|BOB)%', email ~<~ 'B' FROM users ORDER BY id;
--> 1 | t | t | f | f | f | t | t
--> 2 | f | f | f | f | t | t | f
--> 3 | f | t | t | f | f | f | f
SELECT id, tags @> '{red}', 'GREEN' = ANY (tags), tags = '{red}', array_position(tags, 'rEd'), array_remove(tags, 'red') FROM users ORDER BY id;
--> 1 | t | t | f | 1 | {green}
--> 2 | t | f | t | 1 | {}
--> 3 | f | f | f | NULL | {}
SELECT regexp_match('FooBar'::citext, 'o+(b)'), regexp_match('FooBar'::citext, 'b', 'c'), regexp_replace('aAa'::citext, 'A', 'x', 'g'), regexp_split_to_array('1x2X3'::citext, 'x');
--> {B} | NULL | xxx | {1,2,3}
SELECT regexp_matches('aA'::citext, 'a', 'g'), regexp_split_to_table('1x2X3'::citext, 'X');
--> NULL | 3
--> {A} | 2
--> {a} | 1
SELECT strpos('high'::citext, 'GH'), replace('a.A.b'::citext, 'a.', '-'), split_part('1x2X3'::citext, 'x', 3), translate('abAB'::citext, 'a', '_');
--> 3 | --b | 3 | _b_B
SELECT length(email), upper(email), email || '!', to_json(email), pg_typeof(coalesce(email, plain)) FROM users WHERE id = 1;
--> 15 | ANN@EXAMPLE.COM | Ann@Example.com! | "Ann@Example.com" | text
SELECT 12::citext, '12'::citext::int, true::citext, 'a '::char(3)::citext || '|', '10.0.0.1'::inet::citext, 'abc'::citext::varchar(2), 'a'::citext::char(2), '{A}'::text[]::citext[];
--> 12 | 12 | true | a| | 10.0.0.1/32 | ab | a  | {A}
SELECT x FROM unnest('{b,_c,A,é}'::citext[]) AS x ORDER BY x COLLATE "en-x-icu";
--> _c
--> A
--> b
--> é
SELECT 'é'::citext < 'f' COLLATE "en-x-icu", 'é'::citext < 'f';
--> t | f
CREATE TABLE posts (author citext REFERENCES users (email) ON DELETE CASCADE);
INSERT INTO posts VALUES ('BOB@EXAMPLE.COM');
--> INSERT 1
INSERT INTO posts VALUES ('nobody');
--> ERROR 23503
ALTER TABLE posts ADD FOREIGN KEY (author) REFERENCES users (email) ON DELETE CASCADE;
DELETE FROM users WHERE id = 2;
--> DELETE 1
SELECT count(*) FROM posts;
--> 0
CREATE TABLE words (word text UNIQUE);
INSERT INTO words VALUES ('a'), ('A');
--> INSERT 2
ALTER TABLE words ALTER word TYPE citext;
--> ERROR 23505
CREATE DOMAIN address AS citext CHECK (VALUE ~ '^[a-z]+@');
SELECT 'ANN@x'::address = 'ann@X';
--> t
CREATE TABLE seats (holder citext DEFAULT 'Nobody', EXCLUDE (holder WITH =)) ;
INSERT INTO seats VALUES (DEFAULT), ('NOBODY');
--> ERROR 23P01
CREATE TABLE parts (key citext) PARTITION BY LIST (key);
CREATE TABLE part_a PARTITION OF parts FOR VALUES IN ('a');
INSERT INTO parts VALUES ('A') RETURNING tableoid::regclass;
--> part_a
SELECT key FROM parts WHERE key::text = 'A';
--> A
CREATE EXTENSION pg_trgm;
CREATE INDEX ON users USING gin (email gin_trgm_ops);
SELECT id FROM users WHERE email % 'ann@example.org' AND email LIKE '%ANN%';
--> 1
SELECT format_type(atttypid, atttypmod), attcollation FROM pg_attribute WHERE attrelid = 'users'::regclass AND attname IN ('email', 'tags') ORDER BY attnum;
--> citext | 100
--> citext[] | 100
SELECT data_type, udt_name FROM information_schema.columns WHERE table_name = 'posts';
--> USER-DEFINED | citext
SELECT typcategory, typtype, typlen FROM pg_type WHERE typname = 'citext';
--> S | b | -1
DROP EXTENSION citext;
--> ERROR 2BP01
DROP EXTENSION citext CASCADE;

-- In a schema that is not on the path, its operators are out of sight but its keys still hold.
CREATE SCHEMA far;
CREATE EXTENSION citext SCHEMA far;
CREATE TABLE names (name far.citext PRIMARY KEY, alias far.citext REFERENCES names);
INSERT INTO names VALUES ('Ann', 'ANN'), ('bob', NULL);
--> INSERT 2
SELECT name = alias, name OPERATOR(far.=) alias FROM names ORDER BY name;
--> f | t
--> NULL | NULL
SELECT far.max(name) FROM names;
--> bob
CREATE VIEW shouted AS SELECT upper('a'::far.citext);
DROP EXTENSION citext CASCADE;
SELECT to_regclass('shouted');
--> NULL
-- It is trusted, and can be moved.
CREATE ROLE app;
DO $$ BEGIN EXECUTE format('GRANT CREATE ON DATABASE %I TO app', current_database()); END $$;
SET ROLE app;
CREATE SCHEMA app;
CREATE EXTENSION citext SCHEMA app;
SELECT true::app.citext OPERATOR(app.~~) 'T%';
--> t
DROP EXTENSION citext;
RESET ROLE;
CREATE EXTENSION citext SCHEMA app;
ALTER EXTENSION citext SET SCHEMA public;
SELECT max(word), bool_and(word LIKE 'a%' OR word = 'b') FROM unnest('{Ab,B,a}'::citext[]) AS word;
--> B | t
DROP SCHEMA app;
DROP OWNED BY app;
DROP ROLE app;
