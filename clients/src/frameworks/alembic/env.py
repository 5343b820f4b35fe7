"""How Alembic connects. It also compares types and defaults, which by itself it would not."""
import os

import sqlalchemy as sa
from alembic import context

from models import Base

with sa.create_engine(os.environ["DATABASE_URL"]).connect() as connection:
    context.configure(connection, target_metadata=Base.metadata, compare_type=True, compare_server_default=True)
    with context.begin_transaction():
        context.run_migrations()
