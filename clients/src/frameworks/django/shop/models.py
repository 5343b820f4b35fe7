from django.contrib.postgres import constraints, fields, indexes
from django.db import models
from django.db.models.functions import Lower


class Customer(models.Model):
    user = models.OneToOneField("auth.User", models.SET_NULL, null=True)
    email = fields.CIEmailField(unique=True)
    name = models.CharField(max_length=40, db_index=True)
    tags = fields.ArrayField(models.CharField(max_length=10), default=list)
    profile = models.JSONField(default=dict)

    class Meta:
        indexes = [
            models.Index(Lower("name"), name="by_lower_name"),
            indexes.GinIndex(fields=["name"], opclasses=["gin_trgm_ops"], name="by_trigrams"),
        ]


class Product(models.Model):
    name = models.SlugField(primary_key=True)


class Order(models.Model):
    customer = models.ForeignKey(Customer, models.CASCADE, related_name="orders")
    products = models.ManyToManyField(Product)
    status = models.CharField(max_length=4, choices=[("new", "New"), ("paid", "Paid")], default="new")
    total = models.DecimalField(max_digits=10, decimal_places=2)
    placed = models.DateTimeField(auto_now_add=True)
    delivery = fields.DateRangeField(null=True)

    class Meta:
        indexes = [models.Index(fields=["customer", "-placed"], condition=models.Q(status="new"), name="unpaid")]
        constraints = [
            models.CheckConstraint(check=models.Q(total__gte=0), name="not_negative"),
            constraints.ExclusionConstraint(name="one_at_a_time", expressions=[("customer", "="), ("delivery", "&&")]),
        ]
