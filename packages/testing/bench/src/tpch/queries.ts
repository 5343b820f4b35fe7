/** The 22 business questions of TPC-H. Each orders its rows completely, so that two answers can be compared as they come. */
const NET = 'l_extendedprice * (1 - l_discount)';

function within(column: string, start: string, span: string): string {
  return `${column} >= date '${start}' AND ${column} < date '${start}' + interval '${span}'`;
}

const EUROPEAN_OFFERS = `partsupp JOIN supplier ON s_suppkey = ps_suppkey JOIN nation ON n_nationkey = s_nationkey
  JOIN region ON r_regionkey = n_regionkey AND r_name = 'EUROPE'`;
const GERMAN_STOCK = `partsupp JOIN supplier ON s_suppkey = ps_suppkey JOIN nation ON n_nationkey = s_nationkey
  WHERE n_name = 'GERMANY'`;
const COUNTRY_CODE = `substring(c_phone FROM 1 FOR 2)`;
const IN_COUNTRIES = `${COUNTRY_CODE} IN ('13', '31', '23', '29', '30', '18', '17')`;

function packaged(brand: string, size: string, kinds: readonly string[], quantity: number, largest: number): string {
  return `(p_partkey = l_partkey AND p_brand = 'Brand#${brand}'
    AND p_container IN (${kinds.map((kind) => `'${size} ${kind}'`).join(', ')})
    AND l_quantity BETWEEN ${quantity} AND ${quantity + 10} AND p_size BETWEEN 1 AND ${largest}
    AND l_shipmode IN ('AIR', 'REG AIR') AND l_shipinstruct = 'DELIVER IN PERSON')`;
}

export const QUERIES: Readonly<Record<string, string>> = {
  'pricing summary': `
    SELECT l_returnflag, l_linestatus, sum(l_quantity), sum(l_extendedprice), sum(${NET}), sum(${NET} * (1 + l_tax)),
      avg(l_quantity), avg(l_extendedprice), avg(l_discount), count(*)
    FROM lineitem WHERE l_shipdate <= date '1998-12-01' - interval '90 days' GROUP BY 1, 2 ORDER BY 1, 2`,
  'cheapest supplier': `
    SELECT s_acctbal, s_name, n_name, p_partkey, p_mfgr, s_address, s_phone, s_comment
    FROM part, ${EUROPEAN_OFFERS}
    WHERE p_partkey = ps_partkey AND p_size = 15 AND p_type LIKE '%BRASS'
      AND ps_supplycost = (SELECT min(ps_supplycost) FROM ${EUROPEAN_OFFERS} WHERE ps_partkey = p_partkey)
    ORDER BY 1 DESC, 3, 2, 4 LIMIT 100`,
  'shipping priority': `
    SELECT l_orderkey, sum(${NET}), o_orderdate, o_shippriority
    FROM customer JOIN orders ON o_custkey = c_custkey JOIN lineitem ON l_orderkey = o_orderkey
    WHERE c_mktsegment = 'BUILDING' AND o_orderdate < date '1995-03-15' AND l_shipdate > date '1995-03-15'
    GROUP BY 1, 3, 4 ORDER BY 2 DESC, 3, 1 LIMIT 10`,
  'late orders': `
    SELECT o_orderpriority, count(*) FROM orders
    WHERE ${within('o_orderdate', '1993-07-01', '3 months')}
      AND EXISTS (SELECT FROM lineitem WHERE l_orderkey = o_orderkey AND l_commitdate < l_receiptdate)
    GROUP BY 1 ORDER BY 1`,
  'local suppliers': `
    SELECT n_name, sum(${NET})
    FROM customer JOIN orders ON o_custkey = c_custkey JOIN lineitem ON l_orderkey = o_orderkey
      JOIN supplier ON s_suppkey = l_suppkey AND s_nationkey = c_nationkey
      JOIN nation ON n_nationkey = s_nationkey JOIN region ON r_regionkey = n_regionkey
    WHERE r_name = 'ASIA' AND ${within('o_orderdate', '1994-01-01', '1 year')} GROUP BY 1 ORDER BY 2 DESC`,
  'revenue forecast': `
    SELECT sum(l_extendedprice * l_discount) FROM lineitem
    WHERE ${within('l_shipdate', '1994-01-01', '1 year')} AND l_discount BETWEEN 0.05 AND 0.07 AND l_quantity < 24`,
  'volume shipping': `
    SELECT seller.n_name, buyer.n_name, extract(year FROM l_shipdate), sum(${NET})
    FROM supplier JOIN lineitem ON l_suppkey = s_suppkey JOIN orders ON o_orderkey = l_orderkey
      JOIN customer ON c_custkey = o_custkey
      JOIN nation seller ON seller.n_nationkey = s_nationkey JOIN nation buyer ON buyer.n_nationkey = c_nationkey
    WHERE ((seller.n_name, buyer.n_name) = ('FRANCE', 'GERMANY') OR (seller.n_name, buyer.n_name) = ('GERMANY', 'FRANCE'))
      AND l_shipdate BETWEEN date '1995-01-01' AND date '1996-12-31'
    GROUP BY 1, 2, 3 ORDER BY 1, 2, 3`,
  'market share': `
    SELECT year, sum(CASE WHEN country = 'BRAZIL' THEN volume ELSE 0 END) / sum(volume)
    FROM (
      SELECT extract(year FROM o_orderdate) AS year, ${NET} AS volume, seller.n_name AS country
      FROM part JOIN lineitem ON l_partkey = p_partkey JOIN supplier ON s_suppkey = l_suppkey
        JOIN orders ON o_orderkey = l_orderkey JOIN customer ON c_custkey = o_custkey
        JOIN nation buyer ON buyer.n_nationkey = c_nationkey JOIN region ON r_regionkey = buyer.n_regionkey
        JOIN nation seller ON seller.n_nationkey = s_nationkey
      WHERE r_name = 'AMERICA' AND p_type = 'ECONOMY ANODIZED STEEL'
        AND o_orderdate BETWEEN date '1995-01-01' AND date '1996-12-31'
    ) sales GROUP BY 1 ORDER BY 1`,
  'product profit': `
    SELECT n_name, extract(year FROM o_orderdate), sum(${NET} - ps_supplycost * l_quantity)
    FROM part JOIN lineitem ON l_partkey = p_partkey JOIN supplier ON s_suppkey = l_suppkey
      JOIN partsupp ON ps_partkey = l_partkey AND ps_suppkey = l_suppkey
      JOIN orders ON o_orderkey = l_orderkey JOIN nation ON n_nationkey = s_nationkey
    WHERE p_name LIKE '%green%' GROUP BY 1, 2 ORDER BY 1, 2 DESC`,
  'returned items': `
    SELECT c_custkey, c_name, sum(${NET}), c_acctbal, n_name, c_address, c_phone, c_comment
    FROM customer JOIN orders ON o_custkey = c_custkey JOIN lineitem ON l_orderkey = o_orderkey
      JOIN nation ON n_nationkey = c_nationkey
    WHERE ${within('o_orderdate', '1993-10-01', '3 months')} AND l_returnflag = 'R'
    GROUP BY 1, 2, 4, 5, 6, 7, 8 ORDER BY 3 DESC, 1 LIMIT 20`,
  'important stock': `
    SELECT ps_partkey, sum(ps_supplycost * ps_availqty) FROM ${GERMAN_STOCK} GROUP BY 1
    HAVING sum(ps_supplycost * ps_availqty) > (SELECT sum(ps_supplycost * ps_availqty) * 0.001 FROM ${GERMAN_STOCK})
    ORDER BY 2 DESC, 1`,
  'shipping modes': `
    SELECT l_shipmode, sum(CASE WHEN o_orderpriority IN ('1-URGENT', '2-HIGH') THEN 1 ELSE 0 END),
      sum(CASE WHEN o_orderpriority NOT IN ('1-URGENT', '2-HIGH') THEN 1 ELSE 0 END)
    FROM orders JOIN lineitem ON l_orderkey = o_orderkey
    WHERE l_shipmode IN ('MAIL', 'SHIP') AND l_commitdate < l_receiptdate AND l_shipdate < l_commitdate
      AND ${within('l_receiptdate', '1994-01-01', '1 year')} GROUP BY 1 ORDER BY 1`,
  'customer distribution': `
    SELECT orders, count(*) FROM (
      SELECT c_custkey, count(o_orderkey) AS orders
      FROM customer LEFT JOIN orders ON o_custkey = c_custkey AND o_comment NOT LIKE '%special%requests%' GROUP BY 1
    ) counts GROUP BY 1 ORDER BY 2 DESC, 1 DESC`,
  'promotion effect': `
    SELECT 100.00 * sum(CASE WHEN p_type LIKE 'PROMO%' THEN ${NET} ELSE 0 END) / sum(${NET})
    FROM lineitem JOIN part ON p_partkey = l_partkey WHERE ${within('l_shipdate', '1995-09-01', '1 month')}`,
  'top supplier': `
    WITH revenue AS (
      SELECT l_suppkey, sum(${NET}) AS total FROM lineitem WHERE ${within('l_shipdate', '1996-01-01', '3 months')} GROUP BY 1
    )
    SELECT s_suppkey, s_name, s_address, s_phone, total FROM supplier JOIN revenue ON l_suppkey = s_suppkey
    WHERE total = (SELECT max(total) FROM revenue) ORDER BY 1`,
  'parts and suppliers': `
    SELECT p_brand, p_type, p_size, count(DISTINCT ps_suppkey) FROM partsupp JOIN part ON p_partkey = ps_partkey
    WHERE p_brand <> 'Brand#45' AND p_type NOT LIKE 'MEDIUM POLISHED%' AND p_size IN (49, 14, 23, 45, 19, 3, 36, 9)
      AND ps_suppkey NOT IN (SELECT s_suppkey FROM supplier WHERE s_comment LIKE '%Customer%Complaints%')
    GROUP BY 1, 2, 3 ORDER BY 4 DESC, 1, 2, 3`,
  'small orders': `
    SELECT sum(l_extendedprice) / 7.0 FROM lineitem JOIN part ON p_partkey = l_partkey
    WHERE p_brand = 'Brand#23' AND p_container = 'MED BOX'
      AND l_quantity < (SELECT 0.2 * avg(l_quantity) FROM lineitem WHERE l_partkey = p_partkey)`,
  'large customers': `
    SELECT c_name, c_custkey, o_orderkey, o_orderdate, o_totalprice, sum(l_quantity)
    FROM customer JOIN orders ON o_custkey = c_custkey JOIN lineitem ON l_orderkey = o_orderkey
    WHERE o_orderkey IN (SELECT l_orderkey FROM lineitem GROUP BY 1 HAVING sum(l_quantity) > 300)
    GROUP BY 1, 2, 3, 4, 5 ORDER BY 5 DESC, 4, 3 LIMIT 100`,
  'discounted revenue': `
    SELECT sum(${NET}) FROM lineitem, part
    WHERE ${packaged('12', 'SM', ['CASE', 'BOX', 'PACK', 'PKG'], 1, 5)}
      OR ${packaged('23', 'MED', ['BAG', 'BOX', 'PKG', 'PACK'], 10, 10)}
      OR ${packaged('34', 'LG', ['CASE', 'BOX', 'PACK', 'PKG'], 20, 15)}`,
  'excess stock': `
    SELECT s_name, s_address FROM supplier JOIN nation ON n_nationkey = s_nationkey
    WHERE n_name = 'CANADA' AND s_suppkey IN (
      SELECT ps_suppkey FROM partsupp
      WHERE ps_partkey IN (SELECT p_partkey FROM part WHERE p_name LIKE 'forest%')
        AND ps_availqty > (
          SELECT 0.5 * sum(l_quantity) FROM lineitem
          WHERE l_partkey = ps_partkey AND l_suppkey = ps_suppkey AND ${within('l_shipdate', '1994-01-01', '1 year')})
    ) ORDER BY 1`,
  'waiting orders': `
    SELECT s_name, count(*)
    FROM supplier JOIN lineitem own ON own.l_suppkey = s_suppkey JOIN orders ON o_orderkey = own.l_orderkey
      JOIN nation ON n_nationkey = s_nationkey
    WHERE n_name = 'SAUDI ARABIA' AND o_orderstatus = 'F' AND own.l_receiptdate > own.l_commitdate
      AND EXISTS (SELECT FROM lineitem other WHERE other.l_orderkey = own.l_orderkey AND other.l_suppkey <> own.l_suppkey)
      AND NOT EXISTS (
        SELECT FROM lineitem late
        WHERE late.l_orderkey = own.l_orderkey AND late.l_suppkey <> own.l_suppkey AND late.l_receiptdate > late.l_commitdate)
    GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 100`,
  'sales opportunity': `
    SELECT ${COUNTRY_CODE}, count(*), sum(c_acctbal) FROM customer
    WHERE ${IN_COUNTRIES} AND c_acctbal > (SELECT avg(c_acctbal) FROM customer WHERE c_acctbal > 0 AND ${IN_COUNTRIES})
      AND NOT EXISTS (SELECT FROM orders WHERE o_custkey = c_custkey)
    GROUP BY 1 ORDER BY 1`,
};
