CREATE TABLE author (id int PRIMARY KEY, name text);
CREATE TABLE book (id int PRIMARY KEY, author int, pages int);
INSERT INTO author SELECT n, 'name ' || n FROM generate_series(1, 500) n;
--> INSERT 500
INSERT INTO book SELECT n, n * 7 % 500 + 1, n % 97 FROM generate_series(1, 20000) n;
--> INSERT 20000
CREATE INDEX ON book (author);
VACUUM ANALYZE author, book;

EXPLAIN SELECT id FROM book WHERE pages = 3;
--> Seq Scan on book  (cost=0.00..359.00 rows=207 width=4)
-->   Filter: (pages = 3)
EXPLAIN (COSTS off) SELECT * FROM book WHERE id = 5;
--> Index Scan using book_pkey on book
-->   Index Cond: (id = 5)
EXPLAIN (COSTS off) SELECT id FROM book WHERE id BETWEEN 5 AND 9;
--> Index Only Scan using book_pkey on book
-->   Index Cond: ((id >= 5) AND (id <= 9))
EXPLAIN (COSTS off) SELECT * FROM book WHERE author = 5 OR id < 9;
--> Bitmap Heap Scan on book
-->   Recheck Cond: ((author = 5) OR (id < 9))
-->   ->  BitmapOr
-->         ->  Bitmap Index Scan on book_author_idx
-->               Index Cond: (author = 5)
-->         ->  Bitmap Index Scan on book_pkey
-->               Index Cond: (id < 9)
EXPLAIN (COSTS off) SELECT * FROM book ORDER BY id DESC LIMIT 2;
--> Limit
-->   ->  Index Scan Backward using book_pkey on book
EXPLAIN (COSTS off) SELECT pages, count(*) FROM book GROUP BY pages ORDER BY count(*);
--> Sort
-->   Sort Key: (count(*))
-->   ->  HashAggregate
-->         Group Key: pages
-->         ->  Seq Scan on book
-- A condition reaches the index through a subquery, and across an equality.
EXPLAIN (COSTS off) SELECT * FROM (SELECT * FROM book) s JOIN author a ON a.id = s.author WHERE a.id = 5;
--> Nested Loop
-->   ->  Index Scan using author_pkey on author a
-->         Index Cond: (id = 5)
-->   ->  Bitmap Heap Scan on book
-->         Recheck Cond: (author = 5)
-->         ->  Bitmap Index Scan on book_author_idx
-->               Index Cond: (author = 5)
-- A condition that rejects nulls makes an outer join an inner one.
EXPLAIN (COSTS off) SELECT * FROM book b LEFT JOIN author a ON a.id = b.author WHERE a.name > 'name 3';
--> Hash Join
-->   Hash Cond: (b.author = a.id)
-->   ->  Seq Scan on book b
-->   ->  Hash
-->         ->  Seq Scan on author a
-->               Filter: (name > 'name 3'::text)
EXPLAIN (COSTS off) SELECT * FROM book b WHERE NOT EXISTS (SELECT FROM author a WHERE a.id = b.pages);
--> Hash Anti Join
-->   Hash Cond: (b.pages = a.id)
-->   ->  Seq Scan on book b
-->   ->  Hash
-->         ->  Seq Scan on author a
EXPLAIN (ANALYZE, COSTS off, TIMING off, SUMMARY off) SELECT * FROM author WHERE name = 'name 9';
--> Seq Scan on author (actual rows=1 loops=1)
-->   Filter: (name = 'name 9'::text)
-->   Rows Removed by Filter: 499
EXPLAIN (FORMAT json, COSTS off) SELECT * FROM author WHERE id = 1;
--> [
-->   {
-->     "Plan": {
-->       "Node Type": "Index Scan",
-->       "Parallel Aware": false,
-->       "Async Capable": false,
-->       "Scan Direction": "Forward",
-->       "Index Name": "author_pkey",
-->       "Relation Name": "author",
-->       "Alias": "author",
-->       "Index Cond": "(id = 1)"
-->     }
-->   }
--> ]
BEGIN;
SET LOCAL work_mem = '8MB';
EXPLAIN (SETTINGS, COSTS off) SELECT 1;
--> Result
--> Settings: work_mem = '8MB'
EXPLAIN (FORMAT yaml, SETTINGS, COSTS off) SELECT * FROM author ORDER BY name;
--> - Plan:
-->     Node Type: "Sort"
-->     Parallel Aware: false
-->     Async Capable: false
-->     Sort Key:
-->       - "name"
-->     Plans:
-->       - Node Type: "Seq Scan"
-->         Parent Relationship: "Outer"
-->         Parallel Aware: false
-->         Async Capable: false
-->         Relation Name: "author"
-->         Alias: "author"
-->   Settings:
-->     work_mem: "8MB"
ROLLBACK;
EXPLAIN (WAL) SELECT 1;
--> ERROR 22023
