import json

import pytest

from app.cli.commands import run
from app.services.backtest.options import BacktestOptions
from app.services.backtest.run import run_backtest
from tests.scoring.plants import ROOF, invented_records, telemetry_csv, weather_csv

RECORDS = invented_records()
OPTIONS = {"method": "physical", "start": "2025-03-30", "step": "15m", "scenarios": 0}


@pytest.fixture
def backtest(tmp_path, monkeypatch, capsys):
    """Runs the command in a folder with the plant's files, and gives its code and its output."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "roof.json").write_text(json.dumps(ROOF.model_dump() | {"owner": "school"}))
    (tmp_path / "power.csv").write_text(telemetry_csv(RECORDS))
    (tmp_path / "weather.csv").write_text(weather_csv(RECORDS))
    files = ["--plant=roof.json", "--telemetry=power.csv", "--weather-file=weather.csv"]
    options = [f"--{name}={value}" for name, value in OPTIONS.items()]

    def call(*more):
        with pytest.raises(SystemExit) as stop:
            run(["backtest", *files, *options, *more])
        return stop.value.code, *capsys.readouterr()

    return call


def test_files_give_the_result_of_the_same_data_in_memory(backtest):
    code, out, err = backtest("--json")
    expected = run_backtest("roof", RECORDS, BacktestOptions(**OPTIONS))
    assert code == 0
    assert json.loads(out)["scores"]["crps_kw"] == pytest.approx(expected.scores.crps_kw, rel=1e-4)
    assert "ignored owner" in err


def test_it_prints_a_table_and_writes_the_report(backtest, tmp_path):
    code, out, _ = backtest("--report", "roof.html")
    assert code == 0
    assert "Skill over climatology" in out
    assert "Backtest of roof" in (tmp_path / "roof.html").read_text(encoding="utf-8")


def test_reading_options_reach_the_reader(backtest, tmp_path):
    watts = RECORDS.all_readings.assign(power_kw=1000 * RECORDS.all_readings["power_kw"])
    text = telemetry_csv(type(RECORDS)(ROOF, watts)).replace("power_kw", "output")
    (tmp_path / "watts.csv").write_text(text)
    hints = ["--read-telemetry", "unit=W", "--read-telemetry", "column=output"]
    nd = [
        json.loads(backtest("--json", *more)[1])["scores"]["nd"]
        for more in ([], ["--telemetry=watts.csv", *hints])
    ]
    assert nd[0] == pytest.approx(nd[1], rel=1e-4)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ("--plant=power.csv", "power.csv is not a JSON object"),
        ("--telemetry=absent.csv", "Cannot read absent.csv"),
        ("--report=absent/roof.html", "a folder that exists"),
        ("--read-telemetry=W", "not NAME=VALUE"),
        ("--issue-time=6pm", "Write it as 18:00"),
    ],
)
def test_a_mistake_is_explained(backtest, mistake, message):
    code, out, err = backtest(mistake)
    assert (code, out) == (1, "")
    assert message in err
