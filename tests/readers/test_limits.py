"""Small files that would unpack to great sizes are refused before they do."""

import gzip
import io
import json
import re
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from app.domain.errors import InvalidInputError, TooLargeError
from app.readers import limits
from benchmarks.datasets import ROOT
from tests.readers.files import read

MIB = 2**20
TEN_YEARS_OF_MINUTES = 3653 * 1440

# Reads every file of a folder with 250 MB more memory than it began with.
READ_UNDER_CAP = """
import json, pathlib, resource, sys
import psutil
from app.domain.errors import HeliodriftError
from tests.readers.files import read

read("time,power_kw\\n2026-06-01T10:00Z,1\\n")
cap = psutil.Process().memory_info().data + 250 * 2**20
resource.setrlimit(resource.RLIMIT_DATA, (cap, cap))
for path in pathlib.Path(sys.argv[1]).iterdir():
    try:
        read(path.read_bytes())
    except HeliodriftError as error:
        print(json.dumps([path.name, f"{type(error).__name__}: {error}"]))
"""


def gzipped(block, count):
    return gzip.compress(block) * count


def parquet(column):
    pq.write_table(pa.table({"time": column}), buffer := io.BytesIO(), store_schema=False)
    return buffer.getvalue()


def far_corners():
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def swollen_workbook():
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", "<workbook/>")
        archive.filelist[0].file_size = limits.MAX_BYTES + 1
    return buffer.getvalue()


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory needs Linux")
def test_files_past_the_limits_are_refused_under_a_cap_on_memory(tmp_path):
    one_long_text = pa.DictionaryArray.from_arrays(np.zeros(10_000, np.int32), ["x" * 100_000])
    wide_header = b"time" + b",a" * 4000 + b"\n"
    files = {
        "bytes": (gzipped(b"0" * MIB, 500), "TooLargeError.*MiB"),
        "rows": (gzipped(b"1\n" * MIB, 8), "TooLargeError.*rows"),
        "columns": (b"time" + b",a" * 5000 + b"\n2026-06-01,1\n", "TooLargeError.*columns"),
        "cells": (wide_header + b"2026-06-01,1\n" * 20_000, "TooLargeError.*cells"),
        "line": (b"time\n" + b"," * 20 * MIB, "TooLargeError.*line"),
        "json values": (b"[" + b"[]," * 5_000_000 + b"[]]", "TooLargeError.*values"),
        "json keys": (json.dumps([{n: 1} for n in range(9999)]).encode(), "TooLargeError.*columns"),
        "json depth": (b'{"a":' * 20 + b"1" + b"}" * 20, "InvalidInputError.*levels"),
        "json abyss": (b"[" * 100_000, "InvalidInputError.*JSON"),
        "sheet": (far_corners(), "TooLargeError.*workbook"),
        "workbook": (swollen_workbook(), "TooLargeError.*MiB"),
        "parquet rows": (parquet(pa.nulls(9_000_000, pa.bool_())), "TooLargeError.*rows"),
        "parquet text": (parquet(one_long_text), "TooLargeError.*MiB"),
    }
    for name, (body, _) in files.items():
        (tmp_path / name).write_bytes(body)
    command = [sys.executable, "-c", READ_UNDER_CAP, tmp_path]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    answers = dict(map(json.loads, done.stdout.splitlines()))
    for name, (_, expected) in files.items():
        assert re.match(expected, answers[name]), name


def test_the_limits_leave_room_for_ten_years_of_minutes():
    record = b'{"time": "2026-06-01T10:00:00+02:00", "power_kw": 12345.678},\n'
    limits.check_bytes(TEN_YEARS_OF_MINUTES * len(record))
    limits.check_shape(TEN_YEARS_OF_MINUTES, 12)
    with pytest.raises(TooLargeError):
        limits.check_shape(2 * TEN_YEARS_OF_MINUTES)


def test_a_counters_gaps_cannot_multiply_its_rows():
    times = [1_780_000_000 + 10_000 * n + second for n in range(2000) for second in range(8)]
    body = "time,kWh\n" + "".join(f"{time},{n / 1000}\n" for n, time in enumerate(times))
    with pytest.raises(TooLargeError, match="rows"):
        read(body, quantity="counter")


def test_a_long_value_is_cut_short_in_the_message():
    with pytest.raises(InvalidInputError) as refusal:
        read(f"time,power_kw\n2026-06-01T10:00Z,1\n2026-06-01T10:05Z,{'x' * 100_000}\n")
    assert len(str(refusal.value)) < 300
