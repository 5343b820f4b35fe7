CREATE TABLE tune (id int PRIMARY KEY, title text, gone int, year int);

INSERT INTO tune VALUES (3, 'Reel', 0, 1990), (1, 'air', 0, NULL), (4, 'Jig', 0, 1985), (2, 'waltz', 0, 2001);
--> INSERT 4

ALTER TABLE tune DROP gone;

CREATE INDEX tune_year ON tune (year DESC);

CREATE INDEX tune_title ON tune (lower(title));

CREATE INDEX tune_old ON tune (id) WHERE year < 2000;

CLUSTER tune;
--> ERROR 42704

CLUSTER tune USING tune_year;

SELECT array_agg(id) FROM tune;
--> {1,2,3,4}

CLUSTER tune_title ON tune;

SELECT array_agg(id) FROM tune;
--> {1,4,3,2}

ALTER TABLE tune CLUSTER ON tune_pkey;

SELECT indexrelid::regclass FROM pg_index WHERE indisclustered;
--> tune_pkey

CLUSTER;

SELECT array_agg(id) FROM tune;
--> {1,2,3,4}

BEGIN;

INSERT INTO tune VALUES (0, 'March', 1970), (9, 'Polka', 1971);
--> INSERT 2

UPDATE tune SET id = 7 WHERE id = 1;
--> UPDATE 1

DELETE FROM tune WHERE id IN (3, 9);
--> DELETE 2

CLUSTER tune;

SELECT array_agg(id) FROM tune;
--> {0,2,4,7}

COMMIT;

SELECT array_agg(id) FROM tune;
--> {0,2,4,7}

BEGIN;

DELETE FROM tune;
--> DELETE 4

CLUSTER tune USING tune_year;

CLUSTER;
--> ERROR 25001

ROLLBACK;

SELECT array_agg(id) FROM tune;
--> {0,2,4,7}

ALTER TABLE tune SET WITHOUT CLUSTER;

SELECT count(*) FROM pg_index WHERE indisclustered;
--> 0

CLUSTER tune USING tune_old;
--> ERROR 0A000

CLUSTER tune USING nothing;
--> ERROR 42704

CLUSTER (quickly) tune USING tune_pkey;
--> ERROR 42601

CREATE TABLE scroll (id int, body text);

INSERT INTO scroll SELECT n * 7919 % 1000, repeat(md5(n::text), 100) FROM generate_series(1, 1000) n;
--> INSERT 1000

CLUSTER scroll USING tune_pkey;
--> ERROR 42809

CREATE INDEX scroll_id ON scroll (id);

SET maintenance_work_mem = '1MB';

CLUSTER scroll USING scroll_id;

SELECT bool_and(id = place - 1), sum(length(body)) FROM (SELECT *, row_number() OVER () AS place FROM scroll) s;
--> t | 3200000
