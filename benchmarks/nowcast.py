"""Measures nowcasts: python -m benchmarks.nowcast [skill] [fitting] [latency]"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from app.domain.time import HOUR
from app.nowcast.fit import REFIT_SECONDS, WINDOW_SECONDS, fit_scene
from app.nowcast.result import NowcastBacktest
from app.services.nowcast.backtest import WARM_UP_SECONDS, run_backtest
from benchmarks.grids import cloudy_recording, grid, load_recording
from benchmarks.processes import Server

SCENES = [*(("plant1", period) for period in "abcde"), ("melpitz", "a")]
HORIZONS = (20, 60, 120)
PAPER_HORIZON = 5
LIVE_UNITS = grid(20, 20, 60)
LIVE_FRAMES = REFIT_SECONDS + 30  # so that a refit falls among them


def skill() -> None:
    results = {}
    print("scene      s  RMSE   MAE    CRPS/AR  band   units  ramp   cloud  AR   (RMSE skills)")
    for name, period in SCENES:
        recording = load_recording(name, period)
        frames = recording.frames
        horizons = [PAPER_HORIZON, *HORIZONS] if frames.step() <= PAPER_HORIZON else HORIZONS
        start, end = frames.times[0] + WARM_UP_SECONDS, frames.times[-1] + 1
        result = results[name, period] = run_backtest(
            name, recording.site, frames, start, end, horizons
        )
        _print_scores(f"{name} {period}", result)
        _print_motion(result, recording.motion)
    plant1 = [result.horizons for (name, _), result in results.items() if name == "plant1"]
    for same in zip(*plant1, strict=True):
        mean = np.mean([each.scores.rmse_skill for each in same])
        band = np.average([each.coverage_90 for each in same], weights=[e.cases for e in same])
        print(f"plant1 at {same[0].seconds} s: mean skill {mean:.3f}, pooled 90% band {band:.1%}")
    worst = min(each.scores.rmse_skill for result in results.values() for each in result.horizons)
    print(f"worst period and horizon: {worst:.3f}")


def _print_scores(label: str, result: NowcastBacktest) -> None:
    for each in result.horizons:
        own, rivals = each.scores, each.baselines
        figures = [
            own.rmse_skill,
            own.mae_skill,
            own.crps_kw / rivals["autoregression"].crps_kw,
            each.coverage_90,
            each.unit_coverage_90,
            *(scores.rmse_skill for name, scores in rivals.items() if name != "persistence"),
        ]
        print(f"{label:9} {each.seconds:3}", *(f"{figure:6.3f}" for figure in figures), flush=True)


def _print_motion(result: NowcastBacktest, published: np.ndarray | None) -> None:
    motions = np.array([(m.towards_east_mps, m.towards_north_mps) for m in result.cloud_motion])
    if published is None or not len(motions):
        return
    median = np.median(motions, axis=0) @ [1, 1j]
    ratios = np.append(motions @ [1, 1j], median) / complex(*published)
    close = (np.abs(np.abs(ratios) - 1) <= 0.2) & (np.abs(np.angle(ratios)) <= 0.4)
    print(
        f"  median motion {abs(median):.2f} m/s at {np.angle(median) % (2 * np.pi):.2f} rad: "
        f"{abs(ratios[-1]) - 1:+.0%} and {np.angle(ratios[-1]):+.2f} rad from the published; "
        f"{close[:-1].sum()} of {len(motions)} fits are within 20% and 0.4 rad"
    )


def fitting() -> None:
    recording = load_recording("plant1", "a")
    seconds = []
    for later in range(REFIT_SECONDS, HOUR + 1, REFIT_SECONDS):
        began = time.process_time()
        fit_scene(recording.site, recording.frames, recording.frames.times[0] + later)
        seconds.append(time.process_time() - began)
    print(
        f"221 units: all {len(seconds)} fits of an hour take {sum(seconds):.1f} CPU s, "
        f"the slowest {max(seconds):.2f}"
    )


def latency() -> None:
    """A real server on SQLite gets a frame a second, and is asked for a nowcast after each."""
    recording = cloudy_recording(LIVE_UNITS, (9, 4), 1, WINDOW_SECONDS + LIVE_FRAMES)
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(f"sqlite:///{folder}/nowcast.db", Path(folder)) as server,
    ):
        server.start()
        plant = recording.site.plant.model_dump(mode="json", exclude_defaults=True)
        server.call("PUT", "plants/large", json=plant)
        server.call("PUT", "plants/large/layout", content=recording.layout_csv())
        history = recording.frames_csv(slice(-LIVE_FRAMES))
        server.call("POST", "plants/large/frames", content=history)
        server.call("GET", "plants/large/nowcast")
        walls, cpus = np.transpose(
            [
                _frame_and_nowcast(server, recording.frames_csv([row]))
                for row in range(-LIVE_FRAMES, 0)
            ]
        )
        memory = server.memory_mb()[0]
    middle, high, most = 1000 * np.percentile(walls, [50, 95, 100])
    print(
        f"{len(LIVE_UNITS)} units, a frame in and a nowcast out: median {middle:.0f} ms, 95% "
        f"{high:.0f} ms, slowest {most:.0f} ms. The server's CPU a frame: median "
        f"{1000 * np.median(cpus):.0f} ms, mean with refits {1000 * cpus.mean():.0f} ms. "
        f"Its memory: {memory:.0f} MB"
    )


def _frame_and_nowcast(server: Server, frame: str) -> tuple[float, float]:
    """The seconds that the two requests take, and the server's CPU time in that whole second."""
    began, cpu = time.perf_counter(), sum(server.process.cpu_times()[:2])
    server.call("POST", "plants/large/frames", content=frame)
    server.call("GET", "plants/large/nowcast", params={"horizons": "20s,60s,120s"})
    wall = time.perf_counter() - began
    time.sleep(max(1 - wall, 0))
    return wall, sum(server.process.cpu_times()[:2]) - cpu


if __name__ == "__main__":
    parts = {part.__name__: part for part in (skill, fitting, latency)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="Default: all.")
    with threadpool_limits(1):
        for name in parser.parse_args().parts or parts:
            parts[name]()
