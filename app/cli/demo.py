"""`heliodrift demo`."""

import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli import terminal
from app.cli.serve import DEFAULT_HOST, DEFAULT_PORT, Host
from app.domain.errors import InvalidInputError

if TYPE_CHECKING:
    from app.services.context import Context
    from app.services.demo import Comparison

_BAR_LETTERS = 36


def demo(
    serve: Annotated[bool, typer.Option(help="Serve the plant afterwards.")] = True,
    host: Host = DEFAULT_HOST,
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="Default: 8000, or any free one.")
    ] = None,
) -> None:
    """Load a real plant, train, and show a day's forecast beside what happened.

    It works in a temporary database, and never touches yours.
    """
    typer.echo("Heliodrift demo: NREL's system 50, 3.4 kW of panels in Golden, Colorado.\n")
    from app.domain.settings import load_settings
    from app.services import demo as plant
    from app.services.context import Context
    from app.services.train import train

    with tempfile.TemporaryDirectory(prefix="heliodrift-demo-") as folder:
        own = {"database_url": f"sqlite:///{Path(folder) / 'demo.sqlite'}", "schedule": False}
        with Context.open(load_settings().model_copy(update=own)) as context:
            with terminal.progress_bar("Loading readings and weather from 2011 to 2013"):
                plant.load(context)
            with terminal.progress_bar(f"Training on the data before {plant.DAY}") as done:
                train(context, plant.PLANT_ID, "auto", plant.AS_OF, done)
            _print_comparison(plant.compare(context))
            if serve:
                _serve(context, host, port)


def _print_comparison(comparison: "Comparison") -> None:
    from app.services.demo import DAY, PLANT

    typer.echo(f"\nThe forecast for {DAY}, made at 18:00 the day before, beside what happened:\n")
    quantiles, measured = comparison.hours.bands.quantiles_kw, comparison.measured_kw
    full_kw = max(quantiles.max(), measured.max())
    rows = [
        [f"{hour:02}:00", _bar(band[0], band[-1], kw, full_kw), *(f"{x:.2f}" for x in (*band, kw))]
        for hour, (band, kw) in enumerate(zip(quantiles, measured, strict=True))
        if max(band[-1], kw) >= PLANT.capacity_kw / 1000
    ]
    headers = ["Local", "- P10 to P90   o measured", "P10", "P50", "P90", "Measured (kW)"]
    terminal.print_table(headers, rows, left=2)
    low, median, high = comparison.day.energy.quantiles_kwh[0]
    typer.echo(
        f"\nThe day's energy: {median:.1f} kWh forecast ({low:.1f} to {high:.1f} with 80% "
        f"probability), {measured.sum():.1f} kWh measured.\n"
        "The model was not trained on this day. But its weather is observed by satellite, not\n"
        "forecast, so a real day-ahead forecast is less sharp than this."
    )


def _bar(low: float, high: float, measured: float, full: float) -> str:
    first, last, mark = (round(max(kw, 0) / full * _BAR_LETTERS) for kw in (low, high, measured))
    letters = ["-" if first <= place <= last else " " for place in range(_BAR_LETTERS + 1)]
    letters[mark] = "o"
    return "".join(letters)


def _serve(context: "Context", host: str, port: int | None) -> None:
    from app.api import server
    from app.domain.time import format_instant
    from app.services import keys
    from app.services.demo import AS_OF, DAY, PLANT_ID
    from app.services.logs import configure_logs

    try:
        listener = server.listen(host, DEFAULT_PORT if port is None else port)
    except InvalidInputError:
        if port is not None:
            raise
        listener = server.listen(host, 0)
    _, secret = keys.create(context, "Demo", "admin")
    keys.ensure_admin_key(context)  # so that HELIODRIFT_ADMIN_KEY works too, if it is set
    url = server.url_of(listener)
    replay = f"date={DAY}&as_of={format_instant(AS_OF)}&weather=observed"
    typer.echo(f"\nServing on {url}, with the routes at {url}/docs. Ctrl-C stops it.")
    typer.echo(f"Open the plant's page: {url}/#/plants/{PLANT_ID}?key={secret}")
    typer.echo(f"The demo's key is {secret}. In another terminal, try:\n")
    for route, options, saved in [
        ("energy", "", ""),
        ("forecast", "&step=1h&format=csv", ""),
        ("scenarios", "&step=1h&count=1000&reduce_to=5", ""),
        ("forecast", "&format=png", " -o forecast.png"),
    ]:
        address = f"{url}/v1/plants/{PLANT_ID}/{route}?{replay}{options}"
        typer.echo(f'curl -H "Authorization: Bearer {secret}" "{address}"{saved}\n')
    configure_logs(context.settings)
    with listener:
        server.serve(context, listener)
