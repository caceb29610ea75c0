import re
import runpy

import numpy as np
import pytest

from examples import battery_schedule as battery
from tests.api import golden
from tests.api.loopback import on_loopback
from tests.api.serving import ADMIN_KEY
from tests.api.trained import trained_golden


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    with (
        trained_golden(tmp_path_factory.mktemp("examples")) as client,
        on_loopback(client.context) as url,
    ):
        yield url


@pytest.fixture
def run(url, monkeypatch, capsys):
    """Runs an example as a script, and gives a way to find the numbers that it printed."""

    def run(name, *arguments):
        monkeypatch.setenv("KEY", ADMIN_KEY)
        monkeypatch.setenv("NO_PROXY", "127.0.0.1")
        monkeypatch.setattr("sys.argv", [name, *arguments, "--url", url])
        runpy.run_path(battery.__file__.replace("battery_schedule", name), run_name="__main__")
        printed = capsys.readouterr().out
        return lambda before: float(re.search(rf"{before} +(-?\d+(\.\d+)?)", printed)[1])

    return run


def test_the_battery_pays_and_foresight_pays_most(run):
    after = run("battery_schedule", "golden", "2013-06-21", "2013-06-23")
    assert after("over") == 3
    for plan in ("median", "scenarios"):
        assert after("perfect foresight") <= after(plan) < after("no battery")


def test_the_plan_buys_for_the_dull_day_only_if_that_is_likely_enough():
    """A cheap hour, an hour that is sunny or dull, and a dear one."""
    buy, solar = np.array([0.12, 0.5, 0.3]), np.array([[0, 0.3, 0], [0, 1.0, 0]])
    likely, unlikely = (battery.plan(solar, [dull, 1 - dull], buy) for dull in (0.5, 0.05))
    needed = battery.LOAD_KW / battery.EFFICIENCY**2
    assert likely == pytest.approx([needed, 0, -battery.LOAD_KW])
    assert unlikely == pytest.approx([0, needed, -battery.LOAD_KW])


def test_the_reserve_from_the_modes_holds_in_the_scenarios(run):
    after = run("reserve_sizing", "golden", golden.DATE, "--as-of", golden.EVENING)
    assert after("Sold:") == pytest.approx(after("deliver"), rel=0.02)
    assert after("deviation:") == pytest.approx(after("have"), rel=0.1)
    assert 90 < after("normal: .* enough in") < 98
    assert after("any law: .* enough in") >= 95


def test_a_refusal_is_shown_without_a_traceback(run):
    with pytest.raises(SystemExit, match="no plant 'absent'"):
        run("battery_schedule", "absent", "2013-06-21", "2013-06-21")
