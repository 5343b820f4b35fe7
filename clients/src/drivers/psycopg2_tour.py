"""Takes psycopg 2 through the shop, and prints what it sees."""
import datetime, decimal, io, os, select, uuid

import psycopg2
from psycopg2 import errors, extras

url = os.environ["DATABASE_URL"]
connection = psycopg2.connect(url)
cursor = connection.cursor()


def show(sql, *values):
    cursor.execute(sql, values or None)
    print(cursor.statusmessage, cursor.fetchall())


extras.register_uuid()
extras.register_composite("address", cursor)
show("SELECT * FROM customers ORDER BY id")
show(
    "SELECT %s, %s, %s, %s, %s::jsonb, %s::int4range, encode(%s, 'hex'), %s",
    datetime.datetime(2024, 2, 29, 12, tzinfo=datetime.timezone.utc),
    datetime.timedelta(days=-1, seconds=5),
    decimal.Decimal("1.50"),
    uuid.UUID(int=7),
    extras.Json({"a": None}),
    extras.NumericRange(1, 5, "[]"),
    b"\x00\xff",
    ["it's", "back\\slash"],
)
show("SELECT total, placed, tax FROM orders ORDER BY id")
print([tuple(column) for column in cursor.description])
print(extras.execute_values(cursor, "INSERT INTO orders (customer, total) VALUES %s RETURNING id", [(2, 1), (2, 2)], fetch=True))
cursor.callproc("discounted", {"amount": 50})
print(cursor.fetchone())
connection.commit()

try:
    cursor.execute("INSERT INTO orders (customer) VALUES (9)")
except errors.ForeignKeyViolation as error:
    print(error.diag.constraint_name, error.diag.message_detail, connection.info.transaction_status)
connection.rollback()

with connection.cursor("held", scrollable=True, withhold=True) as held:
    held.execute("SELECT id FROM orders ORDER BY id")
    print(held.fetchmany(3))
    connection.commit()
    held.scroll(-2)
    print(held.fetchall())

cursor.copy_from(io.StringIO("cy@example.com\t\\N\n"), "customers", columns=("email", "name"))
copied = io.StringIO()
cursor.copy_expert("COPY (TABLE customers ORDER BY id) TO STDOUT CSV HEADER", copied)
print(copied.getvalue())

large = connection.lobject(mode="rwb")
large.write(b"0123456789" * 1000)
large.seek(-4, os.SEEK_END)
print(large.read())
large.unlink()
connection.commit()

listener = psycopg2.connect(url)
listener.autocommit = True
listener.cursor().execute("LISTEN news")
connection.set_session(isolation_level="SERIALIZABLE", readonly=True, deferrable=True)
show("SELECT current_setting('transaction_isolation'), pg_notify('news', 'hello')")
connection.commit()
select.select([listener], [], [], 30)
listener.poll()
print([notification.payload for notification in listener.notifies])
