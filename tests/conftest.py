import os

# Small matrices gain nothing from threads, and the tests already run in parallel.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# No test may reach a real weather service.
os.environ.setdefault("HELIODRIFT_SCHEDULE", "off")

import pytest
from hypothesis import settings

from benchmarks.datasets import DATA

pytest_plugins = ["tests.databases"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of real data sets."""
    if not DATA.is_dir():
        reason = f"no real data at {DATA}; set HELIODRIFT_TEST_DATA"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    return DATA
