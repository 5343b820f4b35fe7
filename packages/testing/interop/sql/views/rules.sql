CREATE TABLE stock (item text PRIMARY KEY, amount int DEFAULT 1);
CREATE TABLE history (item text, was int, becomes int);
CREATE RULE keep AS ON UPDATE TO stock WHERE new.amount <> old.amount DO INSERT INTO history VALUES (old.item, old.amount, new.amount);
CREATE RULE protect AS ON DELETE TO stock WHERE old.amount > 0 DO INSTEAD NOTHING;
ALTER TABLE history ADD source text DEFAULT 'rule';
INSERT INTO stock VALUES ('a', 5), ('b', 0);
--> INSERT 2
UPDATE stock SET amount = amount * 2;
--> UPDATE 2
DELETE FROM stock;
--> DELETE 1
SELECT * FROM history;
--> a | 5 | 10 | rule
INSERT INTO stock VALUES ('a') ON CONFLICT (item) DO UPDATE SET amount = 0;
--> ERROR 0A000
MERGE INTO stock USING history ON false WHEN MATCHED THEN DELETE;
--> ERROR 0A000
SELECT rulename, definition FROM pg_rules WHERE schemaname = 'public';
--> keep | CREATE RULE keep AS
-->     ON UPDATE TO public.stock
-->    WHERE (new.amount <> old.amount) DO  INSERT INTO history (item, was, becomes)
-->   VALUES (old.item, old.amount, new.amount);
--> protect | CREATE RULE protect AS
-->     ON DELETE TO public.stock
-->    WHERE (old.amount > 0) DO INSTEAD NOTHING;
ALTER TABLE stock DISABLE RULE protect;
DELETE FROM stock;
--> DELETE 1
ALTER TABLE history DROP was;
--> ERROR 2BP01
ALTER RULE keep ON stock RENAME TO record;
DROP TABLE history CASCADE;
DROP RULE record ON stock;
--> ERROR 42704

-- Rules make a join writable.
CREATE TABLE price (item text, cents int);
CREATE VIEW offer AS SELECT item, amount, cents FROM stock JOIN price USING (item);
INSERT INTO offer VALUES ('c', 1, 2);
--> ERROR 55000
CREATE RULE add AS ON INSERT TO offer DO INSTEAD (
  INSERT INTO stock VALUES (new.item, new.amount); INSERT INTO price VALUES (new.item, new.cents) RETURNING item, NULL::int, cents);
CREATE RULE change AS ON UPDATE TO offer DO INSTEAD UPDATE price SET cents = new.cents WHERE item = old.item;
CREATE RULE remove AS ON DELETE TO offer DO INSTEAD NOTHING;
INSERT INTO offer SELECT 'item' || n, n, n * 10 FROM generate_series(1, 3) n RETURNING item, cents + 1;
--> item1 | 11
--> item2 | 21
--> item3 | 31
UPDATE offer SET cents = cents + amount WHERE amount > 1;
--> UPDATE 2
UPDATE offer SET cents = 0 RETURNING *;
--> ERROR 0A000
DELETE FROM offer;
--> DELETE 0
WITH gone AS (DELETE FROM offer) SELECT 1;
--> ERROR 0A000
WITH changed AS (UPDATE offer SET cents = 7 WHERE amount = 1) SELECT 1;
--> 1
SELECT * FROM offer;
--> item1 | 1 | 7
--> item2 | 2 | 22
--> item3 | 3 | 33
SELECT pg_get_ruledef(oid, true) FROM pg_rewrite WHERE rulename IN ('change', 'remove');
--> CREATE RULE change AS
-->     ON UPDATE TO offer DO INSTEAD  UPDATE price SET cents = new.cents
-->   WHERE price.item = old.item;
--> CREATE RULE remove AS
-->     ON DELETE TO offer DO INSTEAD NOTHING;

CREATE RULE bad AS ON INSERT TO price DO INSERT INTO stock VALUES (old.item);
--> ERROR 42P17
CREATE RULE bad AS ON INSERT TO price DO INSTEAD INSERT INTO stock VALUES (new.item) RETURNING item;
--> ERROR 42P17
CREATE RULE again AS ON INSERT TO price DO INSERT INTO price VALUES (new.item, 0);
INSERT INTO price VALUES ('x', 1);
--> ERROR 42P17

-- A stored body goes by the rules that there are when it runs.
CREATE FUNCTION restock() RETURNS void BEGIN ATOMIC INSERT INTO stock VALUES ('late'); END;
DROP RULE again ON price;
CREATE RULE list AS ON INSERT TO stock DO INSERT INTO price VALUES (new.item, new.amount);
SELECT restock();
--> NULL
SELECT * FROM price WHERE item = 'late';
--> late | 1
