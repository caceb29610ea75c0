"""Runs the revisions on the service's connection, or for the `alembic` command on its own."""

from alembic import context
from sqlalchemy import Connection

from app.domain.settings import load_settings
from app.store.database import Database
from app.store.migrate import is_ours, migration
from app.store.schema import metadata


def run(connection: Connection) -> None:
    context.configure(
        connection,
        target_metadata=metadata,
        include_name=is_ours,
        render_as_batch=True,
        transactional_ddl=True,
    )
    context.run_migrations()


if given := context.config.attributes.get("connection"):
    run(given)
else:
    with migration(Database(load_settings().database_url)) as own:
        run(own)
