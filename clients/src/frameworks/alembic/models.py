import sqlalchemy as sa
from sqlalchemy import orm
from sqlalchemy.dialects import postgresql as pg

Base = orm.declarative_base()


class Customer(Base):
    __tablename__ = "customers"
    __table_args__ = (sa.Index("by_profile", "profile", postgresql_using="gin"), {"comment": "Who buys"})
    id = sa.Column(sa.Integer, primary_key=True)
    token = sa.Column(pg.UUID, server_default=sa.text("gen_random_uuid()"))
    email = sa.Column(sa.String(80), nullable=False, unique=True, comment="To log in with")
    tags = sa.Column(pg.ARRAY(sa.Text), server_default="{new}")
    profile = sa.Column(pg.JSONB)
    orders = orm.relationship("Order", order_by="Order.id", passive_deletes=True)


class Order(Base):
    __tablename__ = "orders"
    __table_args__ = (
        sa.CheckConstraint("total >= 0", name="not_negative"),
        sa.Index("large", "customer", postgresql_where=sa.text("total > 100"), postgresql_include=["total"]),
    )
    id = sa.Column(sa.BigInteger, sa.Identity(start=100), primary_key=True)
    customer = sa.Column(sa.ForeignKey("customers.id", ondelete="CASCADE", deferrable=True), nullable=False)
    status = sa.Column(sa.Enum("new", "paid", name="status"), server_default="new")
    total = sa.Column(sa.Numeric(10, 2))
    tax = sa.Column(sa.Numeric, sa.Computed("total / 5"))
    placed = sa.Column(sa.DateTime(timezone=True), server_default=sa.func.now())
