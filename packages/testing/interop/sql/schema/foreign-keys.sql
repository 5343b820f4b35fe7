CREATE TABLE parent (id int PRIMARY KEY, a int, b text, UNIQUE (a, b));
CREATE TABLE child (id int, p bigint REFERENCES parent ON DELETE CASCADE ON UPDATE CASCADE, a int DEFAULT 0, b text DEFAULT 'none',
  FOREIGN KEY (b, a) REFERENCES parent (b, a) MATCH FULL ON DELETE SET NULL ON UPDATE SET DEFAULT);
INSERT INTO parent VALUES (0, 0, 'none'), (1, 1, 'one'), (2, 2, 'two');
--> INSERT 3
INSERT INTO child VALUES (1, 1, 2, 'two'), (2, 2, 1, 'one'), (3, NULL, NULL, NULL);
--> INSERT 3
INSERT INTO child VALUES (4, 9);
--> ERROR 23503
INSERT INTO child VALUES (4, 1, 1, NULL);
--> ERROR 23503
UPDATE parent SET id = 10, a = 10 WHERE id = 1;
--> UPDATE 1
SELECT * FROM child;
--> 1 | 10 | 2 | two
--> 2 | 2 | 0 | none
--> 3 | NULL | NULL | NULL
DELETE FROM parent WHERE id = 2;
--> DELETE 1
SELECT * FROM child;
--> 1 | 10 | NULL | NULL
--> 3 | NULL | NULL | NULL
SELECT conname, pg_get_constraintdef(oid), confdeltype FROM pg_constraint WHERE conrelid = 'child'::regclass;
--> child_b_a_fkey | FOREIGN KEY (b, a) REFERENCES parent(b, a) MATCH FULL ON UPDATE SET DEFAULT ON DELETE SET NULL | n
--> child_p_fkey | FOREIGN KEY (p) REFERENCES parent(id) ON UPDATE CASCADE ON DELETE CASCADE | c
SELECT constraint_name, unique_constraint_name, delete_rule FROM information_schema.referential_constraints;
--> child_b_a_fkey | parent_a_b_key | SET NULL
--> child_p_fkey | parent_pkey | CASCADE

-- What a foreign key holds in place.
DROP TABLE parent;
--> ERROR 2BP01
TRUNCATE parent;
--> ERROR 0A000
ALTER TABLE parent DROP CONSTRAINT parent_pkey;
--> ERROR 2BP01
ALTER TABLE child ALTER p TYPE text;
--> ERROR 42804
CREATE TABLE wrong (a int REFERENCES parent (a));
--> ERROR 42830
CREATE TABLE late (p int);
INSERT INTO late VALUES (5);
--> INSERT 1
ALTER TABLE late ADD FOREIGN KEY (p) REFERENCES parent;
--> ERROR 23503
ALTER TABLE late ADD CONSTRAINT named FOREIGN KEY (p) REFERENCES parent NOT VALID;
ALTER TABLE late VALIDATE CONSTRAINT named;
--> ERROR 23503
TRUNCATE parent CASCADE;
SELECT count(*) FROM late;
--> 0
DROP TABLE parent CASCADE;
INSERT INTO late VALUES (5);
--> INSERT 1

-- Checks wait for the end of the statement, and a cascade may be of any length.
CREATE TABLE chain (id int PRIMARY KEY, previous int REFERENCES chain ON DELETE CASCADE);
CREATE INDEX ON chain (previous);
INSERT INTO chain SELECT n, nullif(n - 1, 0) FROM generate_series(5000, 1, -1) n;
--> INSERT 5000
DELETE FROM chain WHERE id = 2;
--> DELETE 1
SELECT * FROM chain;
--> 1 | NULL

CREATE TABLE owner (id int PRIMARY KEY, place int UNIQUE DEFERRABLE);
CREATE TABLE pet (owner int REFERENCES owner DEFERRABLE INITIALLY DEFERRED, name text);
INSERT INTO owner VALUES (1, 1), (2, 2);
--> INSERT 2
UPDATE owner SET place = place + 1;
--> UPDATE 2
UPDATE owner SET place = 7;
--> ERROR 23505
BEGIN;
INSERT INTO pet VALUES (3, 'early'), (4, 'gone');
--> INSERT 2
DELETE FROM pet WHERE owner = 4;
--> DELETE 1
TRUNCATE pet;
--> ERROR 55006
ROLLBACK;
BEGIN;
INSERT INTO pet VALUES (3, 'early');
--> INSERT 1
SAVEPOINT s;
INSERT INTO pet VALUES (5, 'undone');
--> INSERT 1
SET CONSTRAINTS ALL IMMEDIATE;
--> ERROR 23503
ROLLBACK TO s;
SET CONSTRAINTS owner_place_key DEFERRED;
INSERT INTO owner VALUES (3, 2);
--> INSERT 1
UPDATE owner SET place = 9 WHERE id = 1;
--> UPDATE 1
COMMIT;
BEGIN;
INSERT INTO pet VALUES (8, 'stray');
--> INSERT 1
UPDATE pet SET name = 'renamed';
--> UPDATE 2
COMMIT;
--> ERROR 23503
SELECT * FROM pet;
--> 3 | early
