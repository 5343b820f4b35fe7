CREATE TABLE stock (item text PRIMARY KEY, count int NOT NULL DEFAULT 1 CHECK (count >= 0), tags text[]);
CREATE TABLE delivery (item text, count int);
INSERT INTO stock VALUES ('nut', 5), ('bolt', DEFAULT) RETURNING *;
--> bolt | 1 | NULL
--> nut | 5 | NULL
INSERT INTO delivery VALUES ('nut', 2), ('nut', 2), ('cog', 3), ('bolt', -1);
--> INSERT 4

INSERT INTO stock VALUES ('nut');
--> ERROR 23505
INSERT INTO stock VALUES ('pin', NULL);
--> ERROR 23502
UPDATE stock SET count = count - 2;
--> ERROR 23514
-- A row that two source rows match is changed once.
UPDATE stock s SET count = s.count + d.count FROM delivery d WHERE d.item = s.item AND d.count > 0 RETURNING s.*, d.count;
--> nut | 7 | NULL | 2
UPDATE stock SET tags[2] = 'b', tags[3] = 'c', (count) = (SELECT 9) WHERE item = 'nut' RETURNING *;
--> nut | 9 | [2:3]={b,c}

INSERT INTO stock VALUES ('nut', 1), ('pin', 1) ON CONFLICT (item) DO UPDATE SET count = stock.count + excluded.count RETURNING item, count;
--> nut | 10
--> pin | 1
INSERT INTO stock VALUES ('nut'), ('cog'), ('cog') ON CONFLICT DO NOTHING;
--> INSERT 1
INSERT INTO stock VALUES ('nut'), ('nut') ON CONFLICT (item) DO UPDATE SET count = 0;
--> ERROR 21000
-- The update finds that a part of its own statement has changed the row meanwhile.
WITH first AS (UPDATE stock SET count = 2 WHERE item = 'pin' RETURNING count)
  INSERT INTO stock VALUES ('pin') ON CONFLICT (item) DO UPDATE SET count = (SELECT count FROM first) RETURNING item;
--> INSERT 0

MERGE INTO stock s USING delivery d ON d.item = s.item WHEN MATCHED THEN UPDATE SET count = 0;
--> ERROR 21000
MERGE INTO stock s USING (SELECT DISTINCT * FROM delivery UNION SELECT 'rod', 4) d ON d.item = s.item
  WHEN MATCHED AND s.count + d.count = 0 THEN DELETE
  WHEN MATCHED THEN UPDATE SET count = s.count + d.count
  WHEN NOT MATCHED THEN INSERT VALUES (d.item, d.count);
--> MERGE 4
DELETE FROM stock USING delivery d WHERE d.item = stock.item AND d.count = 3 RETURNING stock;
--> (cog,4,)
SELECT item, count FROM stock;
--> nut | 12
--> pin | 2
--> rod | 4

BEGIN;
SAVEPOINT before;
DELETE FROM stock;
--> DELETE 3
SELECT 1 / 0;
--> ERROR 22012
SELECT 1;
--> ERROR 25P02
ROLLBACK TO before;
SELECT count(*) FROM stock;
--> 3
COMMIT;
BEGIN READ ONLY;
DELETE FROM stock;
--> ERROR 25006
ROLLBACK;
