"""`serve` and `demo`, as real processes."""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager

import httpx
import numpy as np
import pytest

from app.services import demo
from benchmarks.datasets import load_plant
from tests.api.serving import ROOF, bearer, ok


@contextmanager
def started(folder, *arguments):
    inherited = {name: value for name, value in os.environ.items() if "HELIODRIFT" not in name}
    settings = {"HELIODRIFT_DATABASE_URL": f"sqlite:///{folder / 'mine.sqlite'}"}
    with subprocess.Popen(
        [sys.executable, "-m", "app.cli", *arguments],
        env=inherited | settings,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def read_until(process, text):
    output = ""
    while text not in output:
        line = process.stdout.readline()
        assert line, output
        output += line
    return output


def test_serve_prints_its_first_key_and_finishes_a_request_when_told_to_stop(tmp_path):
    with started(tmp_path, "serve", "--port", "0") as server:
        output = read_until(server, "Serving on")
        (key,) = re.findall(r"hd_\w+", output)
        url = httpx.URL(re.search(r"http://[\d.:]+", output)[0])
        ok(httpx.put(url.join("/v1/plants/roof"), json=ROOF, headers=bearer(key), timeout=60))

        body = b"time,power_kw\n2026-05-05T10:00:00Z,2\n2026-05-05T10:15:00Z,2\n"
        with socket.create_connection((url.host, url.port)) as upload:
            upload.sendall(
                f"POST /v1/plants/roof/telemetry HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {key}"
                f"\r\nContent-Length: {len(body)}\r\nExpect: 100-continue\r\n\r\n".encode()
            )
            assert b"100 Continue" in upload.recv(1024)
            server.send_signal(signal.SIGTERM)
            log = read_until(server, "Waiting for connections")
            upload.sendall(body)
            assert b"200 OK" in upload.recv(1024)
        assert server.wait(30) == 0
        log += server.stdout.read()
        assert "POST /v1/plants/roof/telemetry 200" in log
        assert key not in log and "Traceback" not in log


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
def test_the_demos_commands_work_as_pasted(tmp_path):
    with started(tmp_path, "demo", "--port", "0") as process:
        output = read_until(process, "forecast.png")
        assert "observed" in output and "kWh measured" in output
        replies = [
            subprocess.check_output(f"{line} -sS --fail", shell=True, cwd=tmp_path, text=True)
            for line in output.splitlines()
            if line.startswith("curl ")
        ]
        assert len(replies) == 4 and '"method":"jacobi"' in replies[0]
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 0
    assert [file.name for file in tmp_path.iterdir()] == ["forecast.png"]


def test_the_demos_data_equal_the_cleaned_copy_of_the_plant(data):
    cleaned = load_plant("golden_system50")
    for ours, theirs, columns in [
        (demo.read_readings(), cleaned.all_readings, ["power_kw"]),
        (demo.read_weather(), cleaned.all_weather, ["ghi_wm2", "temperature_c"]),
    ]:
        both = theirs.merge(ours, on="start", suffixes=("", "_demo"))
        assert len(both) > 0.999 * len(theirs)
        for column in columns:
            np.testing.assert_allclose(both[f"{column}_demo"], both[column], atol=0.06)
