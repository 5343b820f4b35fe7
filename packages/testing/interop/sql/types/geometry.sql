-- Most brackets are optional, and a box is kept by its upper right and lower left corners.
SELECT '1,2'::point, '0,3,2,1'::box, '(0,0),(1,1)'::lseg, '[(0,0),(1,2)]'::line, '0,0,1,1'::path, '[0,0,1,1]'::path, '((0,0),(1,1),(2,0))'::polygon, '1,2,3'::circle;
--> (1,2) | (2,3),(0,1) | [(0,0),(1,1)] | {2,-1,0} | ((0,0),(1,1)) | [(0,0),(1,1)] | ((0,0),(1,1),(2,0)) | <(1,2),3>
SELECT '(1,2'::point;
--> ERROR 22P02
SELECT '{0,0,1}'::line;
--> ERROR 22P02
SELECT '<(0,0),-1>'::circle;
--> ERROR 22P02
SELECT '(1e400,0)'::point;
--> ERROR 22003
SELECT ARRAY[box '(0,0),(1,1)', box '(2,2),(3,3)'], ('{(1,1),(0,0);(3,3),(2,2)}'::box[])[2];
--> {(1,1),(0,0);(3,3),(2,2)} | (3,3),(2,2)
CREATE TABLE places (name text, at point, area polygon);
INSERT INTO places VALUES ('a', '(0,0)', '((0,0),(0,4),(2,1),(4,4),(4,0))'), ('b', '(3,4)', box '(0,0),(1,1)'), ('c', '(-1,1)', NULL);
--> INSERT 3
UPDATE places SET at[1] = at[0] * 2 WHERE name = 'c';
--> UPDATE 1
SELECT name, at, at <-> '(0,0)', at[2], at <@ box '(0,0),(3,4)', area @> point '(2,3)', area @> polygon '((0,0),(1,1),(4,0))' FROM places ORDER BY at <-> '(3,3)';
--> b | (3,4) | 5 | NULL | t | f | f
--> a | (0,0) | 0 | NULL | t | f | t
--> c | (-1,-2) | 2.23606797749979 | NULL | f | NULL | NULL
SELECT DISTINCT at FROM places;
--> ERROR 42883
SELECT point '(1,1)' ~= '(1.0000001,1)', box '(0,0),(2,2)' = '(0,0),(4,1)', box '(0,0),(2,2)' && '(2,2),(3,3)', box '(0,0),(2,2)' # '(1,1),(3,3)', circle '<(0,0),2>' @> circle '<(1,0),1>';
--> t | t | t | (2,2),(1,1) | t
SELECT point '(1,2)' * '(0,1)', box '(0,0),(1,1)' + '(1,1)', circle '<(1,0),1>' * '(2,0)', path '[(0,0),(1,1)]' + path '[(2,2),(3,3)]';
--> (-2,1) | (2,2),(1,1) | <(2,0),2> | [(0,0),(1,1),(2,2),(3,3)]
SELECT point '(1,1)' / '(0,0)';
--> ERROR 22012
SELECT lseg '[(0,0),(2,2)]' # '[(0,2),(2,0)]', line '{1,-1,0}' # '{1,-1,5}', point '(0,2)' ## lseg '[(0,0),(2,2)]', point '(5,5)' <-> box '(0,0),(2,1)', lseg '[(0,0),(1,0)]' ?-| '[(0,0),(0,1)]';
--> (1,1) | NULL | (1,1) | 5 | t
SELECT area(path '((0,0),(4,0),(0,3))'), @-@ path '((0,0),(4,0),(0,3))', @@ box '(0,0),(2,4)', # polygon '((0,0),(1,1),(2,0))', box(polygon '((0,0),(1,1),(2,0))'), circle(box '(0,0),(6,8)');
--> 6 | 12 | (1,2) | 3 | (2,1),(0,0) | <(3,4),5>
SELECT path '[(0,0),(1,1)]'::polygon;
--> ERROR 22023
-- MAC addresses.
SELECT '08-00-2B-01-02-03'::macaddr, '0800.2b01.0203'::macaddr, '08002b:010203'::macaddr8, trunc(macaddr '08002b010203'), ~ macaddr '08002b010203', macaddr8_set7bit('00:34:56:ab:cd:ef');
--> 08:00:2b:01:02:03 | 08:00:2b:01:02:03 | 08:00:2b:ff:fe:01:02:03 | 08:00:2b:00:00:00 | f7:ff:d4:fe:fd:fc | 02:34:56:ff:fe:ab:cd:ef
SELECT macaddr8 '08:00:2b:ff:fe:01:02:03'::macaddr, macaddr '08002b010203' < '08002b010204', macaddr '08002b010203' & 'ff:00:ff:00:ff:00';
--> 08:00:2b:01:02:03 | t | 08:00:2b:00:02:00
SELECT macaddr8 '08:00:2b:01:02:03:04:05'::macaddr;
--> ERROR 22003
SELECT '08:00:2b:01:02'::macaddr;
--> ERROR 22P02
SELECT '08:00:2b:01:02:100'::macaddr;
--> ERROR 22003
