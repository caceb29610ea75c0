"""The commands that keep a service running: `worker`, `backup` and `restore`."""

from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console

from app.domain.settings import load_settings
from app.services.backup import back_up
from app.services.backup import restore as restore_backup
from app.services.context import Context
from app.store import plants


def worker(
    heartbeat_file: Annotated[
        Path | None,
        typer.Option(help="A file to touch every 5 seconds while the database answers."),
    ] = None,
) -> None:
    """Run jobs from PostgreSQL. Start as many workers as you need, on any hosts."""
    from app.jobs.worker import run_worker

    with Context.open(load_settings()) as context:
        run_worker(context, heartbeat_file)


def backup(
    file: Annotated[Path, typer.Argument(help="The file to write. One that exists is replaced.")],
) -> None:
    """Write the whole database to one file. The service may keep running."""
    with Context.open(load_settings()) as context, Console(stderr=True).status("Copying") as status:
        back_up(context, file, lambda table: status.update(f"Copying {table}"))
    typer.echo(f"Wrote {file} ({file.stat().st_size / 1e6:.1f} MB).")


def restore(
    file: Annotated[Path, typer.Argument(help="A file that `heliodrift backup` wrote.")],
    yes: Annotated[bool, typer.Option("--yes", help="Replace stored plants unasked.")] = False,
) -> None:
    """Replace all that the database holds with a backup. The service may keep running."""
    with Context.open(load_settings()) as context:
        with context.database.reading() as connection:
            in_use = bool(plants.page(connection, limit=1))
        if in_use and not yes:
            typer.confirm("The database holds plants. Replace them, and all else?", abort=True)
        with Console(stderr=True).status("Checking the backup") as status:
            restore_backup(context, file, lambda table: status.update(f"Restoring {table}"))
    typer.echo(f"Restored {file}.")
