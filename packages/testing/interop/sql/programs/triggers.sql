CREATE TABLE log (n serial, entry text);
CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  INSERT INTO log (entry) VALUES (concat_ws(' ', TG_NAME, TG_TABLE_NAME, TG_WHEN, TG_OP, TG_LEVEL, OLD, NEW, pg_trigger_depth()));
  RETURN CASE WHEN TG_LEVEL = 'ROW' THEN coalesce(NEW, OLD) END;
END $$;
CREATE FUNCTION seen() RETURNS SETOF text LANGUAGE sql AS 'WITH gone AS (DELETE FROM log RETURNING *) SELECT entry FROM gone ORDER BY n';

-- Order, conditions and column lists.
CREATE TABLE items (id int PRIMARY KEY, gone int, label text, price int);
ALTER TABLE items DROP gone;
CREATE FUNCTION tidy() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN IF NEW.label = TG_ARGV[0] THEN RETURN NULL; END IF; NEW.label := upper(NEW.label); RETURN NEW; END $$;
CREATE TRIGGER a_tidy BEFORE INSERT OR UPDATE ON items FOR EACH ROW EXECUTE FUNCTION tidy('skip');
CREATE TRIGGER b_row BEFORE INSERT OR DELETE ON items FOR EACH ROW EXECUTE FUNCTION note();
CREATE TRIGGER dearer AFTER UPDATE OF price ON items FOR EACH ROW WHEN (NEW.price > OLD.price) EXECUTE FUNCTION note();
CREATE TRIGGER opening BEFORE INSERT OR UPDATE OR TRUNCATE ON items EXECUTE FUNCTION note();
CREATE TRIGGER closing AFTER INSERT OR UPDATE OR TRUNCATE ON items EXECUTE FUNCTION note();
INSERT INTO items VALUES (1, 'a', 5), (2, 'skip', 5) RETURNING *;
--> 1 | A | 5
INSERT INTO items VALUES (1, 'b', 9) ON CONFLICT (id) DO UPDATE SET price = excluded.price;
--> INSERT 1
UPDATE items SET price = 1;
--> UPDATE 1
TRUNCATE items;
SELECT entry FROM seen() WITH ORDINALITY s(entry, n) ORDER BY n;
--> opening items BEFORE INSERT STATEMENT 1
--> b_row items BEFORE INSERT ROW (1,A,5) 1
--> closing items AFTER INSERT STATEMENT 1
--> opening items BEFORE INSERT STATEMENT 1
--> opening items BEFORE UPDATE STATEMENT 1
--> b_row items BEFORE INSERT ROW (1,B,9) 1
--> dearer items AFTER UPDATE ROW (1,A,5) (1,A,9) 1
--> closing items AFTER UPDATE STATEMENT 1
--> closing items AFTER INSERT STATEMENT 1
--> opening items BEFORE UPDATE STATEMENT 1
--> closing items AFTER UPDATE STATEMENT 1
--> opening items BEFORE TRUNCATE STATEMENT 1
--> closing items AFTER TRUNCATE STATEMENT 1
SELECT pg_get_triggerdef(oid) FROM pg_trigger WHERE tgname = 'dearer';
--> CREATE TRIGGER dearer AFTER UPDATE OF price ON public.items FOR EACH ROW WHEN ((new.price > old.price)) EXECUTE FUNCTION note()
ALTER TABLE items DROP price;
--> ERROR 2BP01
ALTER TABLE items DISABLE TRIGGER opening, ENABLE REPLICA TRIGGER b_row;
SET session_replication_role = replica;
INSERT INTO items VALUES (3, 'skip', 1);
--> INSERT 1
RESET session_replication_role;
SELECT entry FROM seen() WITH ORDINALITY s(entry, n) ORDER BY n;
--> b_row items BEFORE INSERT ROW (3,skip,1) 1

-- A cascade is a part of its statement, so its rows share one transition table.
CREATE TABLE tree (id int PRIMARY KEY, parent int REFERENCES tree ON DELETE CASCADE);
INSERT INTO tree VALUES (1, NULL), (2, 1), (3, 1);
--> INSERT 3
CREATE FUNCTION tally() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN INSERT INTO log (entry) SELECT string_agg(r::text, ' ' ORDER BY r) FROM changed r; RETURN NULL; END $$;
CREATE TRIGGER tally AFTER DELETE ON tree REFERENCING OLD TABLE changed EXECUTE FUNCTION tally();
DELETE FROM tree WHERE id = 1;
--> DELETE 1
SELECT entry FROM seen() WITH ORDINALITY s(entry, n) ORDER BY n;
--> (1,) (2,1) (3,1)

-- A row is checked against its foreign key even if a trigger has updated it since.
CREATE TABLE leaves (id int, tree int REFERENCES tree, touched bool);
CREATE FUNCTION touch() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN UPDATE leaves SET touched = true; RETURN coalesce(NEW, OLD); END $$;
CREATE TRIGGER touch BEFORE INSERT OR DELETE ON leaves FOR EACH ROW EXECUTE FUNCTION touch();
INSERT INTO leaves VALUES (1, 99), (2, NULL);
--> ERROR 23503
ALTER TABLE leaves DISABLE TRIGGER ALL;
INSERT INTO leaves VALUES (1, 99);
--> INSERT 1
ALTER TABLE leaves ENABLE TRIGGER ALL;
INSERT INTO leaves VALUES (2, 99);
--> ERROR 23503
DELETE FROM leaves;
--> ERROR 27000

-- Constraint triggers wait for the commit, and go with their savepoint.
CREATE TABLE entries (amount int);
CREATE FUNCTION balanced() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN IF (SELECT sum(amount) FROM entries) <> 0 THEN RAISE check_violation; END IF; RETURN NULL; END $$;
CREATE CONSTRAINT TRIGGER balanced AFTER INSERT ON entries INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION balanced();
BEGIN;
INSERT INTO entries VALUES (5);
--> INSERT 1
SAVEPOINT half;
SET CONSTRAINTS balanced IMMEDIATE;
--> ERROR 23514
ROLLBACK TO half;
INSERT INTO entries VALUES (-5);
--> INSERT 1
COMMIT;
INSERT INTO entries VALUES (1);
--> ERROR 23514
SELECT count(*) FROM entries;
--> 2

-- Partitions have copies, in their own shapes.
CREATE TABLE events (day int, what text) PARTITION BY RANGE (day);
CREATE TABLE early PARTITION OF events FOR VALUES FROM (0) TO (10);
CREATE TRIGGER each_row AFTER INSERT OR UPDATE ON events FOR EACH ROW WHEN (NEW.what <> '') EXECUTE FUNCTION note();
CREATE TRIGGER tally AFTER UPDATE ON events REFERENCING NEW TABLE changed EXECUTE FUNCTION tally();
CREATE TABLE late (what text, day int);
ALTER TABLE events ATTACH PARTITION late DEFAULT;
INSERT INTO events VALUES (1, 'a'), (20, '');
--> INSERT 2
UPDATE events SET day = day + 10;
--> UPDATE 2
SELECT entry FROM seen() WITH ORDINALITY s(entry, n) ORDER BY n;
--> each_row early AFTER INSERT ROW (1,a) 1
--> each_row late AFTER INSERT ROW (a,11) 1
--> (11,a) (30,"")
DROP TRIGGER each_row ON late;
--> ERROR 2BP01
ALTER TABLE events DETACH PARTITION late;
SELECT tgrelid::regclass FROM pg_trigger WHERE tgname = 'each_row' ORDER BY tgrelid::regclass::text;
--> early
--> events
SELECT note();
--> ERROR 0A000
