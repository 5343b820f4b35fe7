"""Reflects the migrated schema and works in it, and prints what it sees."""
import os

import sqlalchemy as sa
from sqlalchemy import orm
from sqlalchemy.dialects import postgresql as pg

from models import Customer, Order

engine = sa.create_engine(os.environ["DATABASE_URL"], future=True, isolation_level="REPEATABLE READ")
inspector = sa.inspect(engine)
print(inspector.get_schema_names(), inspector.get_enums(), sorted(inspector.get_sequence_names()))
for table in sorted(inspector.get_table_names()):
    for part in "columns", "foreign_keys", "indexes", "unique_constraints", "check_constraints":
        for item in getattr(inspector, f"get_{part}")(table):
            print(table, item)
    print(inspector.get_pk_constraint(table), inspector.get_table_comment(table))

with orm.Session(engine, future=True) as session, session.begin():
    session.add(Customer(email="ann@example.com", profile={"age": 30}, orders=[Order(total=10.5), Order(total=20)]))
    try:
        with session.begin_nested():
            session.execute(sa.update(Order).values(total=-1))
    except sa.exc.IntegrityError as error:
        print(error.orig.pgcode)
    again = pg.insert(Customer).values(email="ann@example.com", tags=["again"])
    session.execute(again.on_conflict_do_update(index_elements=["email"], set_={"tags": Customer.tags + again.excluded.tags}))

with orm.Session(engine, future=True) as session:
    query = sa.select(Customer).where(Customer.profile["age"].as_integer() > 20, Customer.tags.any("again"))
    ann = session.scalars(query.options(orm.selectinload(Customer.orders)).with_for_update()).one()
    print(ann.tags, [(order.id, order.status, order.tax) for order in ann.orders])
    running = sa.select(sa.func.sum(Order.total).over(order_by=Order.id)).order_by(Order.id)
    print(session.execute(running, execution_options={"stream_results": True}).all())
