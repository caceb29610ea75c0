"""Runs both worked examples on a real plant, on days that its model has not seen.

python -m benchmarks.examples
"""

from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.datasets import DATA, load_plant
from benchmarks.processes import Server
from examples import battery_schedule, reserve_sizing

PLANT = "pvod_07"
UNTIL = "2019-03-31T18:00:00+08:00"
FIRST, LAST = "2019-04-01", "2019-05-31"


def main() -> None:
    with (
        TemporaryDirectory() as folder,
        Server(f"sqlite:///{folder}/db.sqlite", Path(folder)).start() as server,
    ):
        path, description = f"plants/{PLANT}", load_plant(PLANT).plant
        server.call("PUT", path, json=description.model_dump(mode="json"))
        for series in ("telemetry", "weather"):
            file = DATA / "plants" / PLANT / f"{series}.csv.gz"
            server.call("POST", f"{path}/{series}", content=file.read_bytes())
        server.outcome(server.call("POST", f"{path}/models", json={"until": UNTIL}))
        battery_schedule.report(battery_schedule.replay(server.client, PLANT, FIRST, LAST))
        print()
        reserve_sizing.run(server.client, PLANT, date=FIRST, as_of=UNTIL)


if __name__ == "__main__":
    main()
