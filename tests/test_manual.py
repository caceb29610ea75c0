"""The commands of the README and the docs run as printed, and their links lead somewhere."""

import json
import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from app.cli.commands import cli
from app.domain.plant import Plant
from app.domain.settings import Settings
from app.domain.time import DAY, HOUR, MINUTE, format_instants
from app.providers.settings import ProviderSettings
from app.solar.power import mean_clear_sky_kw
from benchmarks.datasets import ROOT
from tests.api.loopback import on_loopback
from tests.api.serving import ADMIN_KEY, ROOF, ok, serving
from tests.databases import NOW
from tests.methods.climatology.skies import observed_sky
from tests.providers.server import server, steady_run  # noqa: F401

PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
}
# These install or start what the test brings itself, need Docker, or have tests of their own.
NOT_RUN = re.compile(r"^(make|pip|docker|printf|export|\.|heliodrift serve) |python|\$\(heliodrift")
OTHER_SOFTWARE = re.compile(r"http://(EMHASS|EOS):|docker compose up")


def commands(page):
    blocks = re.findall(r"```sh\n(.*?)```", PAGES[page], re.DOTALL)
    text = "".join(block for block in blocks if not OTHER_SOFTWARE.search(block))
    lines = text.replace("\\\n", "").splitlines()
    return [line for line in lines if line and not NOT_RUN.search(line)]


def pages_that_run(program):
    return [page for page in PAGES if any(line.startswith(program) for line in commands(page))]


def write(name, times, **columns):
    pd.DataFrame({"time": format_instants(times), **columns}).to_csv(name, index=False)


@pytest.fixture
def files(tmp_path, monkeypatch):
    """The files that the examples name, with ten days of a roof up to `NOW`."""
    monkeypatch.chdir(tmp_path)
    roof, rng = Plant(**ROOF), np.random.default_rng(0)
    hours = np.arange(NOW - 10 * DAY, NOW + 3 * DAY, HOUR)
    starts, sky = np.arange(hours[0], NOW, 15 * MINUTE), rng.uniform(0.3, 1, len(hours))
    ghi = 80 * sky * mean_clear_sky_kw(roof, hours, hours + HOUR)
    write("weather.csv", hours, ghi_wm2=ghi, issued_at=format_instants(hours - 3 * DAY))
    power = mean_clear_sky_kw(roof, starts, starts + 15 * MINUTE) * sky.repeat(4)[: len(starts)]
    for name in ("export", "inverter-export", "readings", "telemetry"):
        write(f"{name}.csv", starts, power_kw=power)
    year = observed_sky(roof, 366)
    write("ghi.csv", year["start"].to_numpy(), ghi_wm2=year["ghi_wm2"])
    write(
        "frames.csv",
        NOW - np.arange(600, 0, -10),
        **dict(zip("ABC", rng.random((3, 60)), strict=True)),
    )
    Path("layout.csv").write_text("unit,x_m,y_m\nA,0,0\nB,100,0\nC,0,100\n")
    Path("plant.json").write_text(json.dumps(ROOF))


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
@pytest.mark.parametrize("backend", ["sqlite"])
@pytest.mark.parametrize("page", pages_that_run("curl"))
def test_requests_succeed(page, files, database_url, clock, server):  # noqa: F811
    server.play("/v1/forecast", steady_run(NOW))
    with serving(database_url, clock) as client, on_loopback(client.context) as url:
        for plant in ("roof", "barn", "park", "site"):
            ok(client.put(f"/v1/plants/{plant}", json=ROOF))
        if page != "README.md":
            ok(client.post("/v1/plants/roof/telemetry", content=Path("readings.csv").read_bytes()))
            for plant in ("roof", "barn"):
                weather = Path("weather.csv").read_bytes()
                ok(client.post(f"/v1/plants/{plant}/weather", content=weather))
        # Whichever host an example names, curl reaches this test's service.
        to_here = f"--noproxy '*' --connect-to ::{url.removeprefix('http://')}"
        script = [
            f'curl() {{ command curl -sS --fail-with-body {to_here} "$@"; }}',
            *(line for line in commands(page) if not line.startswith("heliodrift ")),
        ]
        names = dict.fromkeys(["KEY", "ADMIN_KEY", "HELIODRIFT_ADMIN_KEY"], ADMIN_KEY) | {
            "URL": url
        }
        done = subprocess.run(
            ["bash", "-euc", "\n".join(script)],
            env={"PATH": os.environ["PATH"]} | names,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stdout[-500:] + done.stderr
        assert [job["error"] for job in ok(client.get("/v1/jobs?status=failed"))["items"]] == []


@pytest.mark.parametrize("backend", ["sqlite"])
@pytest.mark.parametrize("page", pages_that_run("heliodrift"))
def test_commands_succeed(page, files, database_url, monkeypatch):
    monkeypatch.setenv("HELIODRIFT_DATABASE_URL", database_url)
    for line in (line for line in commands(page) if line.startswith("heliodrift ")):
        arguments = shlex.split(line.partition(" | ")[0], comments=True)[1:]
        done = CliRunner().invoke(cli, arguments, input="y\n")
        assert done.exit_code == 0, f"{line}\n{done.output}"


def anchors(text):
    """As GitHub makes them."""
    headings = re.findall(r"^#+ (.*)", text, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """The file, the anchor and the text of each link within the repository."""
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", PAGES[page]):
        name, _, anchor = link.partition("#")
        yield ((ROOT / page).parent / name if name else ROOT / page).resolve(), anchor, link


def test_links_resolve():
    broken = [
        f"{page}: {link}"
        for page in PAGES
        for target, anchor, link in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target.read_text("utf-8")))
    ]
    assert broken == []


def test_every_page_is_linked_from_another():
    linked = {target for page in PAGES for target, *_ in links(page) if target != ROOT / page}
    assert [page for page in PAGES if ROOT / page not in linked] in ([], ["README.md"])


def test_every_setting_is_documented():
    manual = "".join(PAGES.values())
    names = [name.upper() for name in Settings.model_fields | ProviderSettings.model_fields]
    assert [name for name in names if not re.search(f"`(HELIODRIFT_)?{name}[`=]", manual)] == []
