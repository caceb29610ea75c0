"""Runs the commands, settings and health checks of the container files as plain processes."""

import json
import os
import re
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import httpx
import pytest
import yaml

from benchmarks.datasets import ROOT
from benchmarks.processes import free_port, until

SECRETS = {"POSTGRES_PASSWORD": "p@ss/word", "HELIODRIFT_ADMIN_KEY": "key-from-the-env-file"}
VARIABLE = re.compile(r"\$\{(\w+):([?-])([^}]*)\}")

pytestmark = pytest.mark.parametrize("backend", ["postgresql"])


def test_the_compose_files_services_start_work_and_stop(empty_database_url, tmp_path):
    port = str(free_port())
    compose = (ROOT / "docker-compose.yml").read_text().replace("/tmp/", f"{tmp_path}/")
    assert all(sign == "?" for name, sign, _ in VARIABLE.findall(compose) if name in SECRETS)
    compose = VARIABLE.sub(lambda match: SECRETS.get(match[1], match[3]), compose)
    api, worker = map(yaml.safe_load(compose)["services"].get, ["api", "worker"])
    dockerfile = (ROOT / "docker/Dockerfile").read_text()
    dockerfile = dockerfile.replace("8000", port).replace("0.0.0.0", "127.0.0.1")
    check, entry, serve = map(json.loads, re.findall(r"(?:CMD|ENTRYPOINT) (\[.*\])", dockerfile))
    checks = [check, ["sh", "-c", worker["healthcheck"]["test"][1]]]
    environment = {
        **os.environ,
        **api["environment"],
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "HELIODRIFT_DATABASE_URL": empty_database_url,
    }

    def healthy():
        runs = (subprocess.run(check, env=environment, capture_output=True) for check in checks)
        return [run.returncode == 0 for run in runs]

    assert healthy() == [False, False]
    with ExitStack() as stack:
        processes = []
        for command in (serve, worker["command"]):
            options = {"env": environment, "cwd": tmp_path, "stderr": subprocess.PIPE}
            processes.append(stack.enter_context(subprocess.Popen(entry + command, **options)))
            stack.callback(processes[-1].kill)
        until(lambda: all(healthy()), pause=1)

        headers = {"Authorization": f"Bearer {SECRETS['HELIODRIFT_ADMIN_KEY']}"}
        plant = f"http://127.0.0.1:{port}/v1/plants/roof"
        with httpx.Client(headers=headers, timeout=90, trust_env=False) as client:
            client.put(
                plant, json={"latitude": 0, "longitude": 0, "timezone": "UTC", "capacity_kw": 1}
            )
            job = client.post(f"{plant}/models?wait=true", json={"method": "jacobi"}).json()
        assert job["status"] == "failed" and "internal" not in job["error"]

        for process in processes:
            process.terminate()
            log = process.communicate(timeout=30)[1].splitlines()
            assert process.returncode == 0
            assert log and all(json.loads(line) for line in log)
