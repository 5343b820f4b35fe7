CREATE TABLE t (b bit(4), v varbit(20), u uuid, i inet, c cidr, m money);
INSERT INTO t VALUES (B'1010', X'F0F', '{A0EEBC99-9C0B4EF8-BB6D-6BB9BD380A11}', '::ffff:1.2.3.4/100', '10.1', '(1,234.565)');
--> INSERT 1
SELECT * FROM t;
--> 1010 | 111100001111 | a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11 | ::ffff:1.2.3.4/100 | 10.1.0.0/16 | -$1,234.57
SELECT b & B'0110', ~b, b << 1, b || v, v::bit(3), 5::bit(4), b::int, position(B'01' IN b) FROM t;
--> 0010 | 0101 | 0100 | 1010111100001111 | 111 | 0101 | 10 | 2
INSERT INTO t (b) VALUES (B'1');
--> ERROR 22026
SELECT 'not-a-uuid'::uuid;
--> ERROR 22P02
SELECT i FROM (VALUES ('10.0.0.1/8'::inet), ('10.0.0.0/16'), ('9.9.9.9'), ('1:0:0:2:0:0:0:3')) v(i) ORDER BY i;
--> 9.9.9.9
--> 10.0.0.1/8
--> 10.0.0.0/16
--> 1:0:0:2::3
SELECT i << '192.168/16'::cidr, broadcast(i), netmask(i), network(i), abbrev(i::cidr), i + 256, i - '192.168.0.0' FROM (SELECT '192.168.1.5/24'::inet AS i) s;
--> t | 192.168.1.255/24 | 255.255.255.0 | 192.168.1.0/24 | 192.168.1/24 | 192.168.2.5/24 | 261
SELECT '10.0.0.1/8'::cidr;
--> ERROR 22P02
SELECT m * 2, m / 3, m::numeric, 1.005::money FROM t;
--> -$2,469.14 | -$411.52 | -1234.57 | $1.01
SELECT '92233720368547758.07'::money + '0.01';
--> ERROR 22003
