"""The golden plant, trained until the evening before its day, with the clock at 10:20 on it."""

from contextlib import contextmanager

from app.domain.time import HOUR, MINUTE
from tests.api import golden
from tests.api.serving import serving, train
from tests.databases import Clock

NOW = golden.MIDNIGHT + 10 * HOUR + 20 * MINUTE


@contextmanager
def trained_golden(folder, *methods):
    with serving(f"sqlite:///{folder / 'db.sqlite'}", Clock(NOW)) as client:
        golden.load(client)
        for method in ("jacobi", *methods):
            train(client, golden.PLANT, method=method, until=golden.EVENING)
        yield client
