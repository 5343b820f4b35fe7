"""Takes psycopg 3 through the shop, and prints what it sees."""
import asyncio, datetime, decimal, ipaddress, os, uuid

import psycopg
from psycopg import errors
from psycopg.types.composite import CompositeInfo, register_composite
from psycopg.types.enum import EnumInfo, register_enum
from psycopg.types.json import Jsonb
from psycopg.types.range import Range, RangeInfo

url = os.environ["DATABASE_URL"]
connection = psycopg.connect(url, autocommit=True)
register_composite(CompositeInfo.fetch(connection, "address"), connection)
register_enum(EnumInfo.fetch(connection, "status"), connection)
print(RangeInfo.fetch(connection, "daterange").subtype_oid)

VALUES = [
    True, 7, 2**40, 10**30, 1.5, decimal.Decimal("-1.050"), "é😀", b"\x00\xff", uuid.UUID(int=7), [[1, None]],
    datetime.date(2024, 2, 29), datetime.time(1, 2, 3, 4), datetime.timedelta(days=-1, seconds=5),
    datetime.datetime(1999, 1, 1), ipaddress.ip_network("10.0.0.0/8"), Jsonb({"a": [1]}),
    Range(datetime.date(2024, 1, 1), None),
]
for placeholder, binary in ("%t", False), ("%b", True):
    print(connection.execute("SELECT " + ", ".join([placeholder] * len(VALUES)), VALUES, binary=binary).fetchone())
    print(connection.execute("SELECT home, status, total FROM customers c, orders o WHERE c.id = 1 AND o.id = 1", binary=binary).fetchone())

with connection.transaction():
    cursor = connection.cursor()
    cursor.executemany("INSERT INTO orders (customer, total) VALUES (%s, %s)", [(2, n) for n in range(20)])
    try:
        with connection.transaction():
            connection.execute("UPDATE orders SET total = %s", [-1], prepare=True)
    except errors.CheckViolation as error:
        print(error.diag.constraint_name, error.diag.datatype_name)
    with connection.cursor("walk", binary=True) as walk:
        walk.execute("SELECT id, total FROM orders WHERE customer = %s ORDER BY id", [2])
        walk.scroll(15)
        print(walk.fetchall())

try:
    with connection.pipeline():
        connection.execute("INSERT INTO customers (email) VALUES ('undone')")
        connection.execute("INSERT INTO customers (email) VALUES ('UNDONE')")
        connection.execute("INSERT INTO customers (email) VALUES ('skipped')")
except errors.UniqueViolation:
    print(connection.execute("SELECT count(*) FROM customers").fetchone())

with cursor.copy("COPY customers (email, tags) FROM STDIN (FORMAT binary)") as copy:
    copy.set_types(["text", "text[]"])
    copy.write_row(("cy@example.com", ["a", None]))
with cursor.copy("COPY (SELECT email, tags FROM customers ORDER BY id) TO STDOUT") as copy:
    print(list(copy.rows()))
print(connection.execute("CALL count_orders(%s, NULL)", [2]).fetchone())


async def add_one():
    async with await psycopg.AsyncConnection.connect(url) as each:
        await each.execute("UPDATE orders SET total = total + 1 WHERE id = 1")


async def add_together():
    await asyncio.gather(*(add_one() for _ in range(8)))


asyncio.run(add_together())
print(connection.execute("SELECT total FROM orders WHERE id = 1").fetchone())
