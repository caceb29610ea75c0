"""The table of commands, and the one place where a user's mistake becomes an exit code."""

import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from app.cli import backtest, demo, forecast, importing, keys, operations, plants, serve, train
from app.domain.errors import HeliodriftError

cli = typer.Typer(
    name="heliodrift",
    help="Forecasts solar power as a stochastic process.",
    epilog="Commands work on the database in HELIODRIFT_DATABASE_URL, with or without a server.",
    no_args_is_help=True,
    add_completion=False,
    # Rich's help takes three times as long to appear, and its tracebacks may show secrets.
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
cli.command()(demo.demo)
cli.command()(serve.serve)
cli.command("import")(importing.import_files)
cli.command()(train.train)
cli.command()(forecast.forecast)
cli.command()(backtest.backtest)
cli.command()(operations.worker)
cli.command()(operations.backup)
cli.command()(operations.restore)
cli.add_typer(plants.cli, name="plants")
cli.add_typer(keys.cli, name="keys")


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"heliodrift {version('heliodrift')}")
        raise typer.Exit


@cli.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def run(arguments: Sequence[str] | None = None) -> None:
    """Exits with 0 on success, 1 if the work failed, and 2 if the command was misspelt."""
    try:
        cli(arguments, prog_name="heliodrift")
    except HeliodriftError as error:
        from app.reports.text import printable

        typer.echo(f"Error: {printable(str(error))}", err=True)
        sys.exit(1)
