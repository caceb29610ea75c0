"""The commands that keep a service running: `worker`, `backup` and `restore`."""

from pathlib import Path
from typing import Annotated

import typer

from app.cli.terminal import open_context, progress_bar


def worker(
    heartbeat_file: Annotated[
        Path | None,
        typer.Option(help="A file to touch every 5 seconds while the database answers."),
    ] = None,
) -> None:
    """Run jobs from PostgreSQL. Start as many workers as you need, on any hosts."""
    from app.domain.settings import load_settings
    from app.jobs.worker import run_worker
    from app.providers.settings import load_provider_settings
    from app.services.context import Context
    from app.services.logs import configure_logs

    settings = load_settings()
    load_provider_settings()
    configure_logs(settings)
    with Context.open(settings) as context:
        run_worker(context, heartbeat_file)


def backup(
    file: Annotated[Path, typer.Argument(help="The file to write. One that exists is replaced.")],
) -> None:
    """Write the whole database to one file. The service may keep running."""
    from app.services.backup import back_up

    with open_context() as context, progress_bar("Backing up"):
        back_up(context, file)
    typer.echo(f"Wrote {file} ({file.stat().st_size / 1e6:.1f} MB).")


def restore(
    file: Annotated[Path, typer.Argument(help="A file that `heliodrift backup` wrote.")],
    yes: Annotated[bool, typer.Option("--yes", help="Replace stored plants unasked.")] = False,
) -> None:
    """Replace all that the database holds with a backup. The service may keep running."""
    from app.services.backup import restore
    from app.store import plants

    with open_context() as context:
        with context.database.reading() as connection:
            in_use = bool(plants.page(connection, limit=1))
        if in_use and not yes:
            typer.confirm("The database holds plants. Replace them, and all else?", abort=True)
        with progress_bar("Restoring"):
            restore(context, file)
    typer.echo(f"Restored {file}.")
