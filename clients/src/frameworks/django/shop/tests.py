from datetime import date
from decimal import Decimal

from django.contrib.auth.models import User
from django.contrib.postgres.aggregates import ArrayAgg
from django.contrib.postgres.search import SearchVector
from django.db import IntegrityError, connection, transaction
from django.db.models import Exists, F, OuterRef, Sum, Window
from django.db.models.functions import Rank, TruncYear
from django.test import TestCase, TransactionTestCase

from .models import Customer, Order, Product


def open_shop():
    user = User.objects.create_user("ann")
    ann = Customer.objects.create(user=user, email="Ann@example.com", name="Ann Rivers", tags=["new"], profile={"pets": [{"age": 3}]})
    first, _ = Order.objects.bulk_create([Order(customer=ann, total=total) for total in ("10.50", "20")])
    first.products.add(Product.objects.create(name="tea"))
    return ann


class Queries(TestCase):
    @classmethod
    def setUpTestData(cls):
        cls.ann = open_shop()

    def test_lookups(self):
        for lookup in [
            {"email": "ANN@EXAMPLE.COM"},
            {"email__contains": "EXAMPLE"},
            {"name__iregex": "^ann"},
            {"name__trigram_similar": "Anne Rivers"},
            {"tags__overlap": ["old", "new"]},
            {"profile__pets__0__age__gt": 2},
            {"orders__products": "tea"},
            {"user__username__istartswith": "A"},
        ]:
            self.assertEqual(Customer.objects.get(**lookup), self.ann)
        self.assertTrue(Customer.objects.annotate(words=SearchVector("name", config="english")).filter(words="river"))

    def test_aggregates(self):
        by_year = Order.objects.values(year=TruncYear("placed")).annotate(sum=Sum("total"), all=ArrayAgg("status"))
        self.assertEqual([(row["sum"], row["all"]) for row in by_year], [(Decimal("30.50"), ["new", "new"])])
        ranked = Order.objects.annotate(rank=Window(Rank(), order_by=F("total").desc())).order_by("id")
        self.assertEqual([order.rank for order in ranked.iterator(chunk_size=1)], [2, 1])
        self.assertEqual(Customer.objects.filter(Exists(Order.objects.filter(customer=OuterRef("pk")))).count(), 1)

    def test_constraints(self):
        for change in {"total": -1}, {"delivery": (date(2024, 1, 1), None)}:
            with self.assertRaises(IntegrityError), transaction.atomic():
                Order.objects.update(**change)
        self.assertFalse(Customer.objects.get_or_create(email="ann@example.com")[1])


class Transactions(TransactionTestCase):
    reset_sequences = True

    def test_a_foreign_key_is_checked_at_commit(self):
        open_shop()
        with self.assertRaises(IntegrityError), transaction.atomic():
            Order.objects.select_for_update(of=["self"]).select_related("customer").first()
            self.assertEqual(Order.objects.update(customer_id=9), 2)
        self.assertEqual(Customer.objects.get(pk=1).delete()[0], 4)

    def test_constraints_are_introspected(self):
        with connection.cursor() as cursor:
            found = connection.introspection.get_constraints(cursor, "shop_order")
        self.assertEqual(found["unpaid"]["orders"], ["ASC", "DESC"])
        self.assertTrue(found["not_negative"]["check"])
