"""Time and memory to read one and ten plant-years of one-minute data, and to store them in SQLite.

Each file is read in a fresh process, whose memory is counted from just before it loads the file.
"""

import argparse
import multiprocessing
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from app.domain.plant import Plant
from app.domain.settings import Settings
from app.domain.time import DAY, MINUTE, wall_clock
from app.readers.options import TelemetryOptions
from app.services.context import Context
from app.services.ingest import ingest_telemetry
from app.solar.sun import sun_position
from app.store import plants
from benchmarks.tables import print_header, print_row

PLANT = Plant(latitude=48.14, longitude=11.58, timezone="Europe/Berlin", capacity_kw=10)
FIRST = 1_420_070_400  # 2015
LAYOUTS = ("csv", "export", "json", "parquet")
MIB = 2**20


def write_file(path: Path, layout: str, years: int) -> tuple[int, float]:
    """Returns the rows and the kWh in the file. An `export` is local, German and in watts."""
    starts = FIRST + np.arange(0, years * 365 * DAY, MINUTE)
    clouds = np.random.default_rng(0).uniform(0.2, 0.9, len(starts))
    power = np.round(10 * np.maximum(sun_position(PLANT, starts).cos_zenith, 0) * clouds, 4)
    times = pa.array(starts, pa.timestamp("s"))
    if layout == "parquet":
        pq.write_table(
            pa.table({"time": times.cast(pa.timestamp("s", "UTC")), "power_kw": power}), path
        )
    elif layout == "export":
        local = pa.array(wall_clock(starts, PLANT.timezone), pa.timestamp("s")).cast(pa.string())
        dates = pc.replace_substring_regex(local, r"(\d+)-(\d+)-(\d+) (.*):00", r"\3.\2.\1 \4")
        watts = pc.replace_substring(
            pa.array(np.round(1000 * power, 1)).cast(pa.string()), ".", ","
        )
        path.write_text(f"Zeit;Leistung (W)\n{_rows(dates, ';', watts, between=chr(10))}")
    else:
        iso = pc.replace_substring(times.cast(pa.string()), " ", "T")
        values = pa.array(power).cast(pa.string())
        path.write_text(
            f"time,power_kw\n{_rows(iso, 'Z,', values, between=chr(10))}"
            if layout == "csv"
            else "[" + _rows('{"time":"', iso, 'Z","power_kw":', values, "}", between=",") + "]"
        )
    return len(starts), power.sum() / 60


def _rows(*parts, between: str) -> str:
    return between.join(pc.binary_join_element_wise(*parts, "").to_pylist())


def ingest(path: Path, store: bool) -> tuple[dict, float, float, float]:
    """The receipt, CPU seconds, elapsed seconds and MiB at the peak."""
    settings = Settings(database_url=f"sqlite:///{path}.db", schedule=False)
    with Context.open(settings) as context:
        with context.database.writing() as connection:
            plant, _ = plants.put(connection, "roof", PLANT, context.now())
        idle = psutil.Process().memory_info().rss
        body = path.read_bytes()
        cpu, elapsed = time.process_time(), time.perf_counter()
        receipt = ingest_telemetry(context, plant, body, TelemetryOptions(), dry_run=not store)
        cpu, elapsed = time.process_time() - cpu, time.perf_counter() - elapsed
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
    return receipt, cpu, elapsed, (peak - idle) / MIB


def in_fresh_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def measure(layout: str, years: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / layout
        rows, kwh = in_fresh_process(write_file, path, layout, years)
        for store in (False, True) if layout == "csv" else (False,):
            receipt, cpu, elapsed, memory = in_fresh_process(ingest, path, store)
            assert receipt["intervals"] == rows, receipt
            assert np.isclose(receipt["energy_kwh"], kwh), receipt
            file = layout + " into SQLite" * store, str(years), f"{path.stat().st_size / MIB:.0f}"
            print_row(*file, f"{cpu:.1f}", f"{elapsed:.1f}", f"{rows / cpu:,.0f}", f"{memory:.0f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--years", type=int, nargs="+", default=[1, 10])
    parser.add_argument("--layouts", choices=LAYOUTS, nargs="+", default=LAYOUTS)
    arguments = parser.parse_args()
    print_header("File", "Years", "MiB", "CPU s", "Elapsed s", "Rows per CPU s", "Peak MiB")
    for layout in arguments.layouts:
        for years in arguments.years:
            measure(layout, years)


if __name__ == "__main__":
    main()
