"""Add procrastinate's queue, on PostgreSQL only.

procrastinate keeps no version of its own, so its schema is a fixed copy. A later release of it
needs one revision for each file in `procrastinate schema --migrations-path`.
"""

from pathlib import Path

from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    if op.get_bind().dialect.name == "postgresql":
        op.execute(Path(__file__).with_suffix(".sql").read_text(encoding="utf-8"))
